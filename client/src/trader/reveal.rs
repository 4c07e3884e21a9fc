//! Opening a sealed order, never early.

use alloy::primitives::U256;
use anyhow::{Context, Result, ensure};

use super::{LEAF_GAS, Trader};
use crate::abi::{self, IFairTraDEX::revealOrderCall, Revert};
use crate::chain::{Call, ChainError};
use crate::exchange::View;
use crate::ledger::Spending;
use crate::wallet::Intent;

impl Trader {
    /// Reveals the order that spends `note`, if a confirmed block is past its round's commit deadline.
    /// Returns whether one was: until then, nothing is sent or simulated.
    pub async fn reveal(&self, note: u32) -> Result<bool> {
        let view = self.exchange.sync().await?;
        let keys = self.wallet.keys();
        let Some(Spending::Committed(commit)) = view.ledger.spending(keys.note(note).serial())
        else {
            return Ok(false);
        };
        let (intent, order) = keys.open(commit).context("the commit is not this wallet's")?;
        self.check_owner(&intent)?;
        let round =
            view.ledger.round(commit.round).context("the round is missing from the logs")?;
        let stored =
            self.wallet.journal()?.tickets.get(&note).map_or(0, |ticket| ticket.confirmations);
        if !self
            .exchange
            .may_reveal(&view, round.commit_end, stored.max(self.confirmations))
            .await?
        {
            return Ok(false);
        }

        let leaf = self.prepare_reveal(&view, note, &intent);
        let leaf = leaf.unwrap_or_else(|error| {
            // A full disk must not cost the escrow.
            self.exchange.progress().warn(format!("{error:#}; revealing without renewal"));
            None
        });
        self.send_reveal(order, leaf).await.context("could not reveal, and will keep trying")?;
        Ok(true)
    }

    pub(super) fn check_owner(&self, intent: &Intent) -> Result<()> {
        ensure!(
            intent.owner == self.owner.address(),
            "an order is sealed for account {}, and only that account can reveal it; run `fairtradex resume` with its key now",
            intent.owner
        );
        Ok(())
    }

    /// Notes that the order is about to be public, so that it is never committed again, and returns
    /// the leaf that renews its note. Every try gets the same leaf.
    fn prepare_reveal(&self, view: &View, note: u32, intent: &Intent) -> Result<Option<U256>> {
        let on_chain = self.wallet.positions(&view.ledger);
        self.wallet.update(|journal| {
            let mut ticket =
                journal.tickets.remove(&note).unwrap_or_else(|| self.wallet.ticket(intent));
            ticket.give_up_at = 0;
            if intent.renew && ticket.renewal.is_none_or(|index| on_chain.contains_key(&index)) {
                ticket.renewal = Some(self.wallet.take_index(journal, &view.ledger));
            }
            let leaf = ticket.renewal.map(|index| self.wallet.keys().note(index).leaf());
            journal.tickets.insert(note, ticket);
            Ok(leaf)
        })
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
