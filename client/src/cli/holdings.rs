//! How a wallet's notes, balances and credits are shown.

use std::fmt;

use alloy::primitives::Address;
use anyhow::Result;
use serde::Serialize;

use crate::token::Token;
use crate::trader::Trader;
use crate::version::Version;
use crate::wallet::NoteStatus;

#[derive(Serialize)]
pub struct Holdings {
    account: Address,
    balances: Vec<Amount>,
    credits: Vec<Amount>,
    /// None on version 1, which has no prepaid balances.
    prepaid: Option<Prepaid>,
    escrow: Amount,
    notes: Vec<Note>,
}

#[derive(Serialize)]
pub struct Amount {
    amount: String,
    symbol: String,
}

/// A prepaid balance, and what it buys.
#[derive(Serialize)]
pub struct Prepaid {
    #[serde(flatten)]
    balance: Amount,
    /// How many more trades it is sure to cover, beyond the orders that are not revealed yet. None if
    /// trades cost nothing.
    trades: Option<u64>,
    trade_cost: Amount,
}

#[derive(Serialize)]
struct Note {
    note: usize,
    status: NoteStatus,
    /// Whether it was spent in logs that have not been read, so that it may have been withdrawn.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    unread: bool,
}

impl Amount {
    pub fn new(token: &Token, atoms: impl crate::units::Atoms) -> Self {
        Self { amount: token.format(atoms), symbol: token.symbol.clone() }
    }
}

impl Prepaid {
    pub async fn read(trader: &Trader) -> Result<Self> {
        let ((held, kept), cost) = (trader.prepaid().await?, trader.trade_cost());
        Ok(Self {
            balance: Amount::new(&Token::native(), held),
            trades: (held - kept).checked_div(cost).map(|trades| trades.saturating_to()),
            trade_cost: Amount::new(&Token::native(), cost),
        })
    }
}

impl Holdings {
    pub async fn read(trader: &Trader) -> Result<Self> {
        let (exchange, account) = (trader.exchange(), trader.owner().address());
        let view = exchange.sync().await?;
        let (mut balances, mut credits) = (Vec::new(), Vec::new());
        for token in exchange.deployment().assets() {
            balances.push(Amount::new(&token, token.balance(exchange.chain(), account).await?));
            let credit = exchange.credit(&view, account, token.address).await?;
            credits.extend((!credit.is_zero()).then(|| Amount::new(&token, credit)));
        }
        let notes = trader.wallet().notes(&view.ledger)?.into_iter();
        let notes = notes
            .map(|it| Note { note: it.position, status: it.status, unread: it.unread })
            .collect();
        drop(view);
        let escrow = Amount::new(&exchange.deployment().quote, exchange.params().clientEscrow);
        let prepaid = match exchange.version() {
            Version::V1 => None,
            _ => Some(Prepaid::read(trader).await?),
        };
        Ok(Self { account, balances, credits, prepaid, escrow, notes })
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.amount, self.symbol)
    }
}

impl fmt::Display for Prepaid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { balance, trades, trade_cost } = self;
        match trades {
            Some(trades) => {
                write!(f, "prepaid trades: {trades} ({balance}, at up to {trade_cost} each)")
            }
            None => write!(f, "prepaid: {balance}; trades cost nothing here"),
        }
    }
}

impl fmt::Display for Holdings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let balances: Vec<_> = self.balances.iter().map(Amount::to_string).collect();
        writeln!(f, "account {}: {}", self.account, balances.join(", "))?;
        for credit in &self.credits {
            writeln!(f, "credit of {credit}: run `fairtradex claim`")?;
        }
        if let Some(prepaid) = &self.prepaid {
            writeln!(f, "{prepaid}")?;
        }
        let mut unspent = 0;
        for Note { note, status, .. } in &self.notes {
            let status = match status {
                NoteStatus::New => "waiting for a checkpoint",
                NoteStatus::Live => "ready",
                NoteStatus::InUse => "kept for an order",
                NoteStatus::Traded | NoteStatus::Withdrawn => continue,
            };
            unspent += 1;
            writeln!(f, "note {note}: {}, {status}", self.escrow)?;
        }
        write!(f, "notes: {unspent} unspent, {} spent", self.notes.len() - unspent)
    }
}
