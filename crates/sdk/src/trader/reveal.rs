//! Revealing an order from the owner's own account, never early.

use alloy::primitives::U256;
use anyhow::{Context, Result};
use fairtradex_protocol::abi::{IFairTraDEX::revealOrderCall, Revert};

use super::order::Committed;
use super::setup::Trader;
use super::step::OrderStep;
use crate::chain::{Call, ChainError};
use crate::exchange::{LEAF_GAS, View};
use crate::reveal::{self, BatchSender};
use crate::version::Version;
use crate::wallet::renewal_index;

/// After this many renewals in a row were displaced, the account is too busy for one.
const RENEWAL_TRIES: u32 = 5;

impl Trader {
    /// Reveals the order that spends `note` from the owner's account, if a confirmed block is past its
    /// round's commit deadline. Returns whether one was: until then, nothing is sent or simulated.
    pub async fn reveal(&self, note: u32) -> Result<bool> {
        let _turn = self.owner_turn.lock().await;
        let view = self.sync_note(note).await?;
        let Some(committed) = self.committed(&view, note)? else { return Ok(false) };
        if committed.is_revealed {
            return Ok(true);
        }
        if !self.may_reveal(&view, &committed).await? {
            return Ok(false);
        }
        drop(view);

        self.report(note, OrderStep::Revealing { by_owner: true });
        let (progress, mut renew) = (self.exchange.progress(), committed.intent.renew);
        if let Err(error) = self.stop_committing(&committed, |_| ()).await {
            // A full disk must not cost the escrow.
            progress.warn(format!("{}; revealing without renewal", progress.describe(&error)));
            renew = false;
        }
        let sent = Box::pin(self.reveal_somehow(&committed, renew)).await;
        sent.context("could not reveal, and will keep trying")?;
        progress.step("revealed the order");
        Ok(true)
    }

    pub(super) async fn may_reveal(&self, view: &View, order: &Committed) -> Result<bool> {
        let stored = self.pending(order.note).map_or(0, |pending| pending.confirmations);
        let confirmations = stored.max(self.confirmations);
        Ok(self.exchange.may_reveal(view, order.commit_end, confirmations).await?)
    }

    /// Tries what is least drastic first: as asked, then with the approval restored, then without the
    /// renewal, which needs no fees and lets the escrow fund a buy.
    async fn reveal_somehow(&self, order: &Committed, renew: bool) -> Result<()> {
        let mut sent = self.send_or_sign(order, renew).await;
        if is_unfunded(&sent) && self.approve_again(order).await.unwrap_or(false) {
            sent = self.send_or_sign(order, renew).await;
        }
        let cause = match &sent {
            _ if !renew => return sent,
            _ if is_unfunded(&sent) => "the renewal could not be funded",
            _ if is_displaced(&sent) => "the account kept sending other transactions",
            _ => return sent,
        };
        self.send_or_sign(order, false).await?;
        self.exchange.progress().warn(format!("{cause}, so the escrow was returned instead"));
        Ok(())
    }

    /// If only the refund cannot be sent, the owner submits its own signature instead, for no fee. The
    /// refund then becomes a credit.
    async fn send_or_sign(&self, committed: &Committed, renew: bool) -> Result<()> {
        let (exchange, sent) = (&self.exchange, Box::pin(self.send_reveal(committed, renew)).await);
        if renew || !failure(&sent).is_some_and(|it| reveal::only_refund_failed(exchange, it)) {
            return sent;
        }
        let order = committed.order.clone();
        let signed = [reveal::sign_order(exchange, &self.owner, order, U256::ZERO, 0).await?];
        let batches = BatchSender::new(exchange.clone(), self.owner.clone())?;
        Box::pin(batches.reveal_orders(committed.round, &signed)).await?.of_one().map(drop)
    }

    /// An order is revealed only once, so a reveal is safe to repeat unless it has a counted leaf.
    async fn send_reveal(&self, committed: &Committed, renew: bool) -> Result<()> {
        let value = if renew { self.exchange.params().note_fees() } else { U256::ZERO };
        let call = |leaf| {
            let call = revealOrderCall { order: committed.order.clone(), newLeaf: leaf };
            self.exchange.call(call).with_value(value)
        };
        // Version 1 counts its indices up, so that older releases find its notes too.
        let derived =
            renewal_index(committed.note).filter(|_| self.exchange.version() >= Version::V2);
        let call = match derived {
            _ if !renew => call(U256::ZERO),
            Some(index) => {
                Call { extra_gas: LEAF_GAS, ..call(self.wallet.keys().note(index).leaf()) }
            }
            None => {
                for _ in 1..RENEWAL_TRIES {
                    match self.send_new_leaf(&call).await?.outcome {
                        Err(ChainError::Displaced(_)) => {}
                        outcome => return Ok(outcome.map(drop)?),
                    }
                }
                return Ok(self.send_new_leaf(&call).await?.outcome.map(drop)?);
            }
        };
        Ok(self.owner.send_repeatable(call).await.map(drop)?)
    }

    /// Returns whether the approval was missing. Its owner has taken it away, so it is given back for no
    /// more than the order needs.
    async fn approve_again(&self, committed: &Committed) -> Result<bool, ChainError> {
        let (order, spender) = (committed.intent.order, self.exchange.deployment().address);
        let (token, amount) = (self.exchange.token_spent(order.side), U256::from(order.amount));
        let approved = token.approve_at_least(&self.owner, spender, amount, amount).await?;
        if approved {
            self.exchange.progress().warn(format!(
                "the exchange's approval had been revoked, so it was approved again for this order's {}",
                token.show(amount)
            ));
        }
        Ok(approved)
    }
}

fn failure(sent: &Result<()>) -> Option<&ChainError> {
    sent.as_ref().err()?.downcast_ref()
}

fn is_displaced(sent: &Result<()>) -> bool {
    matches!(failure(sent), Some(ChainError::Displaced(_)))
}

fn is_unfunded(sent: &Result<()>) -> bool {
    failure(sent).is_some_and(|error| {
        matches!(error, ChainError::NoGasMoney(_))
            || matches!(error.revert(), Some(Revert::TransferFailed(_) | Revert::ShortDeposit(_)))
    })
}
