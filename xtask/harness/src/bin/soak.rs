//! Runs the differential test for as long as asked.

use std::process::ExitCode;

use clap::Parser;
use fairtradex_harness::soak;
use serde_json::json;

/// Drives both editions with the same random actions, and checks them against each other and
/// against an independent account of what is owed
#[derive(Parser)]
struct Arguments {
    /// Decides the instance and every action
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// How many rounds to play
    #[arg(long, default_value_t = 20)]
    rounds: u64,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

#[tokio::main]
async fn main() -> ExitCode {
    let Arguments { seed, rounds, json } = Arguments::parse();
    let soak::Report { rounds, actions, violation, .. } = soak::run(seed, rounds).await;

    let violations = violation.iter().count();
    if json {
        println!("{}", json!({"rounds": rounds, "actions": actions, "violations": violations}));
    } else {
        println!("rounds: {rounds}, actions: {actions}, violations: {violations}");
    }
    let Some(violation) = violation else { return ExitCode::SUCCESS };
    eprintln!("seed {seed}: {violation}");
    ExitCode::FAILURE
}
