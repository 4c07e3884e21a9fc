//! A market's envelope, from which a keeper reveals it if its maker is gone.
//!
//! It opens in the middle of the reveal window. A maker that is alive has revealed by then, so its
//! envelope is never used and its fee is never paid.

use std::time::Duration;

use alloy::primitives::U256;
use anyhow::{Context, Result, ensure};
use fairtradex_protocol::abi::IFairTraDEX::{prepayCall, withdrawPrepaidCall};

use super::journal::SealedMarket;
use super::setup::Maker;
use crate::exchange::View;
use crate::progress::Fields;
use crate::reveal::{self, BatchSender, Envelope, EnvelopeLog, Label, NoEnvelope, Presence};
use crate::token::Token;
use crate::transfers::Checked;
use crate::version::Version;

/// What one process remembers about one market's envelope between two polls of the chain.
pub(super) struct SafetyNet {
    log: EnvelopeLog,
    envelope: Option<Envelope>,
    /// The block at which the market's commit was first seen.
    committed_at: u64,
    /// When the envelope was last made or sent, or that was tried.
    tried_at: Option<Duration>,
    state: State,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Wanted,
    Confirmed,
    /// This round will have none.
    Forgone,
}

impl Maker {
    /// Sends the account its prepaid balance back, and returns what that was. The next commit prepays again.
    ///
    /// # Errors
    /// While a market is unrevealed, since the balance is what a keeper would earn by revealing it.
    pub async fn take_back_prepaid(&self) -> Result<U256> {
        let (exchange, recipient) = (&self.exchange, self.sender.address());
        let view = exchange.sync().await?;
        let round = view.ledger.borrow_round(view.state.round);
        ensure!(
            !round.is_some_and(|round| self.owes_reveal(&round)),
            "the prepaid balance is kept for an unrevealed market; take it back after the round"
        );
        let amount = exchange.prepaid(&view, recipient).await?;
        if !amount.is_zero() {
            let sent = self.sender.send(exchange.call(withdrawPrepaidCall { recipient, amount }));
            sent.await.context("could not take the prepaid balance back")?;
        }
        Ok(amount)
    }

    /// Why no round of this exchange can have an envelope, if so.
    pub(super) fn envelope_obstacle(&self) -> Option<NoEnvelope> {
        let (exchange, seconds) = (&self.exchange, self.exchange.params().revealWindow);
        if exchange.version() < Version::V2 {
            return Some(NoEnvelope::Version1);
        }
        let Some(beacon) = exchange.beacon() else { return Some(NoEnvelope::NoBeacon) };
        let fits =
            Presence::Stays.leaves_time(beacon.network(), exchange.clock().unix_time(), seconds);
        (!fits).then_some(NoEnvelope::ShortWindow { seconds })
    }

    /// Keeps one reveal's fee prepaid, so that a keeper gains by opening the envelope. A keeper reveals for
    /// nothing too, so a failure here stops nothing.
    pub(super) async fn prepare_safety_net(&self, checked: Checked) {
        if !self.posts_envelopes || self.envelope_obstacle().is_some() {
            return;
        }
        let progress = self.exchange.progress();
        if !checked.fits_signed_reveal {
            progress.warn(
                "a token takes more gas than a signed reveal allows, so the envelope may not save the escrow",
            );
        }
        if let Err(error) = self.prepay_one_fee().await {
            progress.warn_of(&error.context("could not prepay a keeper's fee for the envelope"));
        }
    }

    async fn prepay_one_fee(&self) -> Result<()> {
        let (exchange, owner) = (&self.exchange, self.sender.address());
        let prepaid = exchange.prepaid(&exchange.sync().await?, owner).await?;
        let lack = U256::from(exchange.params().max_reveal_fee()).saturating_sub(prepaid);
        if lack.is_zero() {
            return Ok(());
        }
        let receipt =
            self.sender.send(exchange.call(prepayCall { owner }).with_value(lack)).await?;
        let fields = Fields::default().step("prepay").transaction(receipt.transaction_hash);
        exchange.progress().about(fields).step(format!(
            "prepaid {}, which is spent only if a keeper has to reveal a market from its envelope",
            Token::native().show(lack)
        ));
        Ok(())
    }
}

