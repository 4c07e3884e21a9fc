//! The start and the end of a trade.

use anyhow::{Result, anyhow, ensure};

use super::request::Request;
use super::setup::{Obstacle, Trader};
use super::step::OrderStep;
use crate::error::Error;
use crate::wallet::{Intent, PendingOrder, RevealMode, Stage, Trade};

impl Trader {
    /// The whole trade: [`place`](Self::place), then [`follow`](Self::follow).
    pub async fn trade(&self, request: &Request) -> Result<Trade> {
        self.follow(Box::pin(self.place(request)).await?).await
    }

    /// Checks an order, has it signed if it is to have an envelope, and keeps a note for it in the
    /// journal. Returns that note's index, which names the order from here on. Nothing is sent yet.
    ///
    /// # Errors
    /// [`Error::NoFreeNote`], [`Error::WrongProvingKey`], [`Error::OrderTooLarge`],
    /// [`Error::InsufficientBalance`], [`Error::NotApproved`], [`Error::TokenUnusable`],
    /// [`Error::NoRelayer`], or [`ChainError::Unsigned`](crate::chain::ChainError::Unsigned).
    pub async fn place(&self, request: &Request) -> Result<u32> {
        let view = self.exchange.sync().await?;
        let notes = self.wallet.notes(&view.ledger)?;
        let free: Vec<_> =
            notes.iter().filter(|note| note.is_free()).map(|note| note.index).collect();
        let first = *free.first().ok_or(Error::NoFreeNote)?;

        let intent =
            Intent { order: request.order, owner: self.owner.address(), renew: request.renew };
        let mut pending = PendingOrder {
            routes: self.routes.clone(),
            confirmations: self.confirmations,
            marks_commits: true,
            mode: request.mode,
            ..self.wallet.pending_order(&intent)
        };
        self.check(&view, first, request, &mut pending).await?;
        let has_envelope = matches!(request.mode, RevealMode::SafetyNet | RevealMode::Detach)
            && self.exchange.check_signed_reveals().is_ok()
            && self.exchange.beacon().is_some();

        // Another process may take a note at any moment, even while the owner is signing for it.
        for note in free {
            if self.pending(note).is_some() {
                continue;
            }
            pending.signature = None;
            if has_envelope && self.signed_leaf(note, request.renew).is_ok() {
                let relayers = self.relayers(&self.routes, note)?;
                pending.signature = Some(self.sign_ahead(note, &pending, &relayers).await?);
            }
            let now = self.exchange.clock().unix_time();
            pending.give_up_at = now.saturating_add(request.timeout.as_secs());
            let is_ours = self.wallet.update(|journal| {
                let stored = journal.orders.entry(note).or_insert_with(|| pending.clone());
                Ok(stored.memo == pending.memo)
            })?;
            if is_ours {
                self.setbacks().remove(&note);
                self.forbid_keeping(note);
                self.report(note, OrderStep::Placed);
                return Ok(note);
            }
        }
        Err(Error::NoFreeNote.into())
    }

    /// Turns a trade that [`follow`](Self::follow) returned into an error, if it ended badly.
    ///
    /// # Errors
    /// [`Error::Forfeited`]; whatever check last stopped a commit, such as [`Error::TokenUnusable`]; or
    /// [`Error::NotCommitted`] with each relayer's own reason. A relayer that took the commit is asked
    /// what became of it.
    pub async fn check_outcome(&self, trade: &Trade) -> Result<()> {
        ensure!(trade.stage != Stage::Forfeited, Error::Forfeited);
        if trade.stage != Stage::Uncommitted {
            return Ok(());
        }
        let setbacks = self.setbacks().get(&trade.note).cloned().unwrap_or_default();
        if let Some(Obstacle::Check(error)) = setbacks.obstacle {
            return Err(anyhow!(error).context("the order was not committed"));
        }
        let mut failures = Vec::new();
        for answer in setbacks.relayers.into_values() {
            failures.push(match answer {
                Ok(relayer) => relayer.why_not_landed(self.serial(trade.note).into()).await,
                Err(failure) => failure,
            });
        }
        let cause = match setbacks.obstacle {
            Some(Obstacle::Other(cause)) => cause,
            _ if failures.is_empty() => {
                "no round had room for its note before the timeout".to_owned()
            }
            _ => return Err(Error::NotCommitted { failures }.into()),
        };
        Err(anyhow!(cause).context(Error::NotCommitted { failures }))
    }
}
