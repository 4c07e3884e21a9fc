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
    prepaid: Option<Amount>,
    escrow: Amount,
    notes: Vec<Note>,
}

#[derive(Serialize)]
pub struct Amount {
    amount: String,
    symbol: String,
}

#[derive(Serialize)]
struct Note {
    note: usize,
    status: NoteStatus,
}

impl Amount {
    pub fn new(token: &Token, atoms: impl crate::units::Atoms) -> Self {
        Self { amount: token.format(atoms), symbol: token.symbol.clone() }
    }
}

impl Holdings {
    pub async fn read(trader: &Trader) -> Result<Self> {
        let (exchange, account) = (trader.exchange(), trader.owner().address());
        let ledger = exchange.sync().await?.ledger;
        let (mut balances, mut credits) = (Vec::new(), Vec::new());
        for token in exchange.deployment().assets() {
            balances.push(Amount::new(&token, token.balance(exchange.chain(), account).await?));
            let credit = ledger.credit(account, token.address);
            credits.extend((!credit.is_zero()).then(|| Amount::new(&token, credit)));
        }
        let notes = trader.wallet().notes(&ledger)?.into_iter();
        let notes = notes.map(|note| Note { note: note.position, status: note.status }).collect();
        let escrow = Amount::new(&exchange.deployment().quote, exchange.params().clientEscrow);
        let prepaid = (exchange.version() >= Version::V2)
            .then(|| Amount::new(&Token::native(), ledger.prepaid(account)));
        Ok(Self { account, balances, credits, prepaid, escrow, notes })
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.amount, self.symbol)
    }
}

impl fmt::Display for Holdings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let balances: Vec<_> = self.balances.iter().map(Amount::to_string).collect();
        writeln!(f, "account {}: {}", self.account, balances.join(", "))?;
        for credit in &self.credits {
            writeln!(f, "credit of {credit}: run `fairtradex claim`")?;
        }
        if let Some(prepaid) = self.prepaid.as_ref().filter(|prepaid| prepaid.amount != "0") {
            writeln!(f, "prepaid for signed reveals: {prepaid}")?;
        }
        let mut unspent = 0;
        for Note { note, status } in &self.notes {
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
