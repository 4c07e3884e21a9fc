//! How long a restored wallet takes to be ready to trade, on an exchange that is a year old.

pub(crate) mod history;
pub(crate) mod server;

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use fairtradex::deployment::{Deployment, Edition};
use fairtradex::relayer::Routes;
use fairtradex::wallet::{Seed, Wallet};
use fairtradex_harness::Fixture;
use serde::{Deserialize, Serialize};
use serde_json::json;
use tempfile::TempDir;

use super::process::{ChildArg, Connection, Process, peak_mb};
use history::{History, OWN_NOTES};
use server::{FREE, PAID, Server};

pub(crate) const MNEMONIC: &str = "test test test test test test test test test test test junk";
const METHOD: &str = "Each figure is a new process, timed from its start until it has connected, synced over HTTP, \
    found the wallet's 10 notes, looked for a pending order, and built a Merkle path that is checked against the \
    checkpoint. Decrypting the seed and loading the proving key are left out. The chain is synthetic: a loopback \
    server in front of a real deployment makes up a year of blocks, four a second, and rounds of 10 orders and 2 \
    markets in which 10 of every 11 notes have traded. The last round is open, with each event in a page of its own. \
    The server keeps 128 blocks of state. On the free plan it serves 10 blocks of logs at a time and four requests a \
    second, and on the paid plan 10,000 logs at a time. It also stands for the relayer, with the relayer's encoding \
    and no limit on bandwidth. Its work shares the machine and is in the times. Requests include refused ones.";

/// The sizes to measure.
#[derive(clap::Args)]
pub struct Args {
    /// The notes on the exchange, for each run from a snapshot
    #[arg(long, default_value = "100000,1000000", value_delimiter = ',', value_parser = clap::value_parser!(u32).range(200..=1_500_000))]
    notes: Vec<u32>,
    /// The notes for a run from the logs alone, on the paid plan
    #[arg(long, default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(200..=1_500_000))]
    notes_from_logs: u32,
    #[command(flatten)]
    child: ChildArg,
}

#[derive(Serialize, Deserialize)]
struct Task {
    connection: Connection,
    relayer: Option<String>,
    home: PathBuf,
}

#[derive(Serialize)]
struct Sample {
    notes: u32,
    /// `snapshot`, `cache` or `logs`.
    from: &'static str,
    ms: u128,
    peak_mb: u64,
    requests: u64,
    snapshot_bytes: Option<usize>,
}

/// Measures and prints.
pub async fn run(args: Args, json: bool) -> Result<()> {
    if let Some(task) = args.child.task()? {
        return get_ready(task).await;
    }
    let fixture = Fixture::start(Edition::Stylus).await;
    let deployment = Deployment { first_block: 1, ..fixture.exchange().deployment().clone() };
    let runs = args.notes.iter().map(|&notes| (notes, &["snapshot", "cache"][..]));

    let mut samples = Vec::new();
    for (notes, sources) in runs.chain([(args.notes_from_logs, &["logs"][..])]) {
        eprintln!("making up {notes} notes");
        let home = TempDir::new()?;
        let wallet = Wallet::new(&Seed::from_phrase(MNEMONIC)?, &deployment, home.path());
        let history = History::new(wallet.keys().clone(), notes)?;
        let notes = history.notes();
        let server = Server::start(fixture.chain().clone(), deployment.domain(), history).await?;
        for &from in sources {
            eprintln!("syncing them from the {from}");
            let rpc_url = format!("{}{}", server.url, if from == "logs" { PAID } else { FREE });
            let task = Task {
                connection: Connection { rpc_url, deployment: deployment.clone() },
                relayer: (from != "logs").then(|| server.url.clone()),
                home: home.path().into(),
            };
            let started = Instant::now();
            let (synced, peak_mb): (u32, u64) = Process::spawn("sync", &task)?.finish().await?;
            let (ms, requests) = (started.elapsed().as_millis(), server.take_requests());
            ensure!(synced == notes, "the wallet saw {synced} notes of {notes}");
            let snapshot_bytes = (from == "snapshot").then(|| server.snapshot_bytes());
            samples.push(Sample { notes, from, ms, peak_mb, requests, snapshot_bytes });
        }
    }
    print(&samples, json);
    Ok(())
}

/// What a trade does before it proves.
async fn get_ready(Task { connection, relayer, home }: Task) -> Result<()> {
    let wallet = Wallet::new(&Seed::from_phrase(MNEMONIC)?, &connection.deployment, &home);
    let exchange = connection.open(Some(&home)).await?;
    exchange.use_snapshots(Routes { relayers: relayer.into_iter().collect(), socks5: None });
    let view = exchange.sync().await?;
    let (ledger, notes) = (&view.ledger, wallet.notes(&view.ledger)?);
    let free: Vec<_> = notes.iter().filter(|note| note.is_free()).collect();
    ensure!(
        [notes.len(), 2 * free.len()] == [OWN_NOTES as usize; 2],
        "the wallet found {} of its notes, and {} free",
        notes.len(),
        free.len()
    );
    let round = ledger.borrow_round(view.state.round).context("the open round is missing")?;
    let is_pending = round.order_commits.iter().any(|commit| wallet.keys().open(commit).is_some());
    ensure!(!is_pending && view.last_price().is_some(), "the wallet misread the newest rounds");
    ledger.path(free[0].position)?.context("the note is in no checkpoint")?;
    println!("{}", json!((ledger.leaves().len(), peak_mb()?)));
    Ok(())
}

fn print(samples: &[Sample], json: bool) {
    if json {
        return println!("{}", json!({"samples": samples, "method": METHOD}));
    }
    println!(
        "{:>10} {:>9} {:>8} {:>8} {:>9} {:>15}",
        "notes", "from", "ms", "peak MB", "requests", "snapshot bytes"
    );
    for Sample { notes, from, ms, peak_mb, requests, snapshot_bytes } in samples {
        let bytes = snapshot_bytes.map(|bytes| bytes.to_string()).unwrap_or_default();
        println!("{notes:>10} {from:>9} {ms:>8} {peak_mb:>8} {requests:>9} {bytes:>15}");
    }
    println!("\nMethod: {METHOD}");
}
