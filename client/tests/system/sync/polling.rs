//! How many requests a program makes while it waits, by a clock that the test moves.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use fairtradex::abi::Phase;
use fairtradex::auction::{Limit, MaxWidth, Order, Side};
use fairtradex::chain::Sender;
use fairtradex::circuits::Prover;
use fairtradex::clock::Clock;
use fairtradex::exchange::View;
use fairtradex::keeper::Keeper;
use fairtradex::maker::{Maker, Opening};
use fairtradex::storage::MemoryStorage;
use fairtradex::trader::{Request, Trader};
use fairtradex::version::Version;
use fairtradex::wallet::{Seed, Wallet};
use fairtradex_harness::proxy::{Action, Proxy};
use fairtradex_harness::wait::{until, within};
use fairtradex_harness::{Client, Fixture};
use serde_json::json;

use super::support::*;

const SECONDS: usize = 48;

/// Lets `seconds` pass, with a block every `ticks_a_block`. The clock moves only while the program sleeps.
async fn pass(fixture: &Fixture, program: &Program, seconds: usize, ticks_a_block: usize) {
    for tick in 1..=4 * seconds {
        if tick % ticks_a_block == 0 {
            fixture.steer("evm_mine", [(); 0]).await;
        }
        program.clock.advance(TICK);
        loop {
            tokio::time::sleep(Duration::from_millis(1)).await;
            if program.clock.sleepers() > 0 {
                break;
            }
        }
    }
}

/// A program on a free plan, and an account for it.
async fn on_a_free_plan() -> (Fixture, Proxy, Program, Sender) {
    let fixture = exchange_of(Version::V2).await;
    let rpc = provider(fixture.local().url(), 10).await;
    let program = Program::connect(&fixture, rpc.url(), &Arc::default()).await;
    let sender = account(&program, 1);
    (fixture, rpc, program, sender)
}

fn account(program: &Program, index: usize) -> Sender {
    Sender::new(program.exchange.chain().clone(), fairtradex_devnet::accounts()[index].clone())
}

/// Checks the rate of `service`: on Arbitrum, on a slower chain, and on a quiet one.
async fn is_frugal(fixture: &Fixture, rpc: &Proxy, program: &Program, service: impl Future) {
    let count = async {
        pass(fixture, program, 6, 1).await;
        for ticks_a_block in [1, 17, usize::MAX] {
            let before = rpc.requests().len();
            pass(fixture, program, SECONDS, ticks_a_block).await;
            let made = rpc.requests().len() - before;
            let allowed = SECONDS / 4..=SECONDS;
            assert!(allowed.contains(&made), "{made} in {SECONDS} s, at {ticks_a_block}");
        }
    };
    tokio::select! {
        _ = service => panic!("the service ended"),
        () = within("the time to pass", count) => {}
    }
}

#[tokio::test]
async fn an_idle_keeper_makes_at_most_a_request_a_second() {
    let (fixture, rpc, program, sender) = on_a_free_plan().await;
    let keeper = Keeper::new(program.exchange.clone(), sender);
    is_frugal(&fixture, &rpc, &program, keeper.run(Duration::ZERO, |_, _| ())).await;
}

#[tokio::test]
async fn an_idle_maker_makes_at_most_a_request_a_second() {
    let (fixture, rpc, program, sender) = on_a_free_plan().await;
    let maker =
        Maker::with_storage(program.exchange.clone(), sender, Arc::new(MemoryStorage::default()));
    is_frugal(&fixture, &rpc, &program, maker.next_round(Opening::ByClients)).await;
}

#[tokio::test]
async fn an_idle_relayer_makes_at_most_a_request_a_second() {
    let (fixture, rpc, program, _) = on_a_free_plan().await;
    let (relayer, _folder) = relayer(&fixture, &program.exchange, |_| ()).await;
    is_frugal(&fixture, &rpc, &program, relayer.run()).await;
}

