//! How long a wallet takes to be ready to prove, from a warm cache and from none.

use std::path::PathBuf;
use std::time::Instant;

use alloy::primitives::{U256, keccak256};
use anyhow::{Context, Result, ensure};
use fairtradex::chain::Chain;
use fairtradex::deployment::{Deployment, Edition};
use fairtradex::exchange::Exchange;
use fairtradex::progress::Progress;
use fairtradex::wallet::{Keys, Seed, Wallet};
use fairtradex_circuits::Tree;
use fairtradex_harness::Fixture;
use serde::{Deserialize, Serialize};
use serde_json::json;
use tempfile::TempDir;

use super::process::{Process, peak_mb};
use super::replay::Replay;

const MNEMONIC: &str = "test test test test test test test test test test test junk";
/// The wallet's own notes, which are the tree's first.
const OWN_NOTES: u32 = 10;
/// The notes that each warm start has to catch up with.
const NEW_NOTES: usize = 100;
const WARM_STARTS: usize = 5;
const METHOD: &str = "Each figure is a new process, timed from its start until it has connected, synced over HTTP, \
    found the wallet's 10 notes and built a Merkle path that is checked against the checkpoint. Decrypting the seed \
    and loading the proving key are left out. The notes were not registered: a loopback RPC in front of a real \
    deployment makes up the blocks, one NoteAdded log in each, the Checkpointed logs with the true roots, and \
    state(), gives at most 10,000 blocks of logs at a time, and passes all else on. Its own work shares the \
    machine and is in the times. The notes are unspent. A warm start is the median of 5, each with 100 new notes \
    and a new checkpoint to fetch, and a cache to write again.";

/// The sizes to measure.
#[derive(clap::Args)]
pub struct Args {
    /// The most notes for a first sync; a hundredth, a tenth and half as many are measured too
    #[arg(long, default_value_t = 1_000_000, value_parser = clap::value_parser!(u32).range(1_000..=50_000_000))]
    max_notes: u32,
    #[arg(long, hide = true)]
    child: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Task {
    rpc_url: String,
    deployment: Deployment,
    home: PathBuf,
}

#[derive(Serialize)]
struct Sample {
    notes: usize,
    ms: u128,
    peak_mb: u64,
}

/// Measures and prints.
pub async fn run(args: Args, json: bool) -> Result<()> {
    if let Some(task) = args.child {
        return get_ready(serde_json::from_str(&task)?).await;
    }
    let most = args.max_notes as usize;
    let warm_notes = most.min(100_000);
    let fixture = Fixture::start(Edition::Stylus).await;
    let deployment = Deployment { first_block: 1, ..fixture.exchange().deployment().clone() };
    eprintln!("hashing {most} notes");
    let tree = tree(&deployment, most + WARM_STARTS * NEW_NOTES)?;
    let (replay, rpc_url) = Replay::start(&fixture, tree).await?;
    let measure = async |notes: usize, home: &TempDir| {
        eprintln!("syncing {notes} notes");
        replay.end_at(notes)?;
        let task = Task {
            rpc_url: rpc_url.clone(),
            deployment: deployment.clone(),
            home: home.path().into(),
        };
        let started = Instant::now();
        let (synced, peak_mb): (usize, u64) = Process::spawn("sync", &task)?.finish().await?;
        ensure!(synced == notes, "the wallet saw {synced} notes of {notes}");
        Ok(Sample { notes, ms: started.elapsed().as_millis(), peak_mb })
    };

    let home = TempDir::new()?;
    measure(warm_notes, &home).await?;
    let mut warm = Vec::new();
    for start in 1..=WARM_STARTS {
        warm.push(measure(warm_notes + start * NEW_NOTES, &home).await?);
    }
    warm.sort_by_key(|sample| sample.ms);
    let mut first = Vec::new();
    for notes in [most / 100, most / 10, most / 2, most] {
        first.push(measure(notes, &TempDir::new()?).await?);
    }
    print(&warm[WARM_STARTS / 2], &first, json);
    Ok(())
}

fn tree(deployment: &Deployment, notes: usize) -> Result<Tree> {
    let keys = Keys::new(&Seed::from_phrase(MNEMONIC)?, deployment.domain());
    let own = (0..OWN_NOTES).map(|index| keys.note(index).leaf());
    let others =
        (0_u64..).map(|number| U256::from_be_bytes(keccak256(number.to_be_bytes()).0) >> 8);
    let mut tree = Tree::default();
    tree.extend(&own.chain(others).take(notes).collect::<Vec<_>>())?;
    Ok(tree)
}

/// What a trade does before it proves.
async fn get_ready(Task { rpc_url, deployment, home }: Task) -> Result<()> {
    let wallet = Wallet::new(&Seed::from_phrase(MNEMONIC)?, &deployment, &home);
    let chain = Chain::connect(&rpc_url).await?;
    let exchange = Exchange::connect(chain, deployment, Some(&home), Progress::default()).await?;
    let ledger = exchange.sync().await?.ledger;
    let notes = wallet.notes(&ledger)?;
    ensure!(notes.len() == OWN_NOTES as usize, "the wallet found {} of its notes", notes.len());
    ledger.path(notes[0].position)?.context("the note is in no checkpoint")?;
    println!("{}", json!((ledger.leaves().len(), peak_mb()?)));
    Ok(())
}

fn print(warm: &Sample, first: &[Sample], json: bool) {
    if json {
        return println!("{}", json!({"warm": warm, "first_sync": first, "method": METHOD}));
    }
    println!("warm start with {} notes: {} ms, {} MB\n", warm.notes, warm.ms, warm.peak_mb);
    println!("{:>10} {:>14} {:>10} {:>8}", "notes", "first sync ms", "µs a note", "peak MB");
    for Sample { notes, ms, peak_mb } in first {
        println!("{notes:>10} {ms:>14} {:>10} {peak_mb:>8}", ms * 1_000 / *notes as u128);
    }
    println!("\nMethod: {METHOD}");
}
