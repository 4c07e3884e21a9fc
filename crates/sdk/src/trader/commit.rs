//! Sealing an order and handing it over.

use alloy::primitives::{Address, B256};
use anyhow::{Context, Result, ensure};
use fairtradex_protocol::abi::{Commit, IFairTraDEX::commitOrdersCall};

use super::expiry;
use super::setup::Trader;
use crate::chain::Sender;
use crate::error::Error;
use crate::relayer::api::{CommitRequest, Terms};
use crate::relayer::{RelayerError, RemoteRelayer};
use crate::wallet::Attempt;

impl Trader {
    /// Proves a placed order for `relayer` and hands it over, once. [`follow`](Self::follow) does this
    /// as often as it takes, and must be called afterwards whatever this returns.
    pub async fn relay(&self, note: u32, relayer: &RemoteRelayer) -> Result<()> {
        let sent = self.prove_and_relay(note, relayer).await;
        let answer = match &sent {
            Ok(()) => Some(Ok(relayer.clone())),
            Err(error) => error.downcast_ref::<RelayerError>().cloned().map(Err),
        };
        if let Some(answer) = answer {
            self.relayer_answers().entry(note).or_default().insert(relayer.to_string(), answer);
        }
        sent
    }

    async fn prove_and_relay(&self, note: u32, relayer: &RemoteRelayer) -> Result<()> {
        let terms = self.terms(relayer).await?;
        let (round, commit) = self.seal(note, terms.relayer).await?;
        relayer.commit(&CommitRequest::new(round, &commit)).await?;
        self.exchange.progress().step(format!("{relayer} has the sealed order, for round {round}"));
        Ok(())
    }

    pub(super) async fn submit(&self, note: u32, submitter: &Sender) -> Result<()> {
        let relayer = submitter.address();
        self.exchange.progress().step(format!("no relayer served, so {relayer} sends the commit"));
        let (round, commit) = self.seal(note, relayer).await?;
        let call = self.exchange.call(commitOrdersCall { round, relayer, commits: vec![commit] });
        submitter.send(call).await.context("could not send the commit").map(drop)
    }

    pub(super) async fn terms(&self, relayer: &RemoteRelayer) -> Result<Terms, RelayerError> {
        relayer.accepting_terms(self.exchange.deployment().domain()).await
    }

    /// A fresh commit that pays `relayer`. It is in the journal before it is returned.
    async fn seal(&self, note: u32, relayer: Address) -> Result<(u64, Commit)> {
        // Loading takes time, so it comes before the expiry is chosen.
        self.prover().await?;
        let view = self.exchange.sync().await?;
        let window = self.exchange.params().commitWindow;
        ensure!(view.takes_commits(expiry::makers_time(window)), Error::TooLateToCommit);
        let intent =
            self.wallet.trade(&view.ledger, note)?.context("the order is finished")?.intent;
        let (keys, domain) = (self.wallet.keys(), self.exchange.deployment().domain());
        let (round, expiry) = (view.state.round, expiry::of_commit(&self.exchange, &view).await);
        let attempt = Attempt { round, expiry };

        let memo = keys.encrypt(&intent);
        let reveal = keys.reveal(keys.note(note).serial(), &intent.order, &memo);
        let order_hash = domain.order_hash(round, intent.owner, &reveal);
        let memo = [&memo[..32], &memo[32..]].map(B256::from_slice);
        let binding = domain.commit_binding(round, order_hash, memo, relayer, expiry);
        let spend = self.prove(&view, note, binding, expiry).await?;

        self.wallet.update(|journal| {
            let pending = journal.orders.get_mut(&note).context("the order is finished")?;
            if !pending.attempts.contains(&attempt) {
                pending.attempts.push(attempt);
            }
            Ok(())
        })?;
        self.wallet.flush().await?;
        Ok((round, Commit { spend, orderHash: order_hash, memo }))
    }
}
