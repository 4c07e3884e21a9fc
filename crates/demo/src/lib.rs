//! Playing a book on a local chain, with the same trader, maker, relayer and keeper that users run.
//!
//! Clients prepay when they register, and sign their reveals, which the relayer's account submits in
//! batches. Everyone stays, so the envelopes are safety nets: real ones, for the local beacon, which
//! nobody needs to open.

pub mod beacon;
mod gas;
pub mod local;
mod options;
mod participants;
mod plan;
pub mod playground;
mod round;

use std::collections::BTreeMap;
use std::num::NonZeroU32;
use std::sync::{Arc, Mutex, PoisonError};

use alloy::primitives::U256;
use anyhow::{Context, Result, ensure};
use fairtradex_analysis::audit;
use fairtradex_analysis::book::{BookFile, Row};
use fairtradex_analysis::report::Report;
use fairtradex_auction::Side;
use fairtradex_deploy as deploy;
use fairtradex_protocol::abi::Params;
use fairtradex_sdk::progress::{Level, Progress};
use fairtradex_sdk::token::Token;

use gas::Costs;
use local::LocalChain;
use participants::Participants;

pub use gas::{Gas, Step, Usage};
pub use options::{Funding, Options};
pub use plan::BookTooLarge;

/// The book that is played when none is given.
pub const SAMPLE_BOOK: &str = include_str!("sample.csv");

/// A round that was played.
#[non_exhaustive]
pub struct Played {
    /// What the chain's events say, checked against token balances and against clearing offline.
    pub report: Report,
    /// What it cost each participant.
    pub gas: Gas,
    /// What each step cost in all.
    pub steps: BTreeMap<Step, Usage>,
    /// The part of [`Step::Commit`] that posted the clients' envelopes.
    pub envelopes: Usage,
    /// The part of [`Step::MakerCommit`] that posted the makers' envelopes.
    pub maker_envelopes: Usage,
}

/// Plays `book` with an account and a real proof for each order, and returns every round.
///
/// # Errors
/// If no instance can take the book, or the chain's result differs from the offline one.
pub async fn play(book: &BookFile, options: &Options, progress: &Progress) -> Result<Vec<Played>> {
    // A book that cannot be played is refused before a chain is started for it.
    plan::params_for(book)?;
    let local = LocalChain::start(options.edition, options.chain.clone()).await?;
    let (deployer, scale) = (local.account(0)?, book.scale());
    let base = deploy::test_token(&deployer, "Test base", "WETH", scale.base_decimals()).await?;
    let quote = deploy::test_token(&deployer, "Test quote", "USDC", scale.quote_decimals()).await?;
    let fund = async |funding: &Funding| {
        deploy::mint(&deployer, &base, &funding.accounts, funding.base).await?;
        deploy::mint(&deployer, &quote, &funding.accounts, funding.quote).await
    };
    play_on(&local, [&base, &quote], fund, book, options, progress).await
}

/// As [`play`], on a chain that the caller has started, with the caller's `base` and `quote` tokens.
/// `fund` is called once, to hand them out. The chain's first three accounts deploy, relay and keep, and
/// [`Options::chain`] is not used.
///
/// # Errors
/// As [`play`], or if the tokens' decimals are not the book's.
pub async fn play_on(
    local: &LocalChain,
    [base, quote]: [&Token; 2],
    fund: impl AsyncFnOnce(&Funding) -> Result<()>,
    book: &BookFile,
    options: &Options,
    progress: &Progress,
) -> Result<Vec<Played>> {
    let wanted = [book.scale().base_decimals(), book.scale().quote_decimals()];
    ensure!(
        [base.decimals, quote.decimals] == wanted,
        "the book is for a base token with {} decimals and a quote token with {}; give such tokens",
        wanted[0],
        wanted[1]
    );
    let params = Params { base: base.address, quote: quote.address, ..plan::params_for(book)? };
    // Participants warn of small crowds, which is noise here. Their last warning is shown only after a failure.
    let last_warning = Arc::new(Mutex::new(None));
    let heard = last_warning.clone();
    let warnings = Progress::new(move |level, message| {
        if level == Level::Warning {
            *heard.lock().unwrap_or_else(PoisonError::into_inner) = Some(message.to_owned());
        }
    });
    let participants =
        Participants::start(local, book, params, options, progress, warnings).await?;
    fund(&participants.funding(book, options)).await.context("could not fund the accounts")?;
    let played = play_rounds(&participants, book, options, progress).await;
    if let (Err(_), Some(warning)) =
        (&played, last_warning.lock().unwrap_or_else(PoisonError::into_inner).take())
    {
        progress.warn(warning);
    }
    played
}

async fn play_rounds(
    participants: &Participants<'_>,
    book: &BookFile,
    options: &Options,
    progress: &Progress,
) -> Result<Vec<Played>> {
    let (chain, renew) = (participants.exchange.chain(), options.rounds.is_some());
    let mut first_block = chain.head().await?.number + 1;
    participants.register(options, progress).await?;

    let mut played = Vec::new();
    for number in 1..=options.rounds.map_or(1, NonZeroU32::get) {
        if renew {
            progress.step(format!("round {number}"));
        }
        let before = participants.balances().await?;
        participants.play(book, renew, progress).await?;
        let report = read_back(participants, book, number.into()).await?;
        let escrow_back = if renew { 0 } else { participants.exchange.params().clientEscrow };
        ensure!(
            participants.balances().await? == balances_after(before, &report, escrow_back),
            "token balances do not match the fills that the exchange logged"
        );

        let last_block = chain.head().await?.number;
        let costs = gas::measure(
            &participants.exchange,
            participants.relayer_account,
            first_block..=last_block,
        )
        .await?;
        let gas = Gas::average(&costs, participants.traders.len(), participants.makers.len());
        let Costs { steps, envelopes, maker_envelopes } = costs;
        played.push(Played { report, gas, steps, envelopes, maker_envelopes });
        first_block = last_block + 1;
    }
    progress.step("the fills in the chain's events match every token balance");
    Ok(played)
}

async fn read_back(
    participants: &Participants<'_>,
    book: &BookFile,
    number: u64,
) -> Result<Report> {
    let round = participants.exchange.sync().await?.ledger.round(number);
    let round = round.filter(|round| round.finished).context("the round did not finish")?;
    let rule = participants.exchange.rule();
    let report = Report::new_under(rule, book.clone(), round.winner(), round.price(), |row| {
        audit::paid(&round, row).unwrap_or_default()
    });
    ensure!(
        report == Report::clear_under(rule, book.clone())?,
        "the chain's result differs from clearing the book offline"
    );
    let deployment = participants.exchange.deployment();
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
