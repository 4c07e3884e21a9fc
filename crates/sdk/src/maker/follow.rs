//! Following a market to its end. Each poll of the chain decides the next step afresh, so a restart
//! or a reorg needs no special case.

use alloy::primitives::{B256, U256};
use anyhow::{Context, Result, anyhow};
use fairtradex_protocol::abi::{IFairTraDEX::revealMarketCall, Phase, Revert, SignedMarket};
use fairtradex_protocol::ledger::Round;

use super::journal::SealedMarket;
use super::report::{Report, Status};
use super::safety_net::SafetyNet;
use super::setup::Maker;
use super::stake::Stake;
use crate::chain::Call;
use crate::error::Error;
use crate::exchange::{View, Wanted};
use crate::keeper::FallbackKeeper;
use crate::progress::Fields;
use crate::reveal::{self, BatchSender};

/// Reveals that land first can move ours to storage that was never written, which costs more.
const FRESH_SLOTS_GAS: u64 = 60_000;
const NOT_IN_JOURNAL: &str = "the committed market is not in the journal";

/// What one process remembers about its markets between two polls of the chain.
struct MarketFollower<'a> {
    maker: &'a Maker,
    markets: &'a [SealedMarket],
    confirmations: u64,
    fallback_keeper: FallbackKeeper,
    /// The envelope of the market that the chain shows as committed.
    safety_net: Option<SafetyNet>,
    /// From this block on, a commit that is not on the chain never will be.
    cancelled_at: Option<u64>,
    /// The round of the current poll, for the report of a failure.
    fields: Fields,
}

impl Maker {
    /// Reveals this account's market, if a confirmed block is past its round's commit deadline. Returns
    /// whether it is revealed now: until then, nothing is sent or simulated.
    pub async fn reveal(&self) -> Result<bool> {
        let view = self.exchange.sync().await?;
        let Some(round) = view.ledger.borrow_round(view.state.round) else { return Ok(false) };
        self.reveal_from(&self.journal.markets()?, &view, &round).await
    }

    /// Signs the reveal of this account's committed market, so that anyone may submit it for `fee`.
    /// The result shows the market: until the deadline it must not leave this machine unencrypted.
    ///
    /// # Errors
    /// If no market of this account waits to be revealed, or as [`reveal::sign_market`].
    pub async fn sign_reveal(&self, fee: u128) -> Result<SignedMarket> {
        let view = self.exchange.sync().await?;
        let round =
            view.ledger.borrow_round(view.state.round).filter(|round| self.owes_reveal(round));
        let round = round.context("this account has no market that waits to be revealed")?;
        let markets = self.journal.markets()?;
        let sealed = self.committed(&markets, &round).context(NOT_IN_JOURNAL)?;
        reveal::sign_market(&self.exchange, &self.sender, round.number, sealed.market.clone(), fee)
            .await
    }

    /// Takes every unfinished market to its end, and returns a report for each round that had one: one
    /// after a commit, and none if there was nothing to do. Failures on the way are reported and tried
    /// again. It posts each market's envelope, and does a keeper's work when no keeper does. A lost
    /// escrow is recorded, and keeps [`run`](Self::run) from quoting.
    ///
    /// # Errors
    /// Only at the start: if the journal is damaged, or lacks the market that the chain is waiting for.
    pub async fn follow(&self) -> Result<Vec<Report>> {
        let markets = self.unfinished(&self.sync_with_retries().await)?;
        if markets.is_empty() {
            return Ok(Vec::new());
        }
        self.journal.hold(&markets);
        let mut follower = MarketFollower {
            maker: self,
            markets: &markets,
            confirmations: markets
                .iter()
                .map(|it| it.confirmations)
                .fold(self.confirmations, u64::max),
            fallback_keeper: FallbackKeeper::new(self.exchange.clone(), self.sender.clone()),
            safety_net: None,
            cancelled_at: None,
            fields: Fields::default(),
        };
        let reports = loop {
            match follower.poll().await {
                Ok(Some(reports)) => break reports,
                Ok(None) => {}
                Err(error) => self.exchange.progress().about(follower.fields).warn_of(&error),
            }
            self.exchange.pause().await;
        };
        // Before the market is finished, so that a crash between the two loses neither.
        if let Some(lost) = reports.iter().find(|report| report.status == Status::Forfeited) {
            self.record_stop(format!("it lost its escrow in round {}", lost.round)).await;
        }
        if let Err(error) = self.journal.finish(&markets) {
            self.exchange.progress().warn_of(&error);
        }
        Ok(reports)
    }

