//! A client: notes, and orders from the first check to the fill.
//!
//! Two rules shape everything here. An order that may be on the chain is followed until it is paid or
//! can no longer land, because an unrevealed one loses its escrow. And until a block past the commit
//! deadline has been seen, nothing that leaves this machine depends on the order.

mod checks;
mod commit;
mod expiry;
mod follow;
mod notes;
mod reveal;

use std::sync::Arc;
use std::time::Duration;

use alloy::primitives::U256;
use anyhow::{Context, Result, ensure};
use fairtradex_auction::{Order, Price, Side};
use fairtradex_circuits::Prover;

use crate::abi::Spend;
use crate::chain::Sender;
use crate::exchange::{Exchange, View, wall_clock};
use crate::relayer::Routes;
use crate::wallet::{Intent, Ticket, Trade, Wallet};

/// An order to place.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Request {
    /// What to trade.
    pub order: Order,
    /// Whether to keep the escrow behind a new note.
    pub renew: bool,
    /// How long to keep trying to commit it.
    pub timeout: Duration,
    /// What the user takes the price to be, if they have said.
    pub reference: Option<Price>,
}

impl Request {
    /// An order that renews its note, and is tried for ten minutes.
    pub fn new(order: Order) -> Self {
        Self { order, renew: true, timeout: Duration::from_secs(600), reference: None }
    }
}

/// The limit that is `ppm` parts per million worse than `reference`, rounded towards it.
pub fn limit_from_slippage(side: Side, reference: Price, ppm: u128) -> Result<Price> {
    ensure!(ppm < 1_000_000, "slippage must be under 100%");
    let allowance = u64::try_from(u128::from(reference.ticks()) * ppm / 1_000_000)?;
    let ticks = if side == Side::Buy {
        reference.ticks() + allowance
    } else {
        reference.ticks() - allowance
    };
    Ok(Price::new(ticks).unwrap_or(Price::MAX))
}

/// Trades for one wallet, from one account.
#[derive(Clone)]
pub struct Trader {
    exchange: Exchange,
    wallet: Wallet,
    owner: Sender,
    prover: Arc<Prover>,
    routes: Routes,
    submitter: Option<Sender>,
    confirmations: u64,
}

impl Trader {
    /// `owner` funds, reveals and is paid. The prover's key is checked before a note is made or spent;
    /// revealing needs no proof, so a lost key never stands in its way.
    pub fn new(exchange: Exchange, wallet: Wallet, owner: Sender, prover: Arc<Prover>) -> Self {
        Self {
            exchange,
            wallet,
            owner,
            prover,
            routes: Routes::default(),
            submitter: None,
            confirmations: 1,
        }
    }

    /// Commits and withdraws through these relayers.
    #[must_use]
    pub fn with_routes(self, routes: Routes) -> Self {
        Self { routes, ..self }
    }

    /// Sends from `submitter` when no relayer serves.
    ///
    /// # Errors
    /// If it is the owner, whose address would then be on the commit.
    pub fn with_submitter(self, submitter: Sender) -> Result<Self> {
        ensure!(
            submitter.address() != self.owner.address(),
            "the submitter is the trading account itself, which would show whose order it is; use another account"
        );
        Ok(Self { submitter: Some(submitter), ..self })
    }

    /// Believes a block only once it has this many confirmations, itself included.
    #[must_use]
    pub fn with_confirmations(self, confirmations: u64) -> Self {
        Self { confirmations, ..self }
    }

    /// The exchange that it trades on.
    pub fn exchange(&self) -> &Exchange {
        &self.exchange
    }

    /// Its wallet.
    pub fn wallet(&self) -> &Wallet {
        &self.wallet
    }

    /// The account that funds, reveals and is paid.
    pub fn owner(&self) -> &Sender {
        &self.owner
    }

    /// The whole trade: [`place`](Self::place), then [`follow`](Self::follow).
    pub async fn trade(&self, request: &Request) -> Result<Trade> {
        self.follow(self.place(request).await?).await
    }

    /// Checks an order, and keeps a note for it in the journal. Returns that note's index, which names
    /// the order from here on. Nothing is sent yet.
    pub async fn place(&self, request: &Request) -> Result<u32> {
        let view = self.exchange.sync().await?;
        let notes = self.wallet.notes(&view.ledger)?;
        let mut free = notes.iter().filter(|note| note.is_free()).map(|note| note.index).peekable();
        let no_note = "this wallet has no free note; run `fairtradex register`";
        free.peek().context(no_note)?;
        self.check(&view, request).await?;

        let intent =
            Intent { order: request.order, owner: self.owner.address(), renew: request.renew };
        let ticket = Ticket {
            give_up_at: wall_clock().saturating_add(request.timeout.as_secs()),
            routes: self.routes.clone(),
            confirmations: self.confirmations,
            ..self.wallet.ticket(&intent)
        };
        self.wallet.update(|journal| {
            let note = free.find(|note| !journal.tickets.contains_key(note)).context(no_note)?;
            journal.tickets.insert(note, ticket);
            Ok(note)
        })
    }

    /// Proves that a note is under the newest checkpoint, once that root has been checked.
    async fn prove(&self, view: &View, note: u32, binding: U256, expiry: u64) -> Result<Spend> {
        self.exchange.check_key(self.prover.verifying_key())?;
        let position = self.position(view, note)?;
        let path = view.ledger.path(position)?.context("the note is not in a checkpoint yet")?;
        let (prover, note, root) = (self.prover.clone(), self.wallet.keys().note(note), path.root);
        let serial = note.serial();
        let proof =
            tokio::task::spawn_blocking(move || prover.prove(&note, &path, binding)).await??;
        Ok(Spend { proof: proof.0, root, serial, expiry })
    }

    fn position(&self, view: &View, note: u32) -> Result<usize> {
        let position = self.wallet.positions(&view.ledger).get(&note).copied();
        position.context("the note is not on the chain")
    }

    /// The account for steps that come before a commit, where the owner's address is best not seen.
    fn helper(&self) -> &Sender {
        self.submitter.as_ref().unwrap_or(&self.owner)
    }
}
