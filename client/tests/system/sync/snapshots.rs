//! Snapshots: serving them, refusing false ones, and what a ledger knows after one.

use std::sync::{Arc, Mutex};

use alloy::primitives::U256;
use axum::routing::get;
use axum::{Json, Router};
use fairtradex::abi::Phase;
use fairtradex::audit::Audit;
use fairtradex::chain::DEFAULT_TIMEOUT;
use fairtradex::error::code;
use fairtradex::exchange::Wanted;
use fairtradex::ledger::{Snapshot, Spending};
use fairtradex::relayer::RemoteRelayer;
use fairtradex::relayer::api::{self, CommitRequest, Terms};
use fairtradex::storage::MemoryStorage;
use fairtradex::version::Version;
use fairtradex::wallet::{NoteStatus, Seed, Wallet};
use fairtradex_harness::participants::NEVER;
use fairtradex_harness::proxy::{Action, Proxy};
use fairtradex_harness::{Client, Fixture, assert_has};
use serde_json::{Value, json};
use tokio::net::TcpListener;

use super::support::*;

/// At this many blocks a page, [`FAR`] blocks are far enough for a snapshot.
const CAP: u64 = 2;
const FAR: u64 = 160;
/// Where a snapshot has its version, its block and the number of its hints.
const VERSION_AT: usize = 8;
const BLOCK_AT: usize = 40;
const HINTS_AT: usize = 48;

/// An exchange whose first round is long past, and whose second is open. Returns the clients who traded,
/// withdrew, and committed.
async fn old_exchange() -> (Fixture, [Client; 3]) {
    let fixture = exchange_of(Version::V2).await;
    let clients = [Client::buy(0, 1_010), Client::buy(1, 1), Client::buy(2, 1)];
    trade_and_withdraw(&fixture, &clients[0], &clients[1]).await;
    fixture.prepay(clients[0].owner, 77).await.succeeds();
    mine(&fixture, FAR).await;
    fixture.play_to(Phase::Commit, &clients[2..], &[maker()]).await;
    mine(&fixture, FAR).await;
    (fixture, clients)
}

async fn fetch(url: &str, path: &str) -> (u16, Vec<u8>) {
    let client = fairtradex::http::client(DEFAULT_TIMEOUT, None).unwrap();
    let answer = client.get(format!("{url}{path}")).send().await.unwrap();
    (answer.status().as_u16(), answer.bytes().await.unwrap().into())
}

/// A relayer whose snapshot is whatever the test puts in the result.
async fn liar(fixture: &Fixture) -> (String, Arc<Mutex<Vec<u8>>>) {
    let (deployment, bytes) = (fixture.exchange().deployment(), Arc::<Mutex<Vec<u8>>>::default());
    let (chain_id, exchange, served) = (deployment.chain_id, deployment.address, bytes.clone());
    let terms = Terms { chain_id, exchange, relayer: exchange, accepting: true };
    let snapshot = move || std::future::ready(served.lock().unwrap().clone());
    let router =
        Router::new().route(api::STATUS, get(Json(terms))).route(api::SNAPSHOT, get(snapshot));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, router).into_future());
    (url, bytes)
}

