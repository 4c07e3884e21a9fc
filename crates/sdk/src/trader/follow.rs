//! Following an order to its end. Each poll of the chain decides the next step afresh, so a restart
//! or a reorg needs no special case.

use anyhow::{Context, Result, anyhow, bail};
use fairtradex_protocol::abi::Phase;

use super::committer::Committer;
use super::envelope::{Cover, EnvelopePoster};
use super::hand_over::HandOver;
use super::order::{Committed, QUICK_POLL};
use super::setup::Trader;
use super::step::OrderStep;
use crate::error::Error;
use crate::exchange::View;
use crate::keeper::FallbackKeeper;
use crate::relayer::RemoteRelayer;
use crate::reveal::Presence;
use crate::version::Version;
use crate::wallet::{Exposure, PendingOrder, RevealMode, Stage, Trade, renewal_index};

/// What one process remembers about an order between two polls of the chain.
struct OrderFollower<'a> {
    trader: &'a Trader,
    /// The order as it was placed.
    unsent: Trade,
    confirmations: u64,
    presence: Presence,
    relayers: Vec<RemoteRelayer>,
    /// The journal's entry as last read. It is kept in case the journal is deleted.
    pending: PendingOrder,
    /// The round that the user has been told the order is committed in.
    announced: Option<u64>,
    /// The last that the user has been told of whether it may leave.
    advice: Option<OrderStep>,
    /// Whether the order was last seen revealed.
    was_revealed: bool,
    /// Whether a commit or an envelope may be about to land.
    is_in_flight: bool,
    committer: Committer,
    poster: EnvelopePoster,
    hand_over: HandOver,
    fallback_keeper: FallbackKeeper,
}

/// How following an order ends.
enum End {
    Trade(Trade),
    /// Its note went to an order of another copy of the wallet.
    Displaced,
}

impl Trader {
    /// Takes the order that spends `note` to its end: paid, forfeited, or never committed with every
    /// commit that left this machine expired. Failures on the way are reported and tried again.
    ///
    /// An order placed with [`RevealMode::Detach`] is returned early, still [`Stage::Sealed`], once its
    /// envelope is on the chain. Following it again after that stays to the end.
    ///
    /// # Errors
    /// At the start, if there is no such order or it is another account's. Later only
    /// [`Error::NoteTaken`], when the order can no longer land.
    pub async fn follow(&self, note: u32) -> Result<Trade> {
        let leaves =
            |it: PendingOrder| it.mode == RevealMode::Detach && it.exposure != Exposure::Covered;
        let leaves = self.pending(note).is_some_and(leaves);
        self.follow_as(note, if leaves { Presence::Leaves } else { Presence::Stays }).await
    }

    pub(super) async fn follow_as(&self, note: u32, presence: Presence) -> Result<Trade> {
        let pending = match self.pending(note) {
            Some(pending) => pending,
            None => self.find_order(note).await?,
        };
        let intent = self.intent(&pending)?;
        self.check_owner(&intent)?;
        let (trader, confirmations) =
            (self.isolated(), pending.confirmations.max(self.confirmations));
        let relayers = self.relayers(&self.routes.clone().or(&pending.routes), note);
        let mut follower = OrderFollower {
            trader: &trader,
            unsent: Trade::uncommitted(note, intent),
            confirmations,
            presence,
            // The owner can reveal without them.
            relayers: relayers
                .inspect_err(|it| self.exchange.progress().warn_of(it))
                .unwrap_or_default(),
            pending,
            announced: None,
            advice: None,
            was_revealed: false,
            is_in_flight: false,
            committer: Committer::new(&trader, note, confirmations),
            poster: EnvelopePoster::new(presence, confirmations),
            hand_over: HandOver::default(),
            fallback_keeper: FallbackKeeper::new(self.exchange.clone(), self.owner.clone()),
        };
        loop {
            // The larger steps are boxed. Together they would overflow a thread's stack in a debug build.
            match Box::pin(follower.poll()).await {
                Ok(Some(End::Trade(trade))) => return Ok(trade),
                Ok(Some(End::Displaced)) => bail!(Error::NoteTaken),
                Ok(None) => {}
                Err(error) => self.exchange.progress().warn_of(&error),
            }
            // The chain's clock is checked against a block that was seen as it arrived.
            let is_hurried = follower.is_in_flight && self.exchange.beacon().is_some();
            tokio::select! {
                () = self.exchange.pause() => {}
                () = self.exchange.clock().sleep(QUICK_POLL), if is_hurried => {}
            }
        }
    }

    /// An entry for an order that only the chain knows of.
    async fn find_order(&self, note: u32) -> Result<PendingOrder> {
        loop {
            match self.sync_note(note).await {
                Ok(view) => {
                    let trade = self.wallet.trade(&view.ledger, note)?;
                    let trade = trade.context("that note has no order")?;
                    return Ok(self.wallet.found_order(&view.ledger, &trade));
                }
                Err(error) => self.exchange.progress().warn_of(&error),
            }
            self.exchange.pause().await;
        }
    }
}

