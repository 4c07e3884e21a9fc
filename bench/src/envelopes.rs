//! How long a keeper takes to land the real envelopes of a large round in which half are junk.

use std::fmt::{self, Display};
use std::time::{Duration, Instant};

use alloy::primitives::U256;
use anyhow::{Context, Result, ensure};
use fairtradex::abi::IFairTraDEX::registerAndPrepayCall;
use fairtradex::abi::{Commit, IERC20, Params};
use fairtradex::beacon::BeaconSettings;
use fairtradex::chain::{Call, Chain, Sender};
use fairtradex::demo::beacon::LocalBeacon;
use fairtradex::deployment::Edition;
use fairtradex::exchange::Exchange;
use fairtradex::keeper::{Duty, Keeper};
use fairtradex::progress::Progress;
use fairtradex::relayer::Config;
use fairtradex::reveal::{BatchSender, Presence, SignedReveal};
use fairtradex_harness::contracts::{BASE, EXCHANGE};
use fairtradex_harness::fixture::{DOMAIN, NETWORK, PARAMS};
use fairtradex_harness::participants::{MEMO, NEVER, RELAYER, note};
use fairtradex_harness::proxy::{Action, Proxy};
use fairtradex_harness::{Client, Fixture, Proofs, Setup, root, trapdoor};
use serde::{Deserialize, Serialize};

use crate::text::{self, grouped};

/// Enough for a registration, however many came before it.
const SINGLE_GAS: u64 = 600_000;
const FEE: u128 = 500;
const METHOD: &str = "The keeper is the one that `fairtradex keeper` runs. It starts cold when the beacon comes out, \
    and shares the machine with the chain and the beacon. The real half are buys and sells that renew their notes. \
    Each junk envelope decrypts, matches its commit and is well signed, but sells what cannot be pulled in, which \
    only a simulation shows. The times include the keeper's random wait for other keepers.";

/// The round to play.
#[derive(clap::Args)]
pub struct Args {
    /// Commits in the round, each with an envelope
    #[arg(long, default_value_t = 1_280, value_parser = clap::value_parser!(u16).range(2..=2_048))]
    clients: u16,
    /// Added to every request to the node and to the beacon
    #[arg(long, default_value_t = 50, value_name = "MILLISECONDS")]
    latency: u16,
    /// The edition that takes the reveals
    #[arg(long, default_value = "stylus")]
    edition: Edition,
}

/// Which beacon the junk is encrypted to.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Junk {
    /// That of the real envelopes, so the keeper cannot leave it for later.
    SameBeacon,
    /// Another for each, so the keeper must fetch and verify as many.
    OwnBeacons,
}

#[derive(Deserialize)]
struct Windows {
    commit_window: u32,
    reveal_window: u32,
}

#[derive(Serialize)]
struct Report {
    clients: usize,
    real: usize,
    latency_ms: u16,
    /// The shortest in `deploy/`, in seconds.
    reveal_window: u32,
    runs: Vec<Run>,
    method: &'static str,
}

#[derive(Serialize)]
struct Run {
    junk: Junk,
    /// From the beacon until the last real order is revealed.
    landed_ms: u128,
    /// The same from the commit deadline, for those who left and for the safety nets of those who stayed.
    leaving_seconds: u64,
    staying_seconds: u64,
    inside_window: bool,
    transactions: usize,
    rpc_requests: usize,
    /// How long a keeper that starts just before the close takes to try all the junk, and then to close.
    closing_ms: u128,
}

/// Runs the benchmark and prints the result.
///
/// # Errors
/// If the real orders land after the shortest reveal window of the shipped parameter files.
pub async fn run(args: Args, json: bool) -> Result<()> {
    let Windows { commit_window, reveal_window } = shortest_windows()?;
    let notional = PARAMS.clientEscrow * u128::from(args.clients);
    let params = Params {
        minNotional: notional,
        makerEscrow: 2 * notional,
        commitWindow: commit_window,
        revealWindow: reveal_window,
        ..PARAMS
    };
    let setup = Setup { params, proofs: Proofs::Trapdoor, on_devnet: true, ..Setup::default() };
    let fixture = Fixture::with_setup(args.edition, setup).await;
    let clients: Vec<_> = (0..args.clients.into()).map(client).collect();
    commit(&fixture, &clients).await?;

    let mut runs = Vec::new();
    for junk in [Junk::SameBeacon, Junk::OwnBeacons] {
        runs.push(fixture.rehearse(measure(&fixture, &clients, junk, args.latency)).await?);
    }
    let (clients, real) = (clients.len(), clients.len().div_ceil(2));
    let report =
        Report { clients, real, latency_ms: args.latency, reveal_window, runs, method: METHOD };
    text::print(&report, json)?;
    ensure!(report.runs.iter().all(|run| run.inside_window), "the reveal window was missed");
    Ok(())
}

/// Even numbers are real, and alternate between the sides. Odd ones are junk.
fn client(number: u64) -> Client {
    if number.is_multiple_of(4) { Client::buy(number, 1_000) } else { Client::sell(number, 10) }
}

fn shortest_windows() -> Result<Windows> {
    let mut all = Vec::new();
    for entry in std::fs::read_dir(root().join("deploy"))? {
        let path = entry?.path();
        if path.extension().is_some_and(|extension| extension == "toml") {
            all.push(toml::from_str::<Windows>(&std::fs::read_to_string(path)?)?);
        }
    }
    all.into_iter().min_by_key(|it| it.reveal_window).context("deploy/ has no parameter file")
}