#[tokio::test]
async fn a_false_snapshot_is_refused_and_named_and_the_next_relayer_or_the_logs_serve() {
    let (fixture, _) = old_exchange().await;
    let (honest, _folder) = relayer(&fixture, fixture.exchange(), |_| ()).await;
    let ((url, served), (_, truth)) =
        (liar(&fixture).await, fetch(&honest.url(), api::SNAPSHOT).await);
    mine(&fixture, 10).await;
    let (head, rpc) = (fixture.head().await.number, Proxy::start(fixture.local().url()).await);
    // It keeps no archive, and so has forgotten the snapshot's block.
    rpc.set_rule(move |request| match number(&request.body["params"][1]) {
        Some(block) if request.method() == "eth_call" && block < head => {
            let error = json!({"code": -32000, "message": "missing trie node"});
            Action::Answer(200, json!({"jsonrpc": "2.0", "id": 1, "error": error}))
        }
        _ => capped(CAP, request),
    });
    let hints = Snapshot::decode(&truth, fixture.exchange().deployment().domain())
        .unwrap()
        .hints()
        .to_vec();
    let entries = &truth[HINTS_AT + 4 + 8 * hints.len()..];
    let with_hints = |block: u64, hints: &[u64]| {
        let (count, hints) = (hints.len() as u32, hints.iter().flat_map(|hint| hint.to_be_bytes()));
        let start = [&truth[..BLOCK_AT], &block.to_be_bytes(), &count.to_be_bytes()].concat();
        [&start, &Vec::from_iter(hints), entries].concat()
    };
    let flipped = |at: usize| {
        let mut bytes = truth.clone();
        bytes[at] ^= 2;
        bytes
    };
    let mut unspent = truth[..truth.len() - 36].to_vec();
    unspent[truth.len() - entries.len() + 3] -= 1;

    for (lie, reason) in [
        (flipped(truth.len() - 5), "do not match the exchange's running hash"),
        (unspent, "do not match the exchange's running hash"),
        (truth[..truth.len() - 1].to_vec(), "is cut short"),
        (flipped(VERSION_AT + 3), "is of version 3"),
        (flipped(BLOCK_AT - 1), "is of another exchange"),
        (with_hints(u64::MAX, &hints), "which the RPC does not have"),
        (with_hints(hints[hints.len() - 1], &hints), "too far behind"),
        (with_hints(head, &hints[..hints.len() - 1]), "does not lead to the current round"),
        (with_hints(head, &Vec::from_iter(head - 100..head)), "does not lead to the current round"),
        (vec![0; 2 << 20], "over the limit"),
    ] {
        *served.lock().unwrap() = lie;
        let program = Program::connect(&fixture, rpc.url(), &Arc::default()).await;
        program.use_snapshots(&[&url, &honest.url()]);

        let view = program.run(program.exchange.sync()).await.unwrap();

        let said = program.said();
        let warning = said
            .lines()
            .find(|line| line.contains(reason))
            .unwrap_or_else(|| panic!("{reason}: {said}"));
        assert_has(warning, &format!("relayer {}:", url.trim_start_matches("http://")));
        assert_eq!(warning.ends_with("[relayer_bad_snapshot]"), reason != "over the limit");
        assert_has(
            &said,
            &format!("took a snapshot from relayer {}", &honest.url()["http://".len()..]),
        );
        assert_eq!(view.ledger.leaves(), fixture.view().await.ledger.leaves());
    }

    let program = Program::connect(&fixture, rpc.url(), &Arc::default()).await;
    program.use_snapshots(&[&url]);
    let ledger = program.run(program.exchange.sync()).await.unwrap().ledger;
    assert!(ledger.unread_blocks() == 0 && ledger.round(1).is_some());
}

