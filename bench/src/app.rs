//! The page in Chromium: its prover beside snarkjs, its first screen, and how soon it is ready.

use std::path::Path;
use std::process::Stdio;

use anyhow::{Context, Result, ensure};
use fairtradex::deployment::{Deployment, DeploymentFile, Edition};
use fairtradex::version::Version;
use fairtradex::wallet::{Keys, Seed};
use fairtradex_harness::Fixture;
use serde_json::{Map, Value, json};
use tempfile::TempDir;
use tokio::process::Command;

use super::sync::MNEMONIC;
use super::sync::history::History;
use super::sync::server::{PAID, Server};

const METHOD: &str = "Everything is served over loopback with gzip to one headless Chromium. proof_ms and \
    snarkjs_proof_ms are medians of 7 turns each with Semaphore's key, after two that warm them up. Ours is the page's \
    WASM on one worker, and includes the witness and verifying the proof. snarkjs's uses all threads, and leaves both \
    out. longest_stall_ms is the longest gap of a 10 ms timer on a blank page while ours proves. first_screen_kb is all that \
    the page asks for to show its form while the SDK, sdk_kb, is held back. A visit is timed from the navigation until \
    the page has synced, checked the contract's code and loaded the development key. The chain is the sync \
    benchmark's, on its paid plan, and a first visit takes its snapshot. A later visit is the median of 3 new tabs. \
    unlock_ms then runs from the password until the tree has been searched for a wallet with no notes.";

/// The size to measure.
#[derive(clap::Args)]
pub struct Args {
    /// How many notes the exchange has
    #[arg(long, default_value_t = 100_000, value_parser = clap::value_parser!(u32).range(200..=1_500_000))]
    notes: u32,
    /// The browser to run
    #[arg(long, env = "CHROMIUM", value_name = "FILE")]
    chromium: String,
}

/// Measures the page in `app/dist`, and prints.
pub async fn run(Args { notes, chromium }: Args, json: bool) -> Result<()> {
    let fixture = Fixture::start(Edition::Stylus).await;
    let deployment = Deployment { first_block: 1, ..fixture.exchange().deployment().clone() };
    eprintln!("making up {notes} notes");
    let keys = Keys::new(&Seed::from_phrase(MNEMONIC)?, deployment.domain());
    let history = History::new(keys, notes)?;
    let notes = history.notes();
    let server = Server::start(fixture.chain().clone(), deployment.domain(), history).await?;

    let folder = TempDir::new()?;
    let file = folder.path().join("deployment.json");
    DeploymentFile { version: Version::LATEST, deployment, beacon: None }.save(&file)?;
    let task = json!({
        "server": server.url, "rpc_path": PAID, "deployment": serde_json::from_slice::<Value>(&std::fs::read(file)?)?,
        "notes": notes, "chromium": chromium,
    });
    let mut node = Command::new("node");
    node.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("../app/bench/measure.js"));
    let node = node.arg(task.to_string()).stdout(Stdio::piped()).spawn();
    let output = node.context("could not start Node.js")?.wait_with_output().await?;
    ensure!(output.status.success(), "the browser's measurements failed ({})", output.status);

    let mut figures: Map<String, Value> = serde_json::from_slice(&output.stdout)?;
    if json {
        figures.insert("method".into(), METHOD.into());
        println!("{}", Value::Object(figures));
    } else {
        figures.iter().for_each(|(name, value)| println!("{name:<18} {:>8}", value.to_string()));
        println!("\nMethod: {METHOD}");
    }
    Ok(())
}
