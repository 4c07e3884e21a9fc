//! Sealing an order and handing it over.

use alloy::primitives::{Address, B256};
use anyhow::{Context, Result, anyhow, ensure};
use fairtradex_protocol::abi::{Commit, IFairTraDEX::commitOrdersCall, Phase};

use super::expiry;
use super::setup::Trader;
use super::step::OrderStep;
use crate::chain::Sender;
use crate::error::Error;
use crate::relayer::api::{CommitRequest, Terms};
use crate::relayer::{RelayerError, RemoteRelayer};
use crate::version::Version;
use crate::wallet::{Attempt, Holder, PendingOrder};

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
            self.setbacks().entry(note).or_default().relayers.insert(relayer.to_string(), answer);
        }
        sent
    }

    async fn prove_and_relay(&self, note: u32, relayer: &RemoteRelayer) -> Result<()> {
        let (terms, name) = (self.terms(relayer).await?, relayer.to_string());
        let pending =
            self.wallet.journal()?.orders.remove(&note).context("the order is finished")?;
        let holder = Holder::Relayer(name.clone());
        let (round, commit) = self.seal(note, &pending, terms.relayer, holder).await?;
        let request = CommitRequest::new(round, &commit);
        // With or without an envelope to follow, so that the commit does not show which.
        let sent = match self.exchange.version() {
            Version::V1 => relayer.commit(&request).await,
            _ => {
                relayer.commit_with_token(&request, pending.token(&name)).await.map_err(Into::into)
            }
        };
        sent.map_err(|error| self.blame_clock(error, commit.spend.expiry))?;
        self.exchange.progress().step(format!("{relayer} has the sealed order, for round {round}"));
        Ok(())
    }

    /// A quiet chain does not show its time, so a slow clock sets an expiry that has passed already.
    fn blame_clock(&self, error: anyhow::Error, expiry: u64) -> anyhow::Error {
        let said = error.downcast_ref().and_then(RelayerError::said);
        let now = self.exchange.clock().unix_time();
        let seconds = expiry.saturating_sub(now);
        if said.is_some_and(|(code, _)| code == "expired")
            && seconds > expiry::COMMIT_MARGIN_SECONDS
        {
            return anyhow!(error).context(Error::ClockWrong { seconds });
        }
        error
    }

    pub(super) async fn submit(&self, note: u32, submitter: &Sender) -> Result<()> {
        let relayer = submitter.address();
        self.exchange.progress().step(format!("no relayer served, so {relayer} sends the commit"));
        let pending =
            self.wallet.journal()?.orders.remove(&note).context("the order is finished")?;
        let (round, commit) =
            self.seal(note, &pending, relayer, Holder::Submitter(relayer)).await?;
        let call = self.exchange.call(commitOrdersCall { round, relayer, commits: vec![commit] });
        submitter.send(call).await.context("could not send the commit").map(drop)
    }

    pub(super) async fn terms(&self, relayer: &RemoteRelayer) -> Result<Terms, RelayerError> {
        relayer.accepting_terms(self.exchange.deployment().domain()).await
    }

    /// A fresh commit that pays `relayer`, if the order could be revealed now. It is in the journal before
    /// it is returned.
    async fn seal(
        &self,
        note: u32,
        pending: &PendingOrder,
        relayer: Address,
        holder: Holder,
    ) -> Result<(u64, Commit)> {
        // Loading and checking take time, so they come before the expiry is chosen.
        self.prover().await?;
        self.check_revealable(note, pending).await?;
        let view = self.exchange.sync().await?;
        let window = self.exchange.params().commitWindow;
        ensure!(view.takes_commits(expiry::makers_time(window)), Error::TooLateToCommit);
        let intent = self.intent(pending)?;
        let (keys, domain) = (self.wallet.keys(), self.exchange.deployment().domain());
        let (round, expiry) = (view.state.round, expiry::of_commit(&self.exchange, &view).await);
        let attempt = Attempt { round, expiry };
        let commit_end = match view.state.phase {
            Phase::Idle => view.time_likely().saturating_add(window.into()),
            _ => view.state.commitEnd,
        };

        let memo = keys.encrypt_under(pending.new_nonce(), &intent);
        let reveal = keys.reveal(self.serial(note), &intent.order, &memo);
        let order_hash = domain.order_hash(round, intent.owner, &reveal);
        let memo = [&memo[..32], &memo[32..]].map(B256::from_slice);
        let binding = domain.commit_binding(round, order_hash, memo, relayer, expiry);
        self.report(note, OrderStep::Proving);
        let spend = self.prove(&view, note, binding, expiry).await?;

        self.wallet.update(|journal| {
            let stored = journal.orders.get_mut(&note).filter(|it| it.memo == pending.memo);
            let stored = stored.context("the order is finished")?;
            ensure!(
                stored.envelope.is_none(),
                "an order whose envelope is out is not sealed again"
            );
            if !stored.attempts.contains(&attempt) {
                stored.attempts.push(attempt);
            }
            stored.holders.insert(order_hash, holder);
            stored.exposure = self.at_risk(commit_end);
            Ok(())
        })?;
        self.wallet.flush().await?;
        self.report(note, OrderStep::Committing);
        Ok((round, Commit { spend, orderHash: order_hash, memo }))
    }
}