#[tokio::test]
async fn after_a_snapshot_the_present_is_known_and_the_past_is_read_when_wanted() {
    let (fixture, [buyer, leaver, pending]) = old_exchange().await;
    let (relayer, _folder) = relayer(&fixture, fixture.exchange(), |_| ()).await;
    let (rpc, cache) = (provider(fixture.local().url(), CAP).await, Arc::default());
    let program = Program::connect(&fixture, rpc.url(), &cache).await;
    program.use_snapshots(&[&relayer.url()]);
    let [traded, withdrawn, committed] = [&buyer, &leaver, &pending].map(|it| it.note.serial());

    let view = program.run(program.exchange.sync()).await.unwrap();

    assert!(ranges(&rpc).len() < 20, "{:?}", ranges(&rpc));
    assert!(matches!(view.ledger.spending(committed), Some(Spending::Committed(_))));
    assert_eq!(view.ledger.opened_at(2), fixture.view().await.ledger.opened_at(2));
    assert_eq!((view.last_price().unwrap().ticks(), view.ledger.live_notes()), (101, 0));
    assert_eq!(program.exchange.prepaid(&view, buyer.owner).await.unwrap(), U256::from(77));
    assert!(view.ledger.is_spent(withdrawn) && !view.ledger.has(Wanted::Spending(withdrawn)));
    assert!(view.ledger.round(1).is_none());
    for serial in [traded, withdrawn, committed] {
        assert!(
            rpc.requests().iter().all(|it| !it.body.to_string().contains(&format!("{serial:x}")))
        );
    }

    // A backfill that hangs holds up no sync, and the round that was open goes on to its end.
    let hung = rpc.hang_at(false, |request| range(request).is_some());
    let meanwhile = async {
        hung.await.unwrap();
        fixture.finish().await;
        program.exchange.sync().await.unwrap()
    };
    tokio::select! {
        _ = program.exchange.sync_for(Wanted::Everything) => panic!("the backfill did not hang"),
        view = meanwhile => assert!(view.ledger.round(2).unwrap().finished),
    }

    rpc.set_rule(|request| capped(CAP, request));
    let audit = program.run(Audit::fetch(&program.exchange, 1)).await.unwrap();
    assert!(audit.discrepancies.is_empty());
    let restarted = Program::connect(&fixture, rpc.url(), &cache).await;
    let ledger = restarted.run(restarted.exchange.sync()).await.unwrap().ledger;
    assert!(ledger.has(Wanted::Spending(traded)) && ledger.unread_blocks() > FAR);
    let ledger =
        restarted.run(restarted.exchange.sync_for(Wanted::Everything)).await.unwrap().ledger;
    assert!(matches!(ledger.spending(withdrawn), Some(Spending::Withdrawn(_))));
    assert_eq!(ledger.unread_blocks(), 0);
}

#[tokio::test]
async fn a_wallet_says_which_of_its_notes_were_spent_in_unread_blocks() {
    let fixture = exchange_of(Version::V2).await;
    let (seed, storage) = (Seed::generate().unwrap(), Arc::new(MemoryStorage::default()));
    let wallet = Wallet::with_storage(&seed, fixture.exchange().deployment(), storage);
    let own = [0, 1].map(|index| Client { note: wallet.keys().note(index), ..Client::buy(0, 1) });
    fixture.enrol(&own).await;
    mine(&fixture, FAR).await;
    fixture.withdraw(&own[0]).await.succeeds();
    let (relayer, _folder) = relayer(&fixture, fixture.exchange(), |_| ()).await;
    let rpc = provider(fixture.local().url(), CAP).await;
    let program = Program::connect(&fixture, rpc.url(), &Arc::default()).await;
    program.use_snapshots(&[&relayer.url()]);

    let ledger = program.run(program.exchange.sync()).await.unwrap().ledger;

    let notes = wallet.notes(&ledger).unwrap();
    assert_eq!(
        Vec::from_iter(notes.iter().map(|it| (it.is_free(), it.unread))),
        [(false, true), (true, false)]
    );
    assert_eq!(wallet.unread(&ledger), [0]);
    assert_eq!(code(&wallet.trade(&ledger, 0).unwrap_err()), Some("history_unread"));
    assert_eq!(ledger.path(1).unwrap(), fixture.view().await.ledger.path(1).unwrap());
    let wanted = Wanted::Spending(own[0].note.serial());
    let ledger = program.run(program.exchange.sync_for(wanted)).await.unwrap().ledger;
    assert_eq!(wallet.notes(&ledger).unwrap()[0].status, NoteStatus::Withdrawn);
}