async fn commit(fixture: &Fixture, clients: &[Client]) -> Result<()> {
    let value = U256::from(2) * fixture.params().note_fees() + U256::from(FEE);
    let mut registrations = Vec::new();
    for Client { owner, note, .. } in clients {
        fixture.fund(*owner).await;
        let call = Call::new(EXCHANGE, registerAndPrepayCall { leaf: note.leaf() });
        registrations.push((*owner, call.with_value(value)));
    }
    fixture.transact_all(&registrations, SINGLE_GAS).await;
    let revoke = Call::new(BASE, IERC20::approveCall { spender: EXCHANGE, amount: U256::ZERO });
    let junk = clients.iter().skip(1).step_by(2).map(|client| (client.owner, revoke.clone()));
    fixture.transact_all(&Vec::from_iter(junk), SINGLE_GAS).await;
    fixture.checkpoint().await.succeeds();
    let root = fixture.view().await.ledger.checkpoint().context("there is no checkpoint")?.root;

    for batch in clients.chunks(Config::MAX_BATCH) {
        let mut commits = Vec::new();
        for Client { owner, order, .. } in batch {
            let hash = DOMAIN.order_hash(1, *owner, order);
            let binding = DOMAIN.commit_binding(1, hash, MEMO, RELAYER, NEVER);
            let spend = trapdoor::spend(fixture, root, order.serial, binding, NEVER).await;
            commits.push(Commit { spend, orderHash: hash, memo: MEMO });
        }
        fixture.relay(commits).await.succeeds();
    }
    Ok(())
}

async fn measure(fixture: &Fixture, clients: &[Client], junk: Junk, latency: u16) -> Result<Run> {
    let (leaving, mut envelopes) = (fixture.beacon_round(Presence::Leaves).await, Vec::new());
    for (number, client) in (0_u64..).zip(clients) {
        let round = match junk {
            Junk::OwnBeacons if !number.is_multiple_of(2) => leaving - number,
            _ => leaving,
        };
        let signed = client.signed(note(u64::MAX - number).leaf(), FEE);
        envelopes.push(SignedReveal::Order(signed).seal(&NETWORK, round)?);
    }
    for batch in envelopes.chunks(BatchSender::MAX_ENVELOPES) {
        fixture.post(RELAYER, batch).await.succeeds();
    }
    let beacon = LocalBeacon::start(fixture.chain().clone(), 0).await?;
    let (rpc, relay) =
        (Proxy::start(fixture.local().url()).await, Proxy::start(&beacon.url()).await);
    for proxy in [&rpc, &relay] {
        proxy.set_rule(move |_| Action::Delay(Duration::from_millis(latency.into())));
    }

    fixture.warp_to_beacon(Presence::Leaves).await;
    let (started, real) = (Instant::now(), clients.len().div_ceil(2));
    let keeper = keeper_on(fixture, &rpc, &relay).await?;
    let window = fixture.params().revealWindow;
    let landed = async {
        while (fixture.state().await.ordersRevealed as usize) < real {
            ensure!(started.elapsed().as_secs() < 10 * u64::from(window), "the keeper is stuck");
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
        Ok(started.elapsed())
    };
    let landed = tokio::select! {
        never = keeper.run(Duration::MAX, |_, _| ()) => match never {},
        landed = landed => landed?,
    };
    let requests = rpc.requests();

    fixture.await_close().await;
    let (started, view) = (Instant::now(), fixture.view().await);
    keeper_on(fixture, &rpc, &relay).await?.perform(Duty::Close, &view).await?;
    let closing_ms = started.elapsed().as_millis();
    let round = fixture.round().await;
    ensure!(
        round.closed && round.orders.len() == real,
        "the round did not close on the real orders"
    );

    let deadline = round.commit_end;
    let [leaving_seconds, staying_seconds] = [Presence::Leaves, Presence::Stays].map(|presence| {
        let opens = NETWORK.time_of(presence.beacon_round(&NETWORK, deadline, window));
        opens - deadline + landed.as_secs() + 1
    });
    Ok(Run {
        junk,
        landed_ms: landed.as_millis(),
        leaving_seconds,
        staying_seconds,
        inside_window: staying_seconds <= window.into(),
        transactions: requests.iter().filter(|request| request.sent_input().is_some()).count(),
        rpc_requests: requests.len(),
        closing_ms,
    })
}

async fn keeper_on(fixture: &Fixture, rpc: &Proxy, relay: &Proxy) -> Result<Keeper> {
    let (chain, deployment) = (Chain::connect(rpc.url()).await?, fixture.exchange().deployment());
    let exchange =
        Exchange::connect(chain.clone(), deployment.clone(), None, Progress::default()).await?;
    exchange.use_beacon(BeaconSettings::local(relay.url()), None).await?;
    Ok(Keeper::new(exchange, Sender::new(chain, fairtradex_devnet::accounts()[1].clone())))
}

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let title = format!(
            "{} real envelopes among {}, with {} ms of latency and a reveal window of {} s",
            self.real, self.clients, self.latency_ms, self.reveal_window
        );
        let header = [
            "junk's beacon",
            "landed after the beacon, ms",
            "after the deadline, s",
            "as safety nets, s",
            "transactions",
            "RPC requests",
            "a cold close, ms",
        ];
        let rows = self.runs.iter().map(|run| {
            let junk = match run.junk {
                Junk::SameBeacon => "the real ones'",
                Junk::OwnBeacons => "one each",
            };
            let figures = [
                run.landed_ms,
                run.leaving_seconds.into(),
                run.staying_seconds.into(),
                run.transactions as u128,
                run.rpc_requests as u128,
                run.closing_ms,
            ];
            std::iter::once(junk.to_owned()).chain(figures.map(grouped)).collect()
        });
        text::table(f, &title, &header, 1, rows)?;
        write!(f, "\n{}", self.method)
    }
}