impl OrderFollower<'_> {
    /// Takes the next step, if one is due.
    async fn poll(&mut self) -> Result<Option<End>> {
        let (trader, note) = (self.trader, self.unsent.note);
        let view = trader.sync_note(note).await?;
        if trader.is_displaced(&view, note, &self.pending) {
            let is_final = self.fallback_keeper.is_final(&view, true, self.confirmations).await?;
            return Ok((is_final && self.forget(false)).then_some(End::Displaced));
        }
        let Some(order) = trader.committed(&view, note)? else {
            return Box::pin(self.poll_uncommitted(&view)).await;
        };
        let trade = trader.wallet.trade(&view.ledger, note)?.context("the order is missing")?;
        let trade = Trade { intent: order.intent, ..trade };
        if std::mem::replace(&mut self.was_revealed, order.is_revealed) && !order.is_revealed {
            // A reorg has undone the reveal, so the escrow is at stake again.
            trader.record_exposure(note, trader.at_risk(order.commit_end));
            self.announced = None;
            self.advice.take_if(|_| view.state.phase == Phase::Commit);
        }
        self.announce(&order, trade.stage);

        if trade.stage == Stage::Sealed && Box::pin(self.poll_sealed(&view, &order)).await? {
            return Ok(Some(End::Trade(trade)));
        }
        if trade.stage == Stage::Revealed {
            self.hand_over = HandOver::default();
            trader.record_exposure(note, Exposure::Revealed);
            trader.exchange.progress().waiting(format!("{view}; waiting for the payout"));
            let keeper = &mut self.fallback_keeper;
            Box::pin(trader.await_keeper(&view, note, OrderStep::Revealed, keeper)).await?;
        }
        let over = matches!(trade.stage, Stage::Settled { .. } | Stage::Forfeited);
        if !self.fallback_keeper.is_final(&view, over, self.confirmations).await? {
            return Ok(None);
        }
        trader.report_leftovers(&view, &trade, &self.pending);
        Ok(self.forget(false).then_some(End::Trade(trade)))
    }

    async fn poll_uncommitted(&mut self, view: &View) -> Result<Option<End>> {
        let (trader, note) = (self.trader, self.unsent.note);
        if self.announced.take().is_some() || self.pending.exposure == Exposure::Covered {
            // A reorg has undone the commit, which may land again.
            self.pending.exposure = Exposure::Unknown;
            (self.advice, self.hand_over) = (None, HandOver::default());
            self.poster.reset();
            trader.record_exposure(note, trader.at_risk(view.time_likely()));
            trader.note_obstacle(note, &anyhow!("a reorg undid its commit"));
            trader.report(note, OrderStep::Committing);
        }
        self.is_in_flight = true;
        let over = self.committer.poll(trader, view, &mut self.pending, &self.relayers).await?;
        self.is_in_flight = !self.pending.attempts.is_empty();
        let is_final = self.fallback_keeper.is_final(view, over, self.confirmations).await?;
        Ok((is_final && self.forget(true)).then_some(End::Trade(self.unsent)))
    }

    fn announce(&mut self, order: &Committed, stage: Stage) {
        let Committed { note, round, commit_end, .. } = *order;
        let trader = self.trader;
        self.is_in_flight = false;
        if self.announced.replace(round) == Some(round) {
            return;
        }
        trader.setbacks().remove(&note);
        trader.forbid_keeping(note);
        if let Some(stored) = trader.pending(note).filter(|it| it.memo == self.pending.memo) {
            self.pending = stored;
        }
        if self.pending.note_commit(round, commit_end) {
            // It is kept in memory too, so a journal that cannot be written stops nothing.
            let _ = trader.wallet.update(|journal| {
                Ok(journal.orders.get_mut(&note).map(|it| it.note_commit(round, commit_end)))
            });
        }
        if stage == Stage::Sealed && self.pending.exposure != Exposure::Covered {
            trader.record_exposure(note, trader.at_risk(commit_end));
        }
        trader.exchange.progress().step(format!("the order is committed in round {round}"));
        let reveal_end = trader.reveal_end(commit_end);
        trader.report(note, OrderStep::Committed { round, commit_end, reveal_end });
    }

    /// Returns whether the owner leaves now.
    async fn poll_sealed(&mut self, view: &View, order: &Committed) -> Result<bool> {
        let (trader, note) = (self.trader, order.note);
        let progress = trader.exchange.progress();
        if view.state.phase == Phase::Commit {
            // Whatever goes wrong with the envelope, the deadline still has to be watched.
            match Box::pin(self.cover(view, order)).await {
                Ok(Cover::Confirmed(opens_at)) => {
                    self.advise(order, OrderStep::SafeToLeave { opens_at });
                    if self.presence == Presence::Leaves {
                        return Ok(true);
                    }
                }
                Ok(Cover::Missing(code, reason)) => self.must_stay(order, code, reason),
                Ok(Cover::Awaited) => {
                    self.is_in_flight = true;
                    if matches!(self.advice, Some(OrderStep::SafeToLeave { .. })) {
                        let reason = "a reorg has undone the envelope".to_owned();
                        self.must_stay(order, "envelope_not_posted", reason);
                    }
                }
                Err(error) => progress.warn_of(&error),
            }
        } else if self.advice.is_none() && self.presence == Presence::Leaves {
            let reason = "the deadline came before an envelope was confirmed".to_owned();
            self.must_stay(order, "untimely_envelope", reason);
        } else if self.advice.is_none() && self.pending.exposure != Exposure::Covered {
            trader.record_exposure(note, trader.at_risk(order.commit_end));
        }

        progress.waiting(format!("{view}; waiting to reveal"));
        if view.state.phase == Phase::Commit || !trader.may_reveal(view, order).await? {
            // A signer that never answers must not keep us from seeing someone else's block.
            let watching = Box::pin(self.fallback_keeper.watch_deadline(view));
            trader.unless(|it| it.head.number > view.head.number, watching).await.transpose()?;
        } else if !self.hand_over.poll(trader, view, order, &mut self.pending, &self.relayers).await
        {
            // If this program is stopped now, an envelope is no reason to think the escrow safe.
            trader.record_exposure(note, trader.at_risk(order.commit_end));
            if let Err(error) = Box::pin(trader.reveal(note)).await {
                progress.warn_of(&error);
                Box::pin(self.hand_over.retry(trader, order, &mut self.pending, &self.relayers))
                    .await;
            }
        }
        Ok(false)
    }

    /// Posts the envelope, if the order is to have one. It is a safety net even if it is none to leave on.
    async fn cover(&mut self, view: &View, order: &Committed) -> Result<Cover> {
        let trader = self.trader;
        if !matches!(self.pending.mode, RevealMode::SafetyNet | RevealMode::Detach) {
            return Ok(Cover::Missing("not_asked_for", "no envelope was asked for".to_owned()));
        }
        let cover =
            self.poster.poll(trader, view, order, &mut self.pending, &self.relayers).await?;
        let was_safe = matches!(self.advice, Some(OrderStep::SafeToLeave { .. }));
        if matches!(cover, Cover::Confirmed(_))
            && !was_safe
            && trader.needs_owner(view, order.note, &self.pending).await?
        {
            let reason = "a signed reveal would not pay for or carry out the whole trade";
            return Ok(Cover::Missing("owner_reveals", reason.to_owned()));
        }
        Ok(cover)
    }

    fn must_stay(&mut self, order: &Committed, code: &'static str, reason: String) {
        if !matches!(self.advice, Some(OrderStep::MustStay { code: told, .. }) if told == code) {
            self.advise(order, OrderStep::MustStay { code, reason });
        }
    }

    fn advise(&mut self, order: &Committed, advice: OrderStep) {
        if self.advice.as_ref() == Some(&advice) {
            return;
        }
        let (trader, progress) = (self.trader, self.trader.exchange.progress());
        if let OrderStep::MustStay { code, reason } = &advice {
            trader.record_exposure(order.note, trader.at_risk(order.commit_end));
            let message = format!("{reason}; staying to reveal the order, so keep this running");
            let was_expected = self.pending.mode != RevealMode::Detach
                && (*code == "not_asked_for" || trader.exchange.beacon().is_none());
            if was_expected { progress.step(message) } else { progress.warn(message) }
        } else {
            trader.record_exposure(order.note, Exposure::Covered);
            progress
                .step("the envelope is on the chain, so a keeper can reveal the order without you");
        }
        trader.report(order.note, advice.clone());
        self.advice = Some(advice);
    }

    /// Takes a finished order out of the journal, unless it is `unsent` and another process has just made
    /// a commit for it.
    fn forget(&self, unsent: bool) -> bool {
        let (trader, note) = (self.trader, self.unsent.note);
        let forgotten = trader.wallet.update(|journal| {
            match journal.orders.get(&note) {
                // The note has gone to a later order.
                Some(stored) if unsent && stored.memo != self.pending.memo => {}
                Some(stored) if unsent && stored.attempts != self.pending.attempts => {
                    return Ok(false);
                }
                _ => drop(journal.orders.remove(&note)),
            }
            Ok(true)
        });
        let forgotten = forgotten.unwrap_or_else(|error| {
            trader.exchange.progress().warn_of(&error);
            true
        });
        if forgotten {
            trader.report(note, OrderStep::Finished);
        }
        forgotten
    }
}

impl Trader {
    /// Says if a finished order left a credit, or ended its note against its owner's wish.
    pub(super) fn report_leftovers(&self, view: &View, trade: &Trade, pending: &PendingOrder) {
        self.exchange.warn_of_credits(view, trade.intent.owner);
        let was_signed = pending.signature.is_some() && self.exchange.version() >= Version::V2;
        let is_missing = |renewal| self.position(view, renewal).is_err();
        if was_signed
            && trade.intent.renew
            && matches!(trade.stage, Stage::Settled { .. })
            && renewal_index(trade.note).is_some_and(is_missing)
        {
            self.exchange.progress().warn(
                "the note was not renewed, for want of funds, approval or prepaid balance, so the escrow was returned instead",
            );
        }
    }
}
