//! The command line. Each module parses one command's flags and prints its result.

mod clear;
mod devnet;
mod output;
mod simulate;

use std::process::ExitCode;

use anyhow::Result;
use clap::{Parser, Subcommand};

use output::Output;

#[derive(Parser)]
#[command(name = "fairtradex", version, about)]
struct Cli {
    /// Print the result as JSON
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Clear a book of orders offline
    Clear(clear::Args),
    /// Run many seeded rounds offline, to choose parameters
    Simulate(simulate::Args),
    /// Serve a local chain that runs Stylus programs
    Devnet(devnet::Args),
}

/// Runs the command named by the process's arguments.
#[tokio::main]
pub async fn main() -> ExitCode {
    let cli = Cli::parse();
    let output = Output::new(cli.json);
    output.finish(dispatch(cli.command, output).await)
}

async fn dispatch(command: Command, output: Output) -> Result<()> {
    match command {
        Command::Clear(args) => clear::run(args, output),
        Command::Simulate(args) => simulate::run(args, output),
        Command::Devnet(args) => devnet::run(args, output).await,
    }
}