impl SafetyNet {
    /// For a market whose commit `view` is the first to show.
    pub fn new(maker: &Maker, sealed: &SealedMarket, view: &View) -> Self {
        let wanted = maker.posts_envelopes && maker.exchange.beacon().is_some();
        Self {
            log: EnvelopeLog::new(sealed.round),
            envelope: sealed.envelope,
            committed_at: view.head.number,
            tried_at: None,
            state: if wanted { State::Wanted } else { State::Forgone },
        }
    }

    pub fn is_on_chain(&self) -> bool {
        self.state == State::Confirmed
    }

    /// Takes the next step, if one is due. A failure is only reported, since the reveal must not wait.
    pub async fn advance(&mut self, maker: &Maker, sealed: &SealedMarket, view: &View, depth: u64) {
        self.committed_at = self.committed_at.min(view.head.number);
        if self.state == State::Confirmed {
            self.check_again(maker, view).await;
        }
        let confirmed = view.head.number + 1 >= self.committed_at.saturating_add(depth);
        if self.state != State::Wanted || !confirmed {
            return;
        }
        let Err(error) = self.post(maker, sealed, view, depth).await else { return };
        // A clock that seems wrong may only be a block that was old when it was first seen.
        if !matches!(error.downcast_ref(), None | Some(NoEnvelope::ClockSkew { .. })) {
            self.state = State::Forgone;
        }
        let progress = maker.exchange.progress().about(view.fields().step("envelope"));
        progress
            .warn_of(&error.context("the market has no safety net, so keep this maker running"));
    }

    /// Wants the envelope again if a reorg has dropped it.
    async fn check_again(&mut self, maker: &Maker, view: &View) {
        let progress = maker.exchange.progress().about(view.fields().step("envelope"));
        if let Err(error) = self.log.update(&maker.exchange, view).await {
            progress.warn_of(&error);
        } else if self.envelope.is_some_and(|envelope| self.log.confirmations(&envelope) == 0) {
            progress.warn("a reorg has undone the market's envelope, so keep this maker running");
            (self.state, self.tried_at) = (State::Wanted, None);
        }
    }

    async fn post(
        &mut self,
        maker: &Maker,
        sealed: &SealedMarket,
        view: &View,
        depth: u64,
    ) -> Result<()> {
        let (exchange, round) = (&maker.exchange, sealed.round);
        if let Some(envelope) = &self.envelope {
            self.log.update(exchange, view).await?;
            let confirmations = self.log.confirmations(envelope);
            if confirmations >= depth {
                self.state = State::Confirmed;
                exchange.progress().about(view.fields()).step(format!(
                    "round {round}: the envelope is on the chain, so a keeper can reveal the market"
                ));
            }
            if confirmations > 0 {
                return Ok(());
            }
        }
        let (clock, patience) = (exchange.clock(), exchange.failover_timeout() / 2);
        if self.tried_at.is_some_and(|tried| clock.since(tried) < patience) {
            return Ok(());
        }
        self.tried_at = Some(clock.now());

        let beacon = reveal::beacon_round(exchange, view, Presence::Stays)?;
        // An earlier try may yet land, so the same bytes are sent, unless a reorg has moved the deadline.
        let opens_then = |it: &Envelope| Label::of(it).is_ok_and(|it| it.beacon_round == beacon);
        let envelope = match self.envelope.filter(opens_then) {
            Some(envelope) => envelope,
            None => {
                let (market, fee) = (sealed.market.clone(), exchange.params().max_reveal_fee());
                let signed = reveal::sign_market(exchange, &maker.sender, round, market, fee).await;
                reveal::seal_market(exchange, view, &signed.context("could not sign its reveal")?)?
            }
        };
        self.envelope = Some(envelope);
        // A disk that has failed is all the more reason to go on.
        if let Err(error) = maker.journal.amend(sealed, |it| it.envelope = Some(envelope)) {
            exchange.progress().warn_of(&error);
        }

        let poster = BatchSender::new(exchange.clone(), maker.sender.clone())?;
        for hash in poster.post_envelopes(round, &[envelope]).await? {
            let progress =
                exchange.progress().about(view.fields().step("envelope").transaction(hash));
            progress.step(format!("round {round}: posted the market's envelope"));
        }
        self.tried_at = Some(clock.now());
        Ok(())
    }
}