#[tokio::test]
async fn a_relayer_that_started_from_a_snapshot_serves_the_same_bytes_and_takes_commits() {
    let (fixture, [spent, ..]) = old_exchange().await;
    let client = Client::buy(3, 1);
    fixture.enrol(std::slice::from_ref(&client)).await;
    let (first, _folder) = relayer(&fixture, fixture.exchange(), |_| ()).await;
    let rpc = provider(fixture.local().url(), CAP).await;
    let program = Program::connect(&fixture, rpc.url(), &Arc::default()).await;
    program.use_snapshots(&[&first.url()]);

    let (second, _store) = relayer(&fixture, &program.exchange, |it| it.allow_loss = true).await;

    assert_has(&program.said(), "took a snapshot");
    let (status, bytes) = fetch(&second.url(), api::SNAPSHOT).await;
    assert_eq!((status, &bytes), (200, &fetch(&first.url(), api::SNAPSHOT).await.1));
    let metrics = String::from_utf8(fetch(&second.url(), "/metrics").await.1).unwrap();
    assert_has(&metrics, "fairtradex_relayer_snapshots_total 1\n");
    assert_has(&metrics, &format!("fairtradex_relayer_snapshot_bytes_total {}\n", bytes.len()));
    let (remote, account) = (
        RemoteRelayer::new(&second.url(), None).unwrap(),
        fairtradex_devnet::accounts()[1].address(),
    );
    let commit = async |client| {
        remote.commit(&CommitRequest::new(2, &fixture.seal_for(client, account, NEVER).await)).await
    };
    assert_has(&commit(&spent).await.unwrap_err().to_string(), "(spent)");
    commit(&client).await.unwrap();
}

#[tokio::test]
async fn a_reorg_that_undoes_a_snapshots_block_undoes_the_snapshot() {
    let (fixture, _) = old_exchange().await;
    let rpc = provider(fixture.local().url(), CAP).await;
    let program = Program::connect(&fixture, rpc.url(), &Arc::default()).await;
    let undone = async {
        fixture.register(&Client::buy(3, 1)).await.succeeds();
        let (relayer, _folder) = relayer(&fixture, fixture.exchange(), |_| ()).await;
        program.use_snapshots(&[&relayer.url()]);
        let ledger = program.run(program.exchange.sync()).await.unwrap().ledger;
        assert!(ledger.leaves().len() == 4 && ledger.unread_blocks() > 0);
    };
    fixture.rehearse(undone).await;
    fixture.register(&Client::buy(4, 1)).await.succeeds();

    let ledger = program.run(program.exchange.sync()).await.unwrap().ledger;

    assert_eq!(ledger.leaves()[3..], [Client::buy(4, 1).note.leaf()]);
}

#[tokio::test]
async fn downloads_beyond_the_limit_are_refused_and_cost_the_node_nothing() {
    let fixture = exchange_of(Version::V2).await;
    let rpc = Proxy::start(fixture.local().url()).await;
    let program = Program::connect(&fixture, rpc.url(), &Arc::default()).await;
    let (relayer, _folder) =
        relayer(&fixture, &program.exchange, |config| config.limits.max_downloads = 1).await;
    let (url, before) = (relayer.url(), rpc.requests().len());
    for _ in 0..20 {
        assert_eq!(fetch(&url, api::SNAPSHOT).await.0, 200);
    }
    assert_eq!(rpc.requests().len(), before);

    // While a sync hangs, the first download waits for it, and keeps its place.
    program.run(rpc.hang_at(false, |_| true)).await.unwrap();
    let answers = tokio::join!(fetch(&url, api::SNAPSHOT), fetch(&url, api::SNAPSHOT));

    let error = |(_, body): (u16, Vec<u8>)| {
        serde_json::from_slice::<Value>(&body).unwrap()["error"].to_string()
    };
    let mut errors = [answers.0, answers.1].map(error);
    errors.sort();
    assert_eq!(errors, [r#""busy""#, r#""unavailable""#]);
}

#[tokio::test]
async fn version_1_has_no_snapshot_and_reads_its_logs() {
    let fixture = exchange_of(Version::V1).await;
    mine(&fixture, FAR).await;
    let (relayer, _folder) = relayer(&fixture, fixture.exchange(), |_| ()).await;
    let rpc = provider(fixture.local().url(), CAP).await;
    let program = Program::connect(&fixture, rpc.url(), &Arc::default()).await;
    program.use_snapshots(&[&relayer.url()]);

    program.run(program.exchange.sync()).await.unwrap();

    assert!(!program.said().contains("snapshot"), "{}", program.said());
    let (status, body) = fetch(&relayer.url(), api::SNAPSHOT).await;
    assert_eq!(status, 404);
    assert_has(str::from_utf8(&body).unwrap(), "no_snapshot");
}
