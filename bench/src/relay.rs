//! How many commits a second one relayer verifies and lands, and its memory under a flood.

use std::cell::Cell;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use alloy::primitives::U256;
use anyhow::{Result, ensure};
use fairtradex::abi::Params;
use fairtradex::chain::Sender;
use fairtradex::deployment::Edition;
use fairtradex::keeper::keep_alive;
use fairtradex::progress::Progress;
use fairtradex::relayer::api::{self, CommitRequest};
use fairtradex::relayer::{Config, Relayer, RemoteRelayer};
use fairtradex_harness::fixture::PARAMS;
use fairtradex_harness::participants::NEVER;
use fairtradex_harness::{Client, Fixture, proofs};
use futures::future::join_all;
use futures::{StreamExt, TryStreamExt, stream};
use serde::{Deserialize, Serialize};
use serde_json::json;
use tempfile::TempDir;

use super::process::{ChildArg, Connection, Process, peak_mb};

/// Honest clients that submit at once.
const CLIENTS_AT_ONCE: usize = 32;
/// Honest commits that are held back for the flood.
const DURING_FLOOD: usize = 4;
const METHOD: &str = "The relayer is a process of its own, with its store on disk, and shares the machine with the \
    chain and the clients. For throughput its rate limits are lifted, and 32 clients at a time submit real proofs \
    over HTTP; verified runs to the last acceptance, and landed until the contract holds every commit. The flood \
    meets a new relayer with the default limits: its connections, from the honest clients' own address, send \
    oversized bodies, nested ones, unknown roots, and proofs that only the pairing can refuse.";

/// The load to apply.
#[derive(clap::Args)]
pub struct Args {
    /// Commits to land; the default is two full batches
    #[arg(long, default_value_t = 422, value_parser = clap::value_parser!(u16).range(1..=2_000))]
    commits: u16,
    /// The least time that the flood lasts
    #[arg(long, default_value_t = 20, value_name = "SECONDS", value_parser = clap::value_parser!(u16).range(1..))]
    flood: u16,
    /// Requests that the flood keeps open at once
    #[arg(long, default_value_t = 128)]
    connections: u16,
    /// The edition that takes the commits
    #[arg(long, default_value = "stylus")]
    edition: Edition,
    #[command(flatten)]
    child: ChildArg,
}

#[derive(Serialize, Deserialize)]
struct Task {
    connection: Connection,
    store: PathBuf,
    /// For throughput, the commits to expect.
    commits: Option<usize>,
}

#[derive(Serialize)]
struct Throughput {
    commits: usize,
    verified_per_second: u128,
    landed_per_second: u128,
    peak_mb: u64,
}

#[derive(Serialize)]
struct Flood {
    connections: u16,
    junk_requests: u64,
    honest_sent: usize,
    honest_taken: usize,
    slowest_honest_ms: u128,
    peak_mb: u64,
}

/// Measures and prints.
pub async fn run(args: Args, json: bool) -> Result<()> {
    if let Some(task) = args.child.task()? {
        return serve(task).await;
    }
    let room = 2_048 * PARAMS.clientEscrow;
    let params =
        Params { minNotional: room, makerEscrow: 2 * room, commitWindow: 86_400, ..PARAMS };
    let fixture = Fixture::with_params(args.edition, params).await;
    // Ahead of this machine's clock, so that the relayer does not take the deadline to be near.
    // The leap expires a Stylus program.
    fixture.warp(u32::MAX.into()).await;
    keep_alive(fixture.exchange().deployment(), &fixture.local().account(0)?, &Progress::default())
        .await?;
    let commits = seal(&fixture, usize::from(args.commits) + DURING_FLOOD).await;
    let (held_back, commits) = commits.split_at(DURING_FLOOD);

    let throughput = throughput(&fixture, commits).await?;
    let flood =
        flood(&fixture, held_back, Duration::from_secs(args.flood.into()), args.connections)
            .await?;
    if json {
        println!(
            "{}",
            json!({"edition": args.edition, "throughput": throughput, "flood": flood, "method": METHOD})
        );
        return Ok(());
    }
    let Throughput { commits, verified_per_second, landed_per_second, peak_mb } = throughput;
    println!(
        "{commits} commits, {} edition: {verified_per_second} verified and {landed_per_second} landed a second, in {peak_mb} MB",
        args.edition
    );
    let Flood { connections, junk_requests, honest_sent, honest_taken, slowest_honest_ms, peak_mb } =
        flood;
    println!(
        "{junk_requests} junk requests on {connections} connections: {honest_taken} of {honest_sent} honest commits taken and landed, the slowest answer after {slowest_honest_ms} ms, in {peak_mb} MB"
    );
    println!("\nMethod: {METHOD}");
    Ok(())
}