    pub(super) async fn sync_with_retries(&self) -> View {
        loop {
            match self.exchange.sync().await {
                Ok(view) => return view,
                Err(error) => self.exchange.progress().warn_of(&error),
            }
            self.exchange.pause().await;
        }
    }

    /// Whether this account has a market in `round` that can still be revealed.
    pub(super) fn owes_reveal(&self, round: &Round) -> bool {
        let maker = self.sender.address();
        let committed = round.market_commits.iter().any(|commit| commit.maker == maker);
        committed && !round.closed && !round.markets.iter().any(|market| market.maker == maker)
    }

    /// The markets to follow. One that the journal calls finished is included if the chain still waits
    /// for its reveal.
    fn unfinished(&self, view: &View) -> Result<Vec<SealedMarket>> {
        let mut markets = self.journal.markets()?;
        let owed =
            view.ledger.borrow_round(view.state.round).filter(|round| self.owes_reveal(round));
        if let Some(round) = owed.as_ref().filter(|round| self.committed(&markets, round).is_none())
        {
            let lost =
                Error::MarketNotInJournal { round: round.number, journal: self.journal.name() };
            let helper =
                self.exchange.beacon().map(|_| " (by a keeper, if its envelope was posted)");
            let stake = Stake::new(&self.exchange, view);
            return Err(anyhow!(lost).context(format!("{stake}{}", helper.unwrap_or_default())));
        }
        markets.retain(|it| {
            !it.finished || owed.as_ref().is_some_and(|round| round.number == it.round)
        });
        markets.sort_by_key(|it| it.round);
        Ok(markets)
    }

    /// The one of `markets` that `round` took.
    fn committed<'a>(
        &self,
        markets: &'a [SealedMarket],
        round: &Round,
    ) -> Option<&'a SealedMarket> {
        let commit =
            round.market_commits.iter().find(|commit| commit.maker == self.sender.address())?;
        markets.iter().find(|sealed| self.hash(sealed) == commit.marketHash)
    }

    async fn reveal_from(
        &self,
        markets: &[SealedMarket],
        view: &View,
        round: &Round,
    ) -> Result<bool> {
        if !self.owes_reveal(round) {
            return Ok(round.markets.iter().any(|market| market.maker == self.sender.address()));
        }
        let sealed = self.committed(markets, round).context(NOT_IN_JOURNAL)?;
        let confirmations = sealed.confirmations.max(self.confirmations);
        if !self.exchange.may_reveal(view, round.commit_end, confirmations).await? {
            return Ok(false);
        }
        let hash = self.send_reveal(sealed).await.context("could not reveal the market")?;
        let fields = Fields::of_round(round.number).step("reveal").transaction(hash);
        self.exchange
            .progress()
            .about(fields)
            .step(format!("round {}: revealed the market", round.number));
        Ok(true)
    }

    async fn send_reveal(&self, sealed: &SealedMarket) -> Result<B256> {
        let call = self.exchange.call(revealMarketCall { market: sealed.market.clone() });
        let call = Call { extra_gas: FRESH_SLOTS_GAS, ..call };
        let sent = match self.sender.send(call.clone()).await {
            Err(error) if reveal::only_refund_failed(&self.exchange, &error) => {
                return Box::pin(self.send_signed_reveal(sealed)).await;
            }
            Err(error)
                if matches!(
                    error.revert(),
                    Some(Revert::TransferFailed(_) | Revert::ShortDeposit(_))
                ) =>
            {
                self.mend_transfer(Report::of_uncommitted(sealed)?.market).await?;
                self.sender.send(call).await
            }
            sent => sent,
        };
        Ok(sent?.transaction_hash)
    }

    /// Submits the account's own signature, for no fee. A refund that cannot be sent then becomes a credit.
    async fn send_signed_reveal(&self, sealed: &SealedMarket) -> Result<B256> {
        let (exchange, round) = (&self.exchange, sealed.round);
        let signed =
            reveal::sign_market(exchange, &self.sender, round, sealed.market.clone(), 0).await?;
        let batches = BatchSender::new(exchange.clone(), self.sender.clone())?;
        batches.reveal_markets(round, &[signed]).await?.of_one()
    }
}

