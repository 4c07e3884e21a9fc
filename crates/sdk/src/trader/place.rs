//! The start and the end of a trade.

use anyhow::{Result, bail, ensure};

use super::request::Request;
use super::setup::Trader;
use crate::error::Error;
use crate::wallet::{Intent, PendingOrder, Stage, Trade};

impl Trader {
    /// The whole trade: [`place`](Self::place), then [`follow`](Self::follow).
    pub async fn trade(&self, request: &Request) -> Result<Trade> {
        self.follow(self.place(request).await?).await
    }

    /// Checks an order, and keeps a note for it in the journal. Returns that note's index, which names
    /// the order from here on. Nothing is sent yet.
    ///
    /// # Errors
    /// [`Error::NoFreeNote`], [`Error::WrongProvingKey`], [`Error::OrderTooLarge`],
    /// [`Error::InsufficientBalance`], [`Error::NotApproved`] or [`Error::NoRelayer`].
    pub async fn place(&self, request: &Request) -> Result<u32> {
        let view = self.exchange.sync().await?;
        let notes = self.wallet.notes(&view.ledger)?;
        let free: Vec<_> =
            notes.iter().filter(|note| note.is_free()).map(|note| note.index).collect();
        ensure!(!free.is_empty(), Error::NoFreeNote);
        self.check(&view, request).await?;

        let intent =
            Intent { order: request.order, owner: self.owner.address(), renew: request.renew };
        let pending = PendingOrder {
            give_up_at: self.exchange.clock().unix_time().saturating_add(request.timeout.as_secs()),
            routes: self.routes.clone(),
            confirmations: self.confirmations,
            ..self.wallet.pending_order(&intent)
        };
        let note = self.wallet.update(|journal| {
            let note = free
                .into_iter()
                .find(|note| !journal.orders.contains_key(note))
                .ok_or(Error::NoFreeNote)?;
            journal.orders.insert(note, pending);
            Ok(note)
        })?;
        self.relayer_answers().remove(&note);
        Ok(note)
    }

    /// Turns a trade that [`follow`](Self::follow) returned into an error, if it ended badly.
    ///
    /// # Errors
    /// [`Error::Forfeited`], or [`Error::NotCommitted`] with each relayer's own reason. A relayer that took
    /// the commit is asked what became of it.
    pub async fn check_outcome(&self, trade: &Trade) -> Result<()> {
        match trade.stage {
            Stage::Forfeited => bail!(Error::Forfeited),
            Stage::Uncommitted => {
                let serial = self.wallet.keys().note(trade.note).serial().into();
                let answers = self.relayer_answers().get(&trade.note).cloned().unwrap_or_default();
                let mut failures = Vec::new();
                for answer in answers.into_values() {
                    failures.push(match answer {
                        Ok(relayer) => relayer.why_not_landed(serial).await,
                        Err(failure) => failure,
                    });
                }
                bail!(Error::NotCommitted { failures })
            }
            _ => Ok(()),
        }
    }
}