#[tokio::test]
async fn a_trader_that_waits_to_reveal_makes_at_most_a_request_a_second() {
    let (fixture, rpc, program, owner) = on_a_free_plan().await;
    fixture.fund(owner.address()).await;
    let (exchange, storage) = (program.exchange.clone(), Arc::new(MemoryStorage::default()));
    let wallet = Wallet::with_storage(&Seed::generate().unwrap(), exchange.deployment(), storage);
    let trader = Trader::new(exchange, wallet, owner, Arc::new(Prover::development()));
    program.run(trader.register()).await.unwrap();
    fixture.checkpoint().await.succeeds();
    let order =
        Order { side: Side::Buy, amount: 1_010, limit: Limit::Market, max_width: MaxWidth::ANY };
    let trader = trader.with_submitter(account(&program, 2)).unwrap();
    let note = program.run(trader.place(&Request::new(order))).await.unwrap();
    let mut following = pin!(trader.follow(note));
    tokio::select! {
        _ = &mut following => panic!("the order ended"),
        () = until("the commit", async || fixture.state().await.orderCommits == 1) => {}
    }

    is_frugal(&fixture, &rpc, &program, following).await;
}

/// Polls as every role does, until `done`. Returns how long that took.
async fn poll_until(program: &Program, done: impl Fn(&View) -> bool) -> Duration {
    let started = program.clock.now();
    while !done(&program.exchange.sync().await.unwrap()) {
        program.exchange.pause().await;
    }
    program.clock.since(started)
}

#[tokio::test]
async fn those_who_wait_for_a_deadline_share_their_polls_and_see_it_at_once() {
    let fixture = exchange_of(Version::V2).await;
    fixture.play_to(Phase::Commit, &[], &[maker()]).await;
    let window = Duration::from_secs(fixture.params().commitWindow.into());
    let (opened, rpc) = (fixture.head().await.timestamp, Proxy::start(fixture.local().url()).await);
    let program = Program::connect(&fixture, rpc.url(), &Arc::default()).await;
    let waiting = |_| poll_until(&program, |view| view.state.phase == Phase::Reveal);
    let mut requests = Vec::new();
    let chain = async {
        for second in 1.. {
            pass(&fixture, &program, 1, usize::MAX).await;
            // Those who woke together have all had their answer once each sleeps again.
            while program.clock.sleepers() < 3 {
                tokio::time::sleep(Duration::from_millis(1)).await;
            }
            fixture.warp(opened + second).await;
            requests.push(rpc.requests().len());
        }
    };

    let waited = tokio::select! {
        waited = within("the deadline", futures::future::join_all((0..3).map(waiting))) => waited,
        () = chain => unreachable!(),
    };

    assert!(waited.iter().all(|&waited| waited <= window + 6 * TICK), "{waited:?}");
    assert!(requests[90] - requests[10] <= 80, "{requests:?}");
}

#[tokio::test]
async fn a_log_that_an_idle_poll_was_not_served_is_found_by_the_next_check() {
    let fixture = exchange_of(Version::V2).await;
    let rpc = Proxy::start(fixture.local().url()).await;
    let program = Program::connect(&fixture, rpc.url(), &Arc::default()).await;
    program.run(poll_until(&program, |view| view.quiet_for().as_secs() > 5)).await;
    fixture.register(&Client::buy(0, 1)).await.succeeds();
    let mut is_late = true;
    rpc.set_rule(move |request| match range(request).filter(|_| std::mem::take(&mut is_late)) {
        Some(_) => Action::Answer(200, json!({"jsonrpc": "2.0", "id": 1, "result": []})),
        None => Action::Forward,
    });

    program.run(program.exchange.pause()).await;
    assert!(program.exchange.sync().await.unwrap().ledger.leaves().is_empty());
    program.run(program.exchange.pause()).await;
    let waited = program.run(poll_until(&program, |view| view.ledger.leaves().len() == 1)).await;

    assert!(waited < Duration::from_secs(20), "{waited:?}");
}
