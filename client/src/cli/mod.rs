//! The command line. Each module parses its commands' flags and prints their results.

mod beacon;
mod clear;
mod cures;
mod demo;
mod deploy;
mod devnet;
mod error;
mod faucet;
mod flags;
mod holdings;
mod keeper;
mod key;
mod log;
mod maker;
mod monitor;
mod notes;
mod output;
mod playground;
mod prepaid;
mod relayer;
mod round;
mod signal;
mod simulate;
mod stakes;
mod status;
mod stderr;
mod trade;
mod trades;
mod usage;
mod verify;
mod wallet;

use std::io::Write;
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};
use fairtradex_auction::Side;

use flags::{ExchangeArgs, WalletArgs};
use output::Output;

#[derive(Parser)]
#[command(name = "fairtradex", version, about)]
struct Cli {
    /// Print the result as JSON
    #[arg(long, global = true, help_heading = "Output")]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Play a whole round on a local chain
    Demo(demo::Args),
    /// Run a whole exchange on this machine, with makers and test money, until Ctrl-C
    Playground(playground::Args),
    /// Hand out test tokens and gas money on a local chain
    Faucet(faucet::Args),
    /// Clear a book of orders offline
    Clear(clear::Args),
    /// Make a wallet, or show its account or mnemonic
    #[command(subcommand)]
    Wallet(wallet::Command),
    /// Get the proving key of an exchange
    #[command(subcommand)]
    Key(key::Command),
    /// Deposit an escrow behind a new note, and prepay some trades
    Register(notes::RegisterArgs),
    /// Spend quote tokens on base tokens, from the sealed order to the fill
    Buy(trade::Args),
    /// Spend base tokens on quote tokens, from the sealed order to the fill
    Sell(trade::Args),
    /// Finish the orders that were interrupted
    Resume(trade::ResumeArgs),
    /// List your notes, balances, credits and prepaid trades
    Notes(WalletArgs),
    /// List your orders and their fills
    History(WalletArgs),
    /// Take a note's escrow back
    Withdraw(notes::WithdrawArgs),
    /// Prepay more trades
    TopUp(prepaid::TopUpArgs),
    /// Take prepaid trades back
    TakeBack(prepaid::TakeBackArgs),
    /// Collect payments that could not be delivered
    Claim(notes::ClaimArgs),
    /// Let the exchange take both tokens, as `register` does
    Approve(WalletArgs),
    /// Rebuild a wallet from its mnemonic and the chain, and finish its orders
    Recover(wallet::RecoverArgs),
    /// Show the exchange's round, phase and terms
    Status(ExchangeArgs),
    /// Check an exchange's code, and show its key, beacon and terms in plain words
    Verify(verify::Args),
    /// Audit a past round from the chain's logs
    Round(round::Args),
    /// Quote two-sided markets
    Maker(maker::Args),
    /// Send clients' commits and withdrawals, for a fee
    Relayer(relayer::Args),
    /// Checkpoint, close, resolve and pay out rounds, for a fee
    Keeper(keeper::Args),
    /// Deploy an exchange
    Deploy(deploy::Args),
    /// Serve a local chain that runs Stylus programs
    Devnet(devnet::Args),
    /// Serve the beacon that opens envelopes on a local chain
    Beacon(beacon::Args),
    /// Run many seeded rounds offline, to choose parameters
    Simulate(simulate::Args),
    /// Print shell completions
    Completions {
        /// The shell to print them for
        shell: clap_complete::Shell,
    },
}

/// Runs the command named by the process's arguments.
#[tokio::main]
pub async fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return usage::report(&error),
    };
    let log = match &cli.command {
        Command::Maker(args) => Some(args.log.start("maker")),
        Command::Relayer(args) => Some(args.log.start("relayer")),
        Command::Keeper(args) => Some(args.log.start("keeper")),
        _ => None,
    };
    let output = Output::new(cli.json, log);
    output.finish(dispatch(cli.command, output).await)
}

async fn dispatch(command: Command, output: Output) -> Result<()> {
    match command {
        Command::Demo(args) => demo::run(args, output).await,
        Command::Playground(args) => playground::run(args, output).await,
        Command::Faucet(args) => faucet::run(args, output).await,
        Command::Clear(args) => clear::run(args, output),
        Command::Wallet(command) => wallet::run(command, output),
        Command::Key(command) => key::run(command, output).await,
        Command::Register(args) => notes::register(args, output).await,
        Command::Buy(args) => trade::run(Side::Buy, args, output).await,
        Command::Sell(args) => trade::run(Side::Sell, args, output).await,
        Command::Resume(args) => trade::resume(args, output).await,
        Command::Notes(args) => notes::list(args, output).await,
        Command::History(args) => trade::history(args, output).await,
        Command::Withdraw(args) => notes::withdraw(args, output).await,
        Command::TopUp(args) => prepaid::top_up(args, output).await,
        Command::TakeBack(args) => prepaid::take_back(args, output).await,
        Command::Claim(args) => notes::claim(args, output).await,
        Command::Approve(args) => notes::approve(args, output).await,
        Command::Recover(args) => wallet::recover(args, output).await,
        Command::Status(args) => status::run(args, output).await,
        Command::Verify(args) => verify::run(args, output).await,
        Command::Round(args) => round::run(args, output).await,
        Command::Maker(args) => maker::run(args, output).await,
        Command::Relayer(args) => relayer::run(args, output).await,
        Command::Keeper(args) => keeper::run(args, output).await,
        Command::Deploy(args) => deploy::run(args, output).await,
        Command::Devnet(args) => devnet::run(args, output).await,
        Command::Beacon(args) => beacon::run(args, output).await,
        Command::Simulate(args) => simulate::run(args, output),
        Command::Completions { shell } => {
            // The generator panics on a closed pipe, so it writes to memory.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "fairtradex", &mut script);
            Ok(std::io::stdout().write_all(&script)?)
        }
    }
}
