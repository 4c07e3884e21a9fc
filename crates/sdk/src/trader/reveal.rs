//! Opening a sealed order, never early.

use std::borrow::Cow;

use alloy::primitives::U256;
use anyhow::{Context, Result, ensure};
use fairtradex_protocol::abi::{self, IFairTraDEX::revealOrderCall, Revert, SignedOrder};
use fairtradex_protocol::ledger::{Round, Spending};

use super::setup::Trader;
use crate::chain::{Call, ChainError};
use crate::error::Error;
use crate::exchange::{LEAF_GAS, View};
use crate::reveal;
use crate::version::Version;
use crate::wallet::{Intent, Journal, PendingOrder, renewal_index};

/// One of our orders, as it is committed on the chain.
struct Committed<'a> {
    intent: Intent,
    order: abi::Order,
    round: Cow<'a, Round>,
}

impl Trader {
    /// Reveals the order that spends `note`, if a confirmed block is past its round's commit deadline.
    /// Returns whether one was: until then, nothing is sent or simulated.
    pub async fn reveal(&self, note: u32) -> Result<bool> {
        let view = self.exchange.sync().await?;
        let Some(Committed { intent, order, round }) = self.committed(&view, note)? else {
            return Ok(false);
        };
        if round.orders.iter().any(|revealed| revealed.serial == order.serial) {
            return Ok(true);
        }
        let stored =
            self.wallet.journal()?.orders.get(&note).map_or(0, |pending| pending.confirmations);
        if !self
            .exchange
            .may_reveal(&view, round.commit_end, stored.max(self.confirmations))
            .await?
        {
            return Ok(false);
        }

        let leaf = self.prepare_reveal(&view, note, &intent);
        let leaf = self.wallet.flush().await.and(leaf);
        let leaf = leaf.unwrap_or_else(|error| {
            // A full disk must not cost the escrow.
            let progress = self.exchange.progress();
            progress.warn(format!("{}; revealing without renewal", progress.describe(&error)));
            None
        });
        self.send_reveal(order, leaf).await.context("could not reveal, and will keep trying")?;
        Ok(true)
    }

    /// Signs the reveal of the order that spends `note`, so that anyone may submit it for `fee`. The
    /// order is never committed again after this. The result shows the order and its owner: until the
    /// deadline it must not leave this machine unencrypted.
    ///
    /// # Errors
    /// If the commit is not on the chain, if its note cannot be [renewed by signature](renewal_index),
    /// or as [`reveal::sign_order`].
    pub async fn sign_reveal(&self, note: u32, fee: u128) -> Result<SignedOrder> {
        let view = self.exchange.sync().await?;
        let committed = self.committed(&view, note)?.map(|it| (it.intent, it.order));
        let (intent, order) =
            committed.context("a reveal is signed only once its commit is on the chain")?;
        drop(view);
        let mut leaf = U256::ZERO;
        if intent.renew {
            let renewal = renewal_index(note).context(
                "this note cannot be renewed by signature; reveal it from the owner's account",
            )?;
            leaf = self.wallet.keys().note(renewal).leaf();
        }
        let signed = reveal::sign_order(&self.exchange, &self.owner, order, leaf, fee).await?;
        self.wallet.update(|journal| {
            self.stop_committing(journal, note, &intent);
            Ok(())
        })?;
        self.wallet.flush().await.map(|()| signed)
    }

    fn committed<'a>(&self, view: &'a View, note: u32) -> Result<Option<Committed<'a>>> {
        let keys = self.wallet.keys();
        let Some(Spending::Committed(commit)) = view.ledger.spending(keys.note(note).serial())
        else {
            return Ok(None);
        };
        let (intent, order) = keys.open(commit).context("the commit is not this wallet's")?;
        self.check_owner(&intent)?;
        let round =
            view.ledger.borrow_round(commit.round).context("the round is missing from the logs")?;
        Ok(Some(Committed { intent, order, round }))
    }

    pub(super) fn check_owner(&self, intent: &Intent) -> Result<()> {
        ensure!(intent.owner == self.owner.address(), Error::WrongOwner { owner: intent.owner });
        Ok(())
    }

    /// Notes that the order is about to be public, so that it is never committed again.
    fn stop_committing<'a>(
        &self,
        journal: &'a mut Journal,
        note: u32,
        intent: &Intent,
    ) -> &'a mut PendingOrder {
        let pending =
            journal.orders.entry(note).or_insert_with(|| self.wallet.pending_order(intent));
        pending.give_up_at = 0;
        pending
    }

    /// Stops committing the order, and returns the leaf that renews its note. Every try gets the same
    /// leaf. Version 1 counts its indices up, so that older releases find its notes too.
    fn prepare_reveal(&self, view: &View, note: u32, intent: &Intent) -> Result<Option<U256>> {
        let on_chain = self.wallet.positions(&view.ledger);
        let derived = renewal_index(note).filter(|_| self.exchange.version() >= Version::V2);
        let renewal = self.wallet.update(|journal| {
            let kept = self.stop_committing(journal, note, intent).renewal;
            if !intent.renew || derived.is_some() {
                return Ok(derived.filter(|_| intent.renew));
            }
            let kept = kept.filter(|index| !on_chain.contains_key(index));
            let index = kept.unwrap_or_else(|| self.wallet.take_index(journal, &view.ledger));
            journal.orders.entry(note).and_modify(|pending| pending.renewal = Some(index));
            Ok(Some(index))
        })?;
        Ok(renewal.map(|index| self.wallet.keys().note(index).leaf()))
    }

    /// Tries what is least drastic first: as asked, then with approvals restored, then without the
    /// renewal, which needs no fees and lets the escrow fund a buy.
    async fn send_reveal(&self, order: abi::Order, leaf: Option<U256>) -> Result<(), ChainError> {
        let progress = self.exchange.progress();
        let call = |leaf: Option<U256>| {
            let call = revealOrderCall { order: order.clone(), newLeaf: leaf.unwrap_or_default() };
            let call = self.exchange.call(call);
            match leaf {
                Some(_) => {
                    Call { value: self.exchange.params().note_fees(), extra_gas: LEAF_GAS, ..call }
                }
                None => call,
            }
        };
        let unfunded = |sent: &Result<_, ChainError>| {
            sent.as_ref().is_err_and(|error| {
                matches!(error, ChainError::NoGasMoney(_))
                    || matches!(
                        error.revert(),
                        Some(Revert::TransferFailed(_) | Revert::ShortDeposit(_))
                    )
            })
        };

        let mut sent = self.owner.send(call(leaf)).await;
        if unfunded(&sent) && self.exchange.approve(&self.owner).await.is_ok() {
            sent = self.owner.send(call(leaf)).await;
        }
        if unfunded(&sent) && leaf.is_some() {
            self.owner.send(call(None)).await?;
            progress.warn("the renewal could not be funded, so the escrow was returned instead");
        } else {
            sent?;
        }
        progress.step("revealed the order");
        Ok(())
    }
}
