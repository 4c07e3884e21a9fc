//! Gas and calldata of each step of a round, from receipts.

mod baselines;
mod book;
mod chart;
mod figures;
mod measure;
mod report;
mod verdicts;

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};

use super::text::print;
use figures::{Figures, Target, Tokens};
use report::Report;

const SNAPSHOT: &str = "bench/gas-snapshot.json";
/// The snapshot's rounds: a lone commit, and a batch that takes a few minutes to prove.
const SNAPSHOT_CLIENTS: [u16; 2] = [1, 32];

/// What to measure, and what to do with it.
#[derive(clap::Args)]
pub struct Args {
    /// The sizes of the rounds
    #[arg(
        long,
        value_name = "N,...",
        value_delimiter = ',',
        default_value = "1,8,10,32,128,1280",
        value_parser = clap::value_parser!(u16).range(1..=fairtradex_auction::MAX_ORDERS as i64),
        conflicts_with_all = ["from", "check", "update"]
    )]
    clients: Vec<u16>,
    /// Where to play them
    #[arg(
        long,
        value_name = "TARGET,...",
        value_delimiter = ',',
        default_value = "stylus-cached,stylus-uncached,solidity",
        conflicts_with = "from"
    )]
    targets: Vec<Target>,
    /// Which tokens to trade. The budgets are for plain ones
    #[arg(long, default_value = "plain", conflicts_with_all = ["from", "check", "update"])]
    tokens: Tokens,
    /// Measure nothing, and take the figures that --json once printed
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    /// Play the snapshot's rounds, and fail if gas has risen or a budget is newly missed
    #[arg(long, conflicts_with = "update")]
    check: bool,
    /// Play the snapshot's rounds, and rewrite it
    #[arg(long)]
    update: bool,
    /// The file for --check and --update [default: the committed one]
    #[arg(long, value_name = "FILE")]
    snapshot: Option<PathBuf>,
    /// Draw gas per client against round size, as SVG
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
}

/// Prints the figures.
///
/// # Errors
/// If a transaction is too large for Arbitrum, or `--check` finds a regression.
pub async fn run(args: Args, json: bool) -> Result<()> {
    let snapshot = args.snapshot.unwrap_or_else(|| fairtradex_harness::root().join(SNAPSHOT));
    let before = args.check.then(|| Figures::read(&snapshot)).transpose()?;
    let sizes = if args.check || args.update { &SNAPSHOT_CLIENTS[..] } else { &args.clients };
    let figures = match &args.from {
        Some(path) => Figures::read(path)?,
        None => measure::all(&args.targets, sizes, args.tokens).await?,
    };

    print(&Report::new(&figures), json)?;
    if let Some(path) = &args.chart {
        std::fs::write(path, chart::svg(&figures)?)
            .with_context(|| format!("could not write {}", path.display()))?;
    }
    let oversized = verdicts::oversized(&figures);
    ensure!(oversized.is_empty(), "too large for Arbitrum:\n{}", oversized.join("\n"));
    if args.update {
        figures.write(&snapshot)?;
    }
    let regressions =
        before.map_or_else(Vec::new, |before| verdicts::regressions(&before, &figures));
    if !regressions.is_empty() {
        bail!(
            "gas differs from the snapshot; if that is meant, run `cargo xtask bench gas --update`:\n{}",
            regressions.join("\n")
        );
    }
    Ok(())
}
