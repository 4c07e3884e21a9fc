//! Reading the logs from a provider that limits them, or leaves one out.

use std::sync::Arc;

use alloy::primitives::U256;
use alloy::sol_types::SolEvent;
use fairtradex::abi::IFairTraDEX::{
    NoteAdded, NoteWithdrawn, OrderRevealed, OrderSettled, RoundOpened,
};
use fairtradex::abi::Phase;
use fairtradex::deployment::Edition;
use fairtradex::error::code;
use fairtradex::version::Version;
use fairtradex_harness::proxy::{Action, Proxy};
use fairtradex_harness::{Client, Fixture, assert_has, on_both_editions};
use serde_json::{Value, json};
use tokio::sync::oneshot;

use super::support::*;

#[tokio::test]
async fn a_rate_limit_shortens_no_page_and_the_next_run_goes_on_at_the_known_cap() {
    let (fixture, cache) = (exchange_of(Version::V2).await, Arc::default());
    let first_block = fixture.exchange().deployment().first_block;
    mine(&fixture, 1_000).await;
    let rpc = Proxy::start(fixture.local().url()).await;
    let killed = Program::connect(&fixture, rpc.url(), &cache).await;
    let (reached, halfway) = oneshot::channel();
    let (clock, mut reached, mut requests) = (killed.clock.clone(), Some(reached), 0);
    rpc.set_rule(move |request| {
        clock.advance(TICK);
        requests += 1;
        match reached.take_if(|_| range(request).is_some_and(|(from, _)| from > first_block + 500))
        {
            Some(reached) => Action::Hang { forward: false, reached },
            None if requests % 3 == 0 => Action::Answer(429, Value::Null),
            None => capped(10, request),
        }
    });

    tokio::select! {
        _ = killed.run(killed.exchange.sync()) => panic!("the sync did not hang"),
        reached = halfway => reached.unwrap(),
    }
    let first_run = ranges(&rpc);
    rpc.set_rule(|request| capped(10, request));
    let restarted = Program::connect(&fixture, rpc.url(), &cache).await;
    restarted.run(restarted.exchange.sync()).await.unwrap();

    assert!(first_run.iter().all(|(from, to)| to - from >= 9), "{first_run:?}");
    assert_has(&killed.said(), " s left");
    let second_run = &ranges(&rpc)[first_run.len()..];
    let is_new_page = |&(from, to): &(u64, u64)| from > first_block + 350 && to - from < 10;
    assert!(second_run.len() >= 50 && second_run.iter().all(is_new_page), "{second_run:?}");
}

#[tokio::test]
async fn the_pager_gives_one_kind_of_log_from_any_range() {
    let fixture = exchange_of(Version::V2).await;
    trade_and_withdraw(&fixture, &Client::buy(0, 1_010), &Client::buy(1, 1)).await;
    let (rpc, view) = (provider(fixture.local().url(), 3).await, fixture.view().await);
    let Program { exchange, .. } = Program::connect(&fixture, rpc.url(), &Arc::default()).await;

    let wanted = [NoteAdded::SIGNATURE_HASH, RoundOpened::SIGNATURE_HASH];
    let logs = exchange.logs(&wanted, exchange.deployment().first_block, view.head.number).await;

    let logs = logs.unwrap();
    let kinds: Vec<_> = logs.iter().map(|log| log.topics()[0]).collect();
    assert_eq!(kinds, [wanted[0], wanted[0], wanted[1]]);
    assert_eq!(logs[2].block_number, view.ledger.opened_at(1));
}

