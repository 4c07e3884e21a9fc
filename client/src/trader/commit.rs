//! Sealing an order and handing it over.

use alloy::primitives::{Address, B256};
use anyhow::{Context, Result, ensure};

use super::Trader;
use crate::abi::{Commit, IFairTraDEX::commitOrdersCall, Phase};
use crate::chain::Sender;
use crate::exchange::View;
use crate::relayer::RemoteRelayer;
use crate::relayer::api::{CommitRequest, Terms};
use crate::wallet::Attempt;

impl Trader {
    /// Proves a placed order for `relayer` and hands it over, once. [`follow`](Self::follow) does this
    /// as often as it takes, and must be called afterwards whatever this returns.
    pub async fn relay(&self, note: u32, relayer: &RemoteRelayer) -> Result<()> {
        let terms = self.terms(relayer).await?;
        let (round, commit) = self.seal(note, terms.relayer).await?;
        relayer
            .commit(&CommitRequest::new(round, &commit))
            .await
            .with_context(|| relayer.to_string())?;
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

    pub(super) async fn terms(&self, relayer: &RemoteRelayer) -> Result<Terms> {
        let domain = self.exchange.deployment().domain();
        let terms = relayer.terms(domain).await.with_context(|| relayer.to_string())?;
        ensure!(terms.accepting, "{relayer} declines work at present");
        Ok(terms)
    }

    /// A fresh commit that pays `relayer`. It is in the journal before it is returned.
    async fn seal(&self, note: u32, relayer: Address) -> Result<(u64, Commit)> {
        let view = self.exchange.sync().await?;
        ensure!(view.takes_commits(0), "the commit phase is over");
        let intent =
            self.wallet.trade(&view.ledger, note)?.context("the order is finished")?.intent;
        let (keys, domain) = (self.wallet.keys(), self.exchange.deployment().domain());
        let attempt = self.attempt(&view);
        let Attempt { round, expiry } = attempt;

        let memo = keys.encrypt(&intent);
        let reveal = keys.reveal(keys.note(note).serial(), &intent.order, &memo);
        let order_hash = domain.order_hash(round, intent.owner, &reveal);
        let memo = [&memo[..32], &memo[32..]].map(B256::from_slice);
        let binding = domain.commit_binding(round, order_hash, memo, relayer, expiry);
        let spend = self.prove(&view, note, binding, expiry).await?;

        self.wallet.update(|journal| {
            let ticket = journal.tickets.get_mut(&note).context("the order is finished")?;
            if !ticket.attempts.contains(&attempt) {
                ticket.attempts.push(attempt);
            }
            Ok((round, Commit { spend, orderHash: order_hash, memo }))
        })
    }

    fn attempt(&self, view: &View) -> Attempt {
        let open = view.state.phase == Phase::Commit;
        let expiry = if open { view.state.commitEnd } else { self.common_expiry(view) };
        Attempt { round: view.state.round, expiry }
    }
}
