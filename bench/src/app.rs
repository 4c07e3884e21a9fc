//! The page in Chromium: its prover beside snarkjs, its first screen, and how soon it is ready.

use std::path::Path;
use std::process::Stdio;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use fairtradex::chain::Chain;
use fairtradex::circuits::{Circuit, Prover};
use fairtradex::demo::playground::{Options, Playground};
use fairtradex::progress::Progress;
use fairtradex::wallet::{Keys, Seed};
use fairtradex_harness::proofs::semaphore_key_path;
use serde_json::{Map, Value, json};
use tokio::process::Command;

use super::sync::MNEMONIC;
use super::sync::history::{History, OWN_NOTES};
use super::sync::server::{PAID, Server};

const METHOD: &str = "Everything is served over loopback with gzip to one headless Chromium, and the key is \
    Semaphore's. proof_ms and snarkjs_proof_ms are medians of 7 turns each, after two that warm them up. Ours is the \
    page's WASM on one worker, and includes the witness and verifying the proof. snarkjs's uses all threads, and leaves \
    both out. longest_stall_ms is the longest gap of a 10 ms timer in the page, on a playground, from placing an order \
    until it is safe to leave, which takes order_ms. first_screen_kb is all that the page asks for to show its form while \
    the SDK, sdk_kb, is held back. A visit is timed from the navigation until the page has synced, checked the \
    contract's code and loaded the key. The chain is the sync benchmark's, on its paid plan, and a first visit takes its \
    snapshot and the key. A later visit is the median of 5 new tabs. unlock_ms then runs from the password until the \
    page shows the wallet's five unspent notes.";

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
    let zkey = std::fs::read(semaphore_key_path()).context("run `npm ci`")?;
    let mut options = Options::new(Arc::new(Prover::from_zkey(&zkey)?));
    let app = Path::new(env!("CARGO_MANIFEST_DIR")).join("../app");
    (options.traders, options.proving_key, options.app) = (0, Some(zkey), Some(app.join("dist")));
    let playground = Playground::start(&options, &Progress::default()).await?;

    eprintln!("making up {notes} notes");
    let domain = playground.deployment().deployment.domain();
    let keys = Keys::new(&Seed::from_phrase(MNEMONIC)?, domain).for_circuit(Circuit::Semaphore);
    let history = History::new(keys, notes)?;
    let notes = history.notes();
    let server =
        Server::start(Chain::connect(playground.rpc_url()).await?, domain, history).await?;

    let deployment: Value = serde_json::from_slice(&std::fs::read(playground.deployment_path())?)?;
    let task = json!({
        "server": server.url, "rpc_path": PAID, "deployment": deployment, "notes": notes,
        "phrase": MNEMONIC, "free_notes": OWN_NOTES / 2, "playground": playground.app_url(),
        "chromium": chromium,
    });
    let mut node = Command::new("node");
    node.arg(app.join("bench/measure.js"));
    let node = node.arg(task.to_string()).stdout(Stdio::piped()).spawn();
    let output = node.context("could not start Node.js")?.wait_with_output().await?;
    playground.stop().await;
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
