//! Starts one of the benchmarks.

use anyhow::Result;
use clap::{Parser, Subcommand};
use fairtradex_bench::{app, envelopes, gas, mev, relay, sync};

/// Benchmarks, on local chains that they start themselves
#[derive(Parser)]
#[command(bin_name = "cargo xtask bench")]
struct Arguments {
    #[command(subcommand)]
    benchmark: Benchmark,
    /// Print the result as JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Benchmark {
    /// The page in Chromium: its prover beside snarkjs, its first screen, and how soon it is ready
    App(app::Args),
    /// The time that a keeper takes to land a large round's envelopes, half of them junk
    Envelopes(envelopes::Args),
    /// Gas and calldata of each step, beside a Uniswap swap and the budgets
    Gas(gas::Args),
    /// What an adversary who orders the block takes from a trader, here and on Uniswap
    Mev(mev::Args),
    /// Commits a second through one relayer, and its memory under a flood
    Relay(relay::Args),
    /// The time until a wallet is ready to prove, with a warm cache and with none
    Sync(sync::Args),
}

#[tokio::main]
async fn main() -> Result<()> {
    let Arguments { benchmark, json } = Arguments::parse();
    match benchmark {
        Benchmark::App(args) => app::run(args, json).await,
        Benchmark::Envelopes(args) => envelopes::run(args, json).await,
        Benchmark::Gas(args) => gas::run(args, json).await,
        Benchmark::Mev(args) => mev::run(args, json).await,
        Benchmark::Relay(args) => relay::run(args, json).await,
        Benchmark::Sync(args) => sync::run(args, json).await,
    }
}
