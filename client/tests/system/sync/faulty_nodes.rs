//! Nodes whose blocks look sound while their logs are missing or false, and nodes that are a block behind.

use std::sync::Arc;
use std::time::Duration;

use alloy::primitives::{B256, U64, U256};
use alloy::sol_types::SolEvent;
use fairtradex::abi::IFairTraDEX::{NoteAdded, RoundOpened};
use fairtradex::abi::Phase;
use fairtradex::chain::ConnectOptions;
use fairtradex::clock::Clock;
use fairtradex::error::code;
use fairtradex::ledger::Wanted;
use fairtradex::version::Version;
use fairtradex_harness::proxy::{Action, Proxy};
use fairtradex_harness::{Client, Fixture, assert_has};
use serde_json::{Value, json};

use super::support::*;
use crate::nodes::socks::Socks;

fn answer(result: Value) -> Action {
    Action::Answer(200, json!({"jsonrpc": "2.0", "id": 1, "result": result}))
}

/// A node that serves `word` as the last field of the first log with this `signature`.
async fn altering(fixture: &Fixture, signature: B256, word: u64) -> Proxy {
    let filter = json!({"address": fixture.exchange().deployment().address, "fromBlock": "0x0"});
    let mut logs: Vec<Value> = fixture.request("eth_getLogs", [filter]).await;
    let altered = logs.iter_mut().find(|log| log["topics"][0] == json!(signature)).unwrap();
    let data = altered["data"].as_str().unwrap();
    altered["data"] = json!(format!("{}{word:064x}", &data[..data.len() - 64]));
    let rpc = Proxy::start(fixture.local().url()).await;
    rpc.set_rule(move |request| match range(request) {
        Some((from, to)) => {
            let within = |log: &&Value| (from..=to).contains(&number(&log["blockNumber"]).unwrap());
            answer(logs.iter().filter(within).cloned().collect())
        }
        None => Action::Forward,
    });
    rpc
}

#[tokio::test]
async fn a_node_without_logs_is_named_and_passed_over() {
    let fixture = exchange_of(Version::V2).await;
    fixture.register(&Client::buy(0, 1)).await.succeeds();
    let rpc = Proxy::start(fixture.local().url()).await;
    rpc.set_rule(|request| range(request).map_or(Action::Forward, |_| answer(json!([]))));
    let (rpcs, cache) = ([rpc.url(), fixture.local().url()], Arc::default());
    let program = Program::connect_with(&fixture, &rpcs, ConnectOptions::default(), &cache).await;

    let view = program.run(program.exchange.sync()).await.unwrap();

    assert_eq!(view.ledger.leaves().len(), 1);
    let host = rpc.url().trim_start_matches("http://");
    assert_has(&program.said(), &format!("{host} is stuck or behind: its logs do not add up"));
}

#[tokio::test]
async fn a_false_deadline_is_refused() {
    let (fixture, cache) = (exchange_of(Version::V2).await, Arc::default());
    fixture.play_to(Phase::Commit, &[], &[maker()]).await;
    let deadline = fixture.state().await.commitEnd;
    let rpc = altering(&fixture, RoundOpened::SIGNATURE_HASH, deadline + 1_000).await;
    let misled = Program::connect(&fixture, rpc.url(), &cache).await;

    let error = misled.run(misled.exchange.sync()).await.err().expect("the deadline is false");

    assert_eq!(code(&error), Some("rpc_inconsistent"));
    rpc.set_rule(|_| Action::Forward);
    let ledger = misled.run(misled.exchange.sync()).await.unwrap().ledger;
    assert_eq!(ledger.round(1).unwrap().commit_end, deadline);
}

#[tokio::test]
async fn a_false_leaf_that_version_1_let_into_the_cache_is_read_again() {
    let (fixture, cache) = (exchange_of(Version::V1).await, Arc::default());
    let client = Client::buy(0, 1);
    fixture.register(&client).await.succeeds();
    let rpc = altering(&fixture, NoteAdded::SIGNATURE_HASH, 7).await;
    let misled = Program::connect(&fixture, rpc.url(), &cache).await;
    assert_eq!(misled.run(misled.exchange.sync()).await.unwrap().ledger.leaves(), [U256::from(7)]);
    fixture.checkpoint().await.succeeds();

    let sound = Program::connect(&fixture, fixture.local().url(), &cache).await;
    let ledger = sound.run(sound.exchange.sync()).await.unwrap().ledger;

    assert_eq!(ledger.leaves(), [client.note.leaf()]);
    assert!(ledger.path(0).unwrap().is_some());
}

#[tokio::test]
async fn a_node_that_is_a_block_behind_is_waited_for_before_the_cache_is_dropped() {
    let (fixture, cache) = (exchange_of(Version::V2).await, Arc::default());
    fixture.register(&Client::buy(0, 1)).await.succeeds();
    mine(&fixture, 2).await;
    let first = Program::connect(&fixture, fixture.local().url(), &cache).await;
    let newest = first.run(first.exchange.sync()).await.unwrap().head.number;

    for (seconds_behind, reached) in [(4, newest), (1_000, newest - 1)] {
        let rpc = Proxy::start(fixture.local().url()).await;
        let program = Program::connect(&fixture, rpc.url(), &cache).await;
        let clock = program.clock.clone();
        let recovers_at = clock.now() + Duration::from_secs(seconds_behind);
        rpc.set_rule(move |request| match request.method() {
            "anvil_getAutomine" => Action::refuse("the method does not exist"),
            "eth_getBlockByNumber" if clock.now() < recovers_at => {
                if number(&request.body["params"][0]) == Some(newest) {
                    return answer(Value::Null);
                }
                let mut body = request.body.clone();
                if body["params"][0] == "latest" {
                    body["params"][0] = json!(U64::from(newest - 1));
                }
                Action::Rewrite(body)
            }
            _ => Action::Forward,
        });

        let view = program.run(program.exchange.sync()).await.unwrap();

        assert_eq!((view.head.number, view.ledger.leaves().len()), (reached, 1));
        assert_eq!(ranges(&rpc).is_empty(), reached == newest);
    }
}

#[tokio::test]
async fn a_notes_history_is_read_on_a_circuit_of_its_own() {
    let (fixture, leaver) = (exchange_of(Version::V2).await, Client::buy(1, 1));
    fixture.register(&leaver).await.succeeds();
    fixture.checkpoint().await.succeeds();
    fixture.withdraw(&leaver).await.succeeds();
    mine(&fixture, 160).await;
    let (relayer, _folder) = relayer(&fixture, fixture.exchange(), |_| ()).await;
    let rpc = provider(fixture.local().url(), 2).await;
    let tor = Socks::start(&[("node.onion", rpc.url())], true).await;
    let options = ConnectOptions::default().with_socks5(Some(tor.address.clone()));
    let program =
        Program::connect_with(&fixture, &["http://node.onion"], options, &Arc::default()).await;
    program.use_snapshots(&[&relayer.url()]);
    let wanted = Wanted::Spending(leaver.note.serial());
    assert!(!program.run(program.exchange.sync()).await.unwrap().ledger.has(wanted));
    assert_eq!(tor.circuits("node.onion").len(), 1);

    program.run(program.exchange.sync_for(wanted)).await.unwrap();

    assert_eq!(tor.circuits("node.onion").len(), 2);
}