async fn seal(fixture: &Fixture, count: usize) -> Vec<CommitRequest> {
    eprintln!("registering and proving {count} notes; the proofs are kept for the next run");
    let clients: Vec<_> = (0..count as u64).map(|number| Client::buy(number, 1)).collect();
    fixture.enrol(&clients).await;
    let relayer = fairtradex_devnet::accounts()[1].address();
    let seal =
        async |client| CommitRequest::new(1, &fixture.seal_for(client, relayer, NEVER).await);
    stream::iter(&clients).then(seal).collect().await
}

async fn throughput(fixture: &Fixture, commits: &[CommitRequest]) -> Result<Throughput> {
    let folder = TempDir::new()?;
    let (process, url) = start(fixture, &folder, Some(commits.len())).await?;
    let remote = RemoteRelayer::new(&url, None)?;
    let started = Instant::now();
    let rate = || commits.len() as u128 * 1_000_000 / started.elapsed().as_micros();
    let submitted = stream::iter(commits).map(|commit| remote.commit(commit));
    submitted.buffer_unordered(CLIENTS_AT_ONCE).try_collect::<()>().await?;
    let verified_per_second = rate();
    await_commits(fixture, commits.len()).await?;
    let landed_per_second = rate();
    Ok(Throughput {
        commits: commits.len(),
        verified_per_second,
        landed_per_second,
        peak_mb: process.finish().await?,
    })
}

async fn flood(
    fixture: &Fixture,
    commits: &[CommitRequest],
    length: Duration,
    connections: u16,
) -> Result<Flood> {
    let (folder, before) = (TempDir::new()?, fixture.state().await.orderCommits as usize);
    let (process, url) = start(fixture, &folder, None).await?;
    let (remote, http) = (RemoteRelayer::new(&url, None)?, fairtradex::http::client(length, None)?);
    let (started, served) = (Instant::now(), Cell::new(false));
    let flooder = async |first: u64| {
        let mut sent = 0;
        while started.elapsed() < length || !served.get() {
            let request =
                http.post(format!("{url}{}", api::COMMITS)).body(junk(&commits[0], first + sent));
            // What junk is told does not matter.
            let _ = request.send().await;
            sent += 1;
        }
        sent
    };
    let honest = async {
        let (mut taken, mut slowest) = (0, Duration::ZERO);
        for commit in commits {
            tokio::time::sleep(length / (2 * DURING_FLOOD as u32)).await;
            let asked = Instant::now();
            taken += usize::from(remote.commit(commit).await.is_ok());
            slowest = slowest.max(asked.elapsed());
        }
        served.set(true);
        (taken, slowest)
    };
    let (sent, (honest_taken, slowest)) =
        tokio::join!(join_all((0..connections.into()).map(flooder)), honest);
    await_commits(fixture, before + honest_taken).await?;
    Ok(Flood {
        connections,
        junk_requests: sent.iter().sum(),
        honest_sent: commits.len(),
        honest_taken,
        slowest_honest_ms: slowest.as_millis(),
        peak_mb: process.finish().await?,
    })
}

fn junk(model: &CommitRequest, number: u64) -> String {
    let mut commit = model.clone();
    commit.spend.serial = U256::from(number).into();
    match number % 4 {
        0 => return " ".repeat(100_000),
        1 => return "[".repeat(8_000),
        2 => commit.spend.root = commit.spend.serial,
        _ => {}
    }
    json!(commit).to_string()
}

async fn await_commits(fixture: &Fixture, count: usize) -> Result<()> {
    let started = Instant::now();
    while (fixture.state().await.orderCommits as usize) < count {
        ensure!(
            started.elapsed() < Duration::from_secs(600),
            "the relayer did not land every commit"
        );
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    Ok(())
}

async fn start(
    fixture: &Fixture,
    folder: &TempDir,
    commits: Option<usize>,
) -> Result<(Process, String)> {
    let (rpc_url, deployment) =
        (fixture.local().url().to_owned(), fixture.exchange().deployment().clone());
    let connection = Connection { rpc_url, deployment };
    let task = Task { connection, store: folder.path().join("jobs.redb"), commits };
    let mut process = Process::spawn("relay", &task)?;
    let url = process.hear().await?;
    Ok((process, url))
}

/// Relays until the benchmark closes this process's input.
async fn serve(Task { connection, store, commits }: Task) -> Result<()> {
    let exchange = connection.open(None).await?;
    let sender = Sender::new(exchange.chain().clone(), fairtradex_devnet::accounts()[1].clone());
    let mut config = Config::new(&exchange, store);
    (config.allow_loss, config.batch_wait) = (true, Duration::from_secs(1));
    if let Some(commits) = commits {
        (config.max_batch, config.limits.total_rate, config.limits.address_rate) =
            (commits, u32::MAX, u32::MAX);
    }
    let relayer = Relayer::start(exchange, sender, proofs::key().clone(), config).await?;
    println!("{}", json!(relayer.url()));
    tokio::task::spawn_blocking(|| std::io::copy(&mut std::io::stdin(), &mut std::io::sink()))
        .await??;
    println!("{}", peak_mb()?);
    Ok(())
}