impl MarketFollower<'_> {
    /// Takes the next step, if one is due, and returns the reports once every market is over.
    async fn poll(&mut self) -> Result<Option<Vec<Report>>> {
        let exchange = &self.maker.exchange;
        let view = exchange.sync().await?;
        self.fields = view.fields();
        let over = self.advance(&view).await?;
        if !self.fallback_keeper.is_final(&view, over, self.confirmations).await? {
            return Ok(None);
        }
        // A snapshot may have skipped an old round. That is read last, so that no reveal waits for it.
        let (current, mut view) = (view.state.round, view);
        for sealed in self.markets.iter().filter(|sealed| sealed.round < current) {
            if !view.ledger.has(Wanted::Round(sealed.round)) {
                view = exchange.sync_for(Wanted::Round(sealed.round)).await?;
            }
        }
        self.reports(&view).map(Some)
    }

    /// Returns whether every market is over. Only the current round can need anything from us.
    async fn advance(&mut self, view: &View) -> Result<bool> {
        let (maker, current) = (self.maker, view.state.round);
        let (markets, round) = (self.markets, view.ledger.borrow_round(current));
        let landed = round.and_then(|round| Some((maker.committed(markets, &round)?, round)));
        let Some((sealed, round)) = landed else {
            self.safety_net = None;
            let taking = matches!(view.state.phase, Phase::Idle | Phase::Commit);
            let can_land = |sealed: &SealedMarket| {
                sealed.round > current || (sealed.round == current && taking)
            };
            return if self.markets.iter().any(can_land) {
                self.cancel_pending_commit(view).await
            } else {
                Ok(true)
            };
        };

        self.cancelled_at = None;
        let progress = maker.exchange.progress().about(view.fields());
        if !maker.owes_reveal(&round) {
            self.note_stake(current, None);
            progress.waiting(format!("{view}; waiting for the payout"));
            return self.fallback_keeper.watch_round(view).await.map(|()| false);
        }
        progress.waiting(format!("{view}; the market is committed"));
        let revealed = match view.state.phase {
            Phase::Commit => Ok(false),
            _ => maker.reveal_from(markets, view, &round).await,
        };
        if let Ok(true) = revealed {
            self.note_stake(current, None);
            return Ok(false);
        }
        let net = self.safety_net.get_or_insert_with(|| SafetyNet::new(maker, sealed, view));
        net.advance(maker, sealed, view, self.confirmations).await;
        let stake = Stake { has_envelope: net.is_on_chain(), ..Stake::new(&maker.exchange, view) };
        self.note_stake(current, Some(&stake));
        revealed?;
        self.fallback_keeper.watch_deadline(view).await.map(|()| false)
    }

    /// Records what the tries of `round` stand to lose, for whoever has to say so without the chain.
    fn note_stake(&self, round: u64, stake: Option<&Stake>) {
        for sealed in self.markets.iter().filter(|sealed| sealed.round == round) {
            if let Err(error) = self.maker.journal.amend(sealed, |it| it.stake = stake.cloned()) {
                self.maker.exchange.progress().warn_of(&error);
            }
        }
    }

    /// A commit that got no answer may be on its way. An empty transaction lands either after it or in
    /// its place, so afterwards it cannot land. Returns whether `view` includes that transaction.
    async fn cancel_pending_commit(&mut self, view: &View) -> Result<bool> {
        if let Some(block) = self.cancelled_at {
            return Ok(view.head.number >= block);
        }
        let Maker { exchange, sender, .. } = self.maker;
        let (progress, fields) = (exchange.progress(), view.fields().step("cancel_commit"));
        progress
            .about(fields)
            .step("a commit is not on the chain; making sure that it cannot land later");
        let receipt = sender.send(Call::pay(sender.address(), U256::ZERO)).await?;
        progress.about(fields.transaction(receipt.transaction_hash)).step("it can no longer land");
        self.cancelled_at = receipt.block_number;
        Ok(false)
    }

    fn reports(&self, view: &View) -> Result<Vec<Report>> {
        let Maker { exchange, sender, guard, .. } = self.maker;
        let mut reports = Vec::new();
        for tries in self.markets.chunk_by(|a, b| a.round == b.round) {
            let last = &tries[tries.len() - 1];
            let round = view.ledger.borrow_round(last.round);
            let landed =
                round.as_ref().and_then(|round| Some((self.maker.committed(tries, round)?, round)));
            reports.push(match landed {
                Some((sealed, round)) => {
                    let market = Report::of_uncommitted(sealed)?.market;
                    let doubt =
                        guard.doubt(exchange, view, round.number, [market.bid, market.offer]);
                    Report::of_committed(exchange, sender.address(), sealed, round, doubt)?
                }
                None => Report::of_uncommitted(last)?,
            });
        }
        reports.iter().filter_map(|report| report.price).for_each(|price| guard.learn(price));
        exchange.warn_of_credits(view, sender.address());
        Ok(reports)
    }
}
