//! Quoting round after round.

use std::pin::pin;

use alloy::primitives::{B256, U256};
use anyhow::{Result, bail, ensure};
use fairtradex_auction::{MAX_MARKETS, Market};
use fairtradex_protocol::abi::Phase;

use super::price::PriceOracle;
use super::report::{Earnings, Report, Status};
use super::setup::Maker;
use super::strategy::{Quoting, Spread, Strategy};
use crate::error::Error;
use crate::keeper::FallbackKeeper;
use crate::progress::Fields;

/// A commit is not started with less of the window left than it takes to land.
const COMMIT_MARGIN_SECONDS: u64 = 1;

/// Who opens a round. A maker pays gas and a fee for each, whether or not anyone trades.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opening {
    /// Wait for a round that has a client's commit.
    ByClients,
    /// Quote any round, and open one if the exchange is idle.
    ByAnyone,
}

impl Maker {
    /// Waits for a round that takes a market from this account, and returns it. Meanwhile it does a
    /// keeper's work when no keeper does. Call [`follow`](Self::follow) first.
    pub async fn next_round(&self, opening: Opening) -> u64 {
        let mut fallback_keeper = FallbackKeeper::new(self.exchange.clone(), self.sender.clone());
        loop {
            let view = self.sync_with_retries().await;
            let round = view.ledger.borrow_round(view.state.round).unwrap_or_default();
            let quoted =
                round.market_commits.iter().any(|commit| commit.maker == self.sender.address());
            let room = !quoted && round.market_commits.len() < MAX_MARKETS;
            let wanted = opening == Opening::ByAnyone || view.state.orderCommits > 0;
            if room && wanted && view.takes_commits(COMMIT_MARGIN_SECONDS) {
                return view.state.round;
            }

            let open = room && matches!(view.state.phase, Phase::Idle | Phase::Commit);
            let awaited = if open && !wanted { "a client" } else { "the next round" };
            let progress = self.exchange.progress().about(view.fields());
            progress.waiting(format!("{view}; waiting for {awaited}"));
            // After a reorg we may owe a reveal again, and closing the round would burn the escrow.
            let step = if self.owes_reveal(&round) {
                self.reveal().await.map(drop)
            } else {
                fallback_keeper.watch_round(&view).await
            };
            if let Err(error) = step {
                progress.warn_of(&error);
            }
            drop(view);
            self.exchange.pause().await;
        }
    }

    /// Finishes what an earlier run left, then quotes until `rounds` markets have been committed and
    /// followed to their end, or until `stop` resolves. A committed market is finished before stopping.
    ///
    /// # Errors
    /// If `strategy` gives no market that can be funded at the start. Later, such a round is skipped
    /// with a warning. [`Error::Forfeited`] at the first escrow that is lost, and [`Error::LossLimit`] once
    /// the [limit](Self::with_max_loss) is passed. After either, every later run only finishes what is left
    /// and fails with [`Error::MakerStopped`], until [`clear_stop`](Self::clear_stop). Otherwise as
    /// [`follow`](Self::follow).
    pub async fn run(
        &self,
        strategy: &Strategy,
        opening: Opening,
        rounds: Option<u64>,
        stop: impl Future<Output = ()>,
        report: impl FnMut(&Report),
    ) -> Result<()> {
        self.quote(strategy.quoting(), opening, rounds, stop, report).await
    }

    /// As [`run`](Self::run) with [`Strategy::Around`], for any source of prices.
    pub async fn run_around(
        &self,
        oracle: &dyn PriceOracle,
        spread: &Spread,
        opening: Opening,
        rounds: Option<u64>,
        stop: impl Future<Output = ()>,
        report: impl FnMut(&Report),
    ) -> Result<()> {
        self.quote(Quoting::Around(oracle, spread), opening, rounds, stop, report).await
    }

    async fn quote(
        &self,
        quoting: Quoting<'_>,
        opening: Opening,
        rounds: Option<u64>,
        stop: impl Future<Output = ()>,
        mut report: impl FnMut(&Report),
    ) -> Result<()> {
        let (mut stop, mut earnings) = (pin!(stop), Earnings::default());
        let left_over = self.follow().await?;
        left_over.iter().for_each(&mut report);
        self.check_losses(&left_over, &mut earnings).await?;
        if let Some(reason) = self.journal.stopped()? {
            bail!(Error::MakerStopped { reason });
        }
        self.prepare(self.market(quoting).await?).await?;
        if let Some(obstacle) = self.envelope_obstacle().filter(|_| self.posts_envelopes) {
            self.exchange.progress().step(format!("markets will have no safety net: {obstacle}"));
        }

        let mut played = 0;
        while rounds.is_none_or(|rounds| played < rounds) {
            let (round, market) = tokio::select! {
                biased;
                () = &mut stop => break,
                next = self.next_market(quoting, opening) => next,
            };
            let committed = self.commit_to(round, market, B256::random()).await;
            if let Err(error) = &committed {
                self.exchange
                    .progress()
                    .about(Fields::of_round(round).step("commit"))
                    .warn_of(error);
            }
            let ended = self.follow().await?;
            ended.iter().for_each(&mut report);
            self.check_losses(&ended, &mut earnings).await?;
            played += ended.iter().filter(|it| it.status != Status::Uncommitted).count() as u64;
            if committed.is_err() {
                self.back_off().await;
            }
        }
        Ok(())
    }

    /// Whatever cost one escrow could cost another in every round, so the first is a reason to stop.
    async fn check_losses(&self, ended: &[Report], earnings: &mut Earnings) -> Result<()> {
        ensure!(ended.iter().all(|report| report.status != Status::Forfeited), Error::Forfeited);
        ended.iter().for_each(|report| earnings.add(report, self.exchange.scale().tick()));
        let Some(limit) = self.max_loss.map(U256::from) else { return Ok(()) };
        let (loss, quote) = (earnings.loss(), &self.exchange.deployment().quote);
        if loss > limit {
            let (loss, limit) = (quote.amount(loss), quote.amount(limit));
            self.record_stop(format!("it lost {loss}, which was over its limit of {limit}")).await;
            bail!(Error::LossLimit { loss, limit });
        }
        Ok(())
    }

    async fn next_market(&self, quoting: Quoting<'_>, opening: Opening) -> (u64, Market) {
        loop {
            let round = self.next_round(opening).await;
            match self.market(quoting).await {
                Ok(market) => return (round, market),
                Err(error) => {
                    let progress =
                        self.exchange.progress().about(Fields::of_round(round).step("quote"));
                    progress.warn_of(&error.context("not quoting for now"));
                }
            }
            self.back_off().await;
        }
    }

    async fn back_off(&self) {
        self.exchange.clock().sleep(self.exchange.failover_timeout() / 2).await;
    }
}