#[tokio::test]
async fn a_log_that_is_left_out_never_stays_in_the_cache() {
    for version in [Version::V1, Version::V2] {
        let (fixture, leaver) = (exchange_of(version).await, Client::buy(1, 1));
        trade_and_withdraw(&fixture, &Client::buy(0, 1_010), &leaver).await;
        mine(&fixture, 20).await;
        let filter =
            json!({"address": fixture.exchange().deployment().address, "fromBlock": "0x0"});
        let logs: Vec<Value> = fixture.request("eth_getLogs", [filter]).await;

        for missing in [
            NoteWithdrawn::SIGNATURE_HASH,
            OrderRevealed::SIGNATURE_HASH,
            OrderSettled::SIGNATURE_HASH,
            NoteAdded::SIGNATURE_HASH,
        ] {
            let (cache, rpc) = (Arc::default(), Proxy::start(fixture.local().url()).await);
            let misled = Program::connect(&fixture, rpc.url(), &cache).await;
            let (mut served, clock) = (logs.clone(), misled.clock.clone());
            served.remove(logs.iter().position(|log| log["topics"][0] == json!(missing)).unwrap());
            rpc.set_rule(move |request| match range(request) {
                Some((from, to)) if to - from < 8 => {
                    // So slow that each page is saved.
                    clock.advance(16 * TICK);
                    let within =
                        |log: &&Value| (from..=to).contains(&number(&log["blockNumber"]).unwrap());
                    let result = Vec::from_iter(served.iter().filter(within));
                    Action::Answer(200, json!({"jsonrpc": "2.0", "id": 1, "result": result}))
                }
                _ => capped(8, request),
            });

            let error = misled.run(misled.exchange.sync()).await.err().expect("a log is missing");
            let sound = Program::connect(&fixture, fixture.local().url(), &cache).await;
            let ledger = sound.run(sound.exchange.sync()).await.unwrap().ledger;

            assert_eq!(code(&error), Some("rpc_inconsistent"), "{version} {missing}: {error:#}");
            assert!(ledger.is_spent(leaver.note.serial()));
            assert_eq!(ledger.round(1).unwrap().order_fills[&0].received, 10);
        }
    }
}

on_both_editions!(
    async fn version_1_holds_exactly_the_fees_that_its_logs_say_at_every_step(edition: Edition) {
        let fixture = Fixture::released(edition).await;
        let check = async || {
            let (view, address) = (fixture.view().await, fixture.exchange().deployment().address);
            let held = fixture.chain().balance(address).await.unwrap();
            assert!(held > U256::ZERO);
            assert_eq!(view.ledger.fees_held(fixture.params(), &view.state), held, "{view}");
        };
        let clients = [Client::buy(0, 1_010), Client::buy(1, 1), Client::buy(2, 1)];
        fixture.register(&clients[2]).await.succeeds();

        fixture.play_to(Phase::Commit, &clients[..2], &[maker()]).await;
        check().await;
        fixture.withdraw(&clients[2]).await.succeeds();
        fixture.end_commits().await;
        fixture.renew(&clients[0], &Client::buy(3, 1).note).await.succeeds();
        fixture.reveal_market(&maker()).await.succeeds();
        check().await;
        fixture.warp(fixture.view().await.reveal_end()).await;
        fixture.post_last_call().await.succeeds();
        check().await;
        fixture.close_by_last_call().await;
        check().await;
        fixture.resolve().await.succeeds();
        check().await;
        fixture.settle_orders(1).await.succeeds();
        check().await;
        fixture.finish().await;
        check().await;
        fixture.play_to(Phase::Closed, &[], &[maker()]).await;
        check().await;
    }
);

#[tokio::test]
async fn the_cache_of_a_chain_that_was_started_again_is_dropped() {
    let (old, new, cache) =
        (exchange_of(Version::V2).await, exchange_of(Version::V2).await, Arc::default());
    trade_and_withdraw(&old, &Client::buy(0, 1_010), &Client::buy(1, 1)).await;
    let newcomer = Client::buy(2, 1);
    new.register(&newcomer).await.succeeds();

    // The new chain is first shorter than the old one, and then longer.
    for blocks in [0, 100] {
        mine(&new, blocks).await;
        let before = Program::connect(&old, old.local().url(), &cache).await;
        assert_eq!(before.run(before.exchange.sync()).await.unwrap().ledger.leaves().len(), 2);

        let after = Program::connect(&new, new.local().url(), &cache).await;
        let ledger = after.run(after.exchange.sync()).await.unwrap().ledger;

        assert_eq!(ledger.leaves(), [newcomer.note.leaf()]);
        assert!(ledger.round(1).is_none());
    }
}
