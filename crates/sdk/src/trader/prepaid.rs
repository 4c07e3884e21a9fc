//! The owner's prepaid balance, which pays for signed reveals and their renewals.

use alloy::primitives::{Address, U256};
use anyhow::{Context, Result, ensure};
use fairtradex_protocol::abi::IFairTraDEX::{prepayCall, withdrawPrepaidCall};
use fairtradex_protocol::abi::Phase;

use super::setup::Trader;
use crate::error::{Error, Warning};
use crate::exchange::{View, Wanted};
use crate::token::Token;
use crate::wallet::{Intent, PendingOrder, Stage};

/// An order of the owner's that has not been paid for yet.
pub struct Unrevealed {
    pub note: u32,
    pub intent: Intent,
    pub is_sealed: bool,
    pub pending: PendingOrder,
}

impl Trader {
    /// The most that one trade takes from the prepaid balance.
    pub fn trade_cost(&self) -> U256 {
        self.exchange.params().trade_cost()
    }

    /// The owner's prepaid balance, and how much of it is kept for orders that are not revealed yet.
    ///
    /// # Errors
    /// On version 1.
    pub async fn prepaid(&self) -> Result<(U256, U256)> {
        self.exchange.check_signed_reveals()?;
        let view = self.exchange.sync().await?;
        let held = self.exchange.prepaid(&view, self.owner.address()).await?;
        Ok((held, self.kept_for_others(&view, None)?.min(held)))
    }

    /// Adds `amount` to the prepaid balance. Trade some time later, so that the two are not linked.
    ///
    /// # Errors
    /// [`Error::TopUpBesideCommit`] while an order of the owner's is before its deadline.
    pub async fn top_up(&self, amount: U256) -> Result<()> {
        let (exchange, owner) = (&self.exchange, self.owner.address());
        exchange.check_signed_reveals()?;
        exchange.check_code().await?;
        let view = exchange.sync().await?;
        self.wallet.unfinished(&view.ledger)?;
        ensure!(!self.has_hidden_order(&view)?, Error::TopUpBesideCommit);
        drop(view);

        Token::native().require(exchange.chain(), owner, amount, "the top-up").await?;
        let call = exchange.call(prepayCall { owner }).with_value(amount);
        self.owner.send(call).await.context("could not top up").map(drop)
    }

    /// Sends `amount` of the prepaid balance to `recipient`, or with none all that no order needs. Returns
    /// what was sent.
    ///
    /// # Errors
    /// [`Error::PrepaidNotFree`], or [`Error::TakeBackBesideCommit`] while an order of the owner's is
    /// before its deadline.
    pub async fn take_back(&self, amount: Option<U256>, recipient: Address) -> Result<U256> {
        self.wallet.unfinished(&self.exchange.sync().await?.ledger)?;
        let ((held, kept), native) = (self.prepaid().await?, Token::native());
        let amount = amount.unwrap_or(held - kept);
        ensure!(
            amount <= held - kept,
            Error::PrepaidNotFree { free: native.amount(held - kept), kept: native.amount(kept) }
        );
        if !amount.is_zero() {
            let view = self.exchange.sync().await?;
            ensure!(!self.has_hidden_order(&view)?, Error::TakeBackBesideCommit);
            drop(view);
            let call = self.exchange.call(withdrawPrepaidCall { recipient, amount });
            self.owner.send(call).await.context("could not take the prepaid balance back")?;
        }
        Ok(amount)
    }

    /// What to warn of, if the balance does not cover `pending` beside the owner's other orders.
    pub(super) async fn shortfall(
        &self,
        view: &View,
        note: u32,
        pending: &PendingOrder,
    ) -> Result<Option<Warning>> {
        let held = self.exchange.prepaid(view, self.owner.address()).await?;
        // A journal that cannot be read must not hold up a reveal.
        let others = self.kept_for_others(view, Some(note)).unwrap_or_default();
        let (needed, native) =
            (others + self.cost(&self.intent(pending)?, pending), Token::native());
        let short =
            || Warning::ShortPrepaid { held: native.amount(held), needed: native.amount(needed) };
        Ok((held < needed).then(short))
    }

    /// Whether only the owner's own reveal would pay for and carry out the whole of `pending`.
    pub(super) async fn needs_owner(
        &self,
        view: &View,
        note: u32,
        pending: &PendingOrder,
    ) -> Result<bool> {
        Ok(pending.owner_reveals || self.shortfall(view, note, pending).await?.is_some())
    }

    /// The owner's orders in the journal that `view` shows as neither revealed nor over.
    pub(super) fn unrevealed(&self, view: &View) -> Result<Vec<Unrevealed>> {
        let mut orders = Vec::new();
        for (note, pending) in self.wallet.journal()?.orders {
            // An order that a snapshot skipped is long over.
            if !view.ledger.has(Wanted::Spending(self.serial(note))) {
                continue;
            }
            let Some(trade) = self.wallet.own_trade(&view.ledger, note)? else { continue };
            // A commit that does not open may be this order's.
            let is_sealed = trade.stage == Stage::Sealed
                || self.wallet.foreign_stake(&view.ledger, note).is_some();
            if trade.intent.owner == self.owner.address()
                && (is_sealed || !view.ledger.is_spent(self.serial(note)))
            {
                orders.push(Unrevealed { note, intent: trade.intent, is_sealed, pending });
            }
        }
        Ok(orders)
    }

    /// Whether a transaction of the owner's now would show whose an order is.
    fn has_hidden_order(&self, view: &View) -> Result<bool> {
        let is_hidden = |order: &Unrevealed| !order.is_sealed || view.state.phase == Phase::Commit;
        Ok(self.unrevealed(view)?.iter().any(is_hidden))
    }

    fn kept_for_others(&self, view: &View, note: Option<u32>) -> Result<U256> {
        let orders = self.unrevealed(view)?.into_iter();
        let others = orders.filter(|it| Some(it.note) != note && it.pending.is_prepaid());
        Ok(others.map(|order| self.cost(&order.intent, &order.pending)).sum())
    }

    fn cost(&self, intent: &Intent, pending: &PendingOrder) -> U256 {
        let params = self.exchange.params();
        let fee = pending.signature.as_ref().map_or(params.max_reveal_fee(), |it| it.fee.to());
        U256::from(fee) + if intent.renew { params.note_fees() } else { U256::ZERO }
    }
}
