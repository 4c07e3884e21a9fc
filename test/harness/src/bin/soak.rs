//! Runs the differential test for as long as asked.

use std::process::ExitCode;

use clap::Parser;
use fairtradex_harness::Proofs;
use fairtradex_harness::soak::{self, Length, Report};
use serde_json::json;

/// Drives both editions with the same random actions, and checks them against each other and
/// against an independent account of what is owed
#[derive(Parser)]
struct Arguments {
    /// Decides the instance and every action
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// How many rounds to play, on one instance and with real proofs
    #[arg(long, default_value_t = 20)]
    rounds: u64,
    /// Take at least this many actions instead, over the instances of this seed and the next ones, with
    /// proofs under a test key
    #[arg(long, conflicts_with = "rounds")]
    actions: Option<u64>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

// One thread is enough: it spends most of its time waiting for the two chains.
#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let Arguments { seed, rounds, actions, json } = Arguments::parse();
    let report = match actions {
        Some(actions) => {
            soak::run_many(seed, actions, |so_far| eprintln!("{}", summary(so_far))).await
        }
        None => soak::run(seed, Length::Rounds(rounds), Proofs::Real).await,
    };

    if json {
        let mut object = json!(report);
        object["violations"] = json!(report.violation.iter().count());
        println!("{object}");
    } else {
        println!("{}", summary(&report));
    }
    let Some(violation) = report.violation else { return ExitCode::SUCCESS };
    eprintln!("{violation}");
    ExitCode::FAILURE
}

fn summary(Report { rounds, actions, violation, .. }: &Report) -> String {
    format!("rounds: {rounds}, actions: {actions}, violations: {}", violation.iter().count())
}
