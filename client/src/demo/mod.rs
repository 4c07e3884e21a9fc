//! Playing a book on a local chain, with the same trader, maker, relayer and keeper that users run.

mod cast;
mod gas;
mod plan;
mod round;

use std::collections::BTreeMap;
use std::num::NonZeroU32;
use std::sync::{Arc, Mutex, PoisonError};

use alloy::primitives::U256;
use anyhow::{Context, Result, ensure};
use fairtradex_auction::Side;

use crate::audit;
use crate::book::{BookFile, Row};
use crate::deployment::Edition;
use crate::local;
use crate::progress::{Level, Progress};
use crate::report::Report;
use cast::Cast;

pub use gas::{Gas, Step, Usage};

/// The book that is played when none is given.
pub const SAMPLE_BOOK: &str = include_str!("sample.csv");

/// How to play a book.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Stylus on the devnet, or Solidity on Anvil.
    pub edition: Edition,
    /// Whether a Stylus program is in the chain's cache.
    pub cached: bool,
    /// Play this many rounds, renewing at every reveal. With none, play one and return the escrows.
    pub rounds: Option<NonZeroU32>,
    /// How to start the chain.
    pub chain: local::Options,
}

impl Options {
    /// One round on `edition`, cached.
    pub fn new(edition: Edition) -> Self {
        Self { edition, cached: true, rounds: None, chain: local::Options::default() }
    }
}

/// A round that was played.
#[non_exhaustive]
pub struct Played {
    /// What the chain's events say, checked against token balances and against clearing offline.
    pub report: Report,
    /// What it cost each participant.
    pub gas: Gas,
    /// What each step cost in all.
    pub steps: BTreeMap<Step, Usage>,
}

/// Plays `book` with an account and a real proof for each order, and returns every round.
///
/// # Errors
/// If no instance can take the book, or the chain's result differs from the offline one.
pub async fn play(book: &BookFile, options: &Options, progress: &Progress) -> Result<Vec<Played>> {
    let params = plan::params_for(book)?;
    // Participants warn of small crowds, which is noise here. Their last word matters only on failure.
    let last_warning = Arc::new(Mutex::new(None));
    let heard = last_warning.clone();
    let warnings = Progress::new(move |level, message| {
        if level == Level::Warning {
            *heard.lock().unwrap_or_else(PoisonError::into_inner) = Some(message.to_owned());
        }
    });
    let cast = Cast::assemble(book, params, options, progress, warnings).await?;
    let played = play_rounds(&cast, book, options, progress).await;
    if let (Err(_), Some(warning)) =
        (&played, last_warning.lock().unwrap_or_else(PoisonError::into_inner).take())
    {
        progress.warn(warning);
    }
    played
}

async fn play_rounds(
    cast: &Cast,
    book: &BookFile,
    options: &Options,
    progress: &Progress,
) -> Result<Vec<Played>> {
    let (chain, renew) = (cast.exchange.chain(), options.rounds.is_some());
    let mut first_block = chain.head().await?.number + 1;
    cast.register(progress).await?;

    let mut played = Vec::new();
    for number in 1..=options.rounds.map_or(1, NonZeroU32::get) {
        if renew {
            progress.step(format!("round {number}"));
        }
        let before = cast.balances().await?;
        cast.play(book, renew, progress).await?;
        let report = read_back(cast, book, number.into()).await?;
        let escrow_back = if renew { 0 } else { cast.exchange.params().clientEscrow };
        ensure!(
            cast.balances().await? == balances_after(before, &report, escrow_back),
            "token balances do not match the fills that the exchange logged"
        );

        let last_block = chain.head().await?.number;
        let steps = gas::measure(&cast.exchange, first_block..=last_block).await?;
        let gas = Gas::average(&steps, cast.traders.len(), cast.makers.len());
        played.push(Played { report, gas, steps });
        first_block = last_block + 1;
    }
    progress.step("the fills in the chain's events match every token balance");
    Ok(played)
}

async fn read_back(cast: &Cast, book: &BookFile, number: u64) -> Result<Report> {
    let round = cast.exchange.sync().await?.ledger.round(number);
    let round = round.filter(|round| round.finished).context("the round did not finish")?;
    let report = Report::new(book.clone(), round.winner(), round.price(), |row| {
        audit::paid(&round, row).unwrap_or_default()
    });
    ensure!(
        report == Report::clear(book.clone())?,
        "the chain's result differs from clearing the book offline"
    );
    let deployment = cast.exchange.deployment();
    Ok(report.with_symbols(&deployment.base.symbol, &deployment.quote.symbol))
}

/// Every account's quote and base, moved on by the report's fills.
fn balances_after(
    mut balances: Vec<[U256; 2]>,
    report: &Report,
    escrow_back: u128,
) -> Vec<[U256; 2]> {
    let book = report.book();
    for (&row, fill) in book.rows().iter().zip(report.fills()) {
        let (account, escrow) = match row {
            Row::Order(index) => (index, escrow_back),
            Row::Market(index, _) => (book.orders().len() + index, 0),
        };
        let [quote, base] = &mut balances[account];
        *quote += U256::from(escrow);
        let (spent, received) =
            if book.order(row).side == Side::Buy { (quote, base) } else { (base, quote) };
        *spent -= U256::from(fill.spent);
        *received += U256::from(fill.received);
    }
    balances
}
