//! What one keeper does with envelopes, good and bad.

use std::time::Duration;

use alloy::primitives::U256;
use fairtradex::abi::IFairTraDEX::{revealOrderCall, revealOrdersCall};
use fairtradex::abi::{Phase, SignedOrder};
use fairtradex::clock::Clock;
use fairtradex::deployment::Edition;
use fairtradex::keeper::{Duty, FallbackKeeper, Keeper};
use fairtradex::reveal::{Envelope, Presence, SignedReveal};
use fairtradex_harness::fixture::NETWORK;
use fairtradex_harness::participants::{RELAYER, note};
use fairtradex_harness::proxy::Action;
use fairtradex_harness::signing::malleate;
use fairtradex_harness::wait::until;
use fairtradex_harness::{Client, Maker, assert_has, on_both_editions};
use serde_json::{Value, json};

use super::fixture::KeeperFixture;

fn buyer() -> [Client; 1] {
    [Client::buy(0, 1_000)]
}

on_both_editions!(
    async fn orders_and_markets_are_revealed_at_their_beacons_whatever_their_fees(
        edition: Edition,
    ) {
        let (fixture, maker) = (KeeperFixture::on(edition).await, Maker::new(0, 99, 101));
        let clients = [Client::buy(0, 1_010), Client::sell(1, 5)];
        fixture.play_to(Phase::Commit, &clients, std::slice::from_ref(&maker)).await;
        fixture.prepay(clients[1].owner, 10_000).await.succeeds();
        for signed in [clients[0].signed(U256::ZERO, 0), clients[1].signed(note(9).leaf(), 300)] {
            let envelope = fixture.envelope(&SignedReveal::Order(signed), Presence::Leaves).await;
            fixture.post(RELAYER, &[envelope]).await.succeeds();
        }
        let net =
            fixture.envelope(&SignedReveal::Market(maker.signed(1, 0)), Presence::Stays).await;
        fixture.post(maker.address, &[net]).await.succeeds();
        let keeper = fixture.keeper(1).await;

        fixture.end_commits().await;
        assert_eq!(fixture.duties(&keeper).await, []);
        assert!(fixture.relay.requests().is_empty());

        fixture.warp_to_beacon(Presence::Leaves).await;
        assert_eq!(fixture.duties(&keeper).await, [Duty::RevealEnvelopes]);
        let state = fixture.state().await;
        assert_eq!((state.ordersRevealed, state.marketsRevealed, state.leafCount), (2, 0, 3));
        assert_eq!(fixture.relay.requests().len(), 1);

        // Another keeper, which has seen none of this.
        fixture.warp_to_beacon(Presence::Stays).await;
        let duties = fixture.duties(&fixture.keeper(2).await).await;
        assert_eq!(duties[..2], [Duty::RevealEnvelopes, Duty::Resolve]);
        assert_eq!(fixture.state().await.round, 2);
        assert_eq!(fixture.gains(clients[0].owner).await.base, 10);
        assert_eq!(fixture.warnings(), "");
    }

    async fn junk_costs_no_gas_and_hides_no_real_envelope(edition: Edition) {
        let fixture = KeeperFixture::on(edition).await;
        let clients: Vec<_> = (0..10).map(|number| Client::sell(number, 5)).collect();
        fixture.play_to(Phase::Commit, &clients, &[]).await;
        let signed = |number: usize| clients[number].signed(U256::ZERO, 0);
        let round = fixture.beacon_round(Presence::Leaves).await;
        let seal = |order, round| SignedReveal::Order(order).seal(&NETWORK, round).unwrap();
        let mut spoiled = seal(signed(0), round);
        spoiled[300] ^= 1;
        fixture.allow(&clients[4], U256::ZERO).await;
        let envelopes = [
            Envelope::random(),
            // Under the serial of the real one, and ahead of it.
            spoiled,
            seal(SignedOrder { signature: signed(1).signature, ..signed(0) }, round),
            seal(SignedOrder { signature: malleate(&signed(1).signature), ..signed(1) }, round),
            seal(Client::sell(2, 6).signed(U256::ZERO, 0), round),
            seal(Client::sell(99, 5).signed(U256::ZERO, 0), round),
            seal(signed(4), round),
            seal(signed(5), (1 << 40) - 1),
            seal(signed(0), round),
            // Another program may pick another beacon.
            seal(signed(6), round - 2),
        ];
        fixture.post(RELAYER, &envelopes).await.succeeds();
        let keeper = fixture.keeper(1).await;

        fixture.warp_to_beacon(Presence::Leaves).await;
        fixture.duties(&keeper).await;
        fixture.await_close().await;
        fixture.duties(&keeper).await;

        assert_eq!(fixture.batches(), [0, 6].map(|real| [clients[real].order.serial]));
        assert_eq!((fixture.revealed().await, fixture.state().await.round), (2, 2));
    }
);

#[tokio::test]
async fn a_sell_that_is_funded_late_is_revealed_just_before_the_close() {
    let (fixture, seller) = (KeeperFixture::start().await, [Client::sell(0, 5)]);
    fixture.leave(&seller).await;
    fixture.allow(&seller[0], U256::ZERO).await;
    let keeper = fixture.keeper(1).await;
    fixture.warp_to_beacon(Presence::Leaves).await;
    assert_eq!(fixture.duties(&keeper).await, []);

    fixture.allow(&seller[0], U256::MAX).await;
    fixture.await_close().await;

    assert_eq!(fixture.duties(&keeper).await[..2], [Duty::RevealEnvelopes, Duty::Resolve]);
    assert_eq!(fixture.revealed().await, 1);
}

#[tokio::test]
async fn a_reveal_that_only_simulates_well_is_sent_twice_and_then_the_round_is_closed() {
    let (fixture, seller) = (KeeperFixture::start().await, [Client::sell(0, 5)]);
    fixture.leave(&seller).await;
    fixture.allow(&seller[0], U256::ZERO).await;
    fixture.rpc.set_rule(|request| match request.shows::<revealOrderCall>() {
        true => {
            Action::Answer(200, json!({"jsonrpc": "2.0", "id": request.body["id"], "result": "0x"}))
        }
        false => Action::Forward,
    });
    let keeper = fixture.keeper(1).await;

    fixture.warp_to_beacon(Presence::Leaves).await;
    assert_eq!(fixture.duties(&keeper).await, [Duty::RevealEnvelopes]);
    fixture.clock.advance(Duration::from_secs(120));
    fixture.warp_to_beacon(Presence::Stays).await;
    assert_eq!(fixture.duties(&keeper).await, []);
    fixture.await_close().await;

    assert_eq!(fixture.duties(&keeper).await[..2], [Duty::RevealEnvelopes, Duty::Close]);
    assert_eq!((fixture.batches().len(), fixture.revealed().await), (2, 0));
}

#[tokio::test]
async fn a_batch_that_reverts_is_no_attempt_and_keeps_the_round_open() {
    let fixture = KeeperFixture::start().await;
    fixture.leave(&buyer()).await;
    fixture.rpc.set_rule(|request| {
        let error = json!({"code": 3, "message": "execution reverted", "data": "0x"});
        match request.shows::<revealOrdersCall>() {
            true => Action::Answer(
                200,
                json!({"jsonrpc": "2.0", "id": request.body["id"], "error": error}),
            ),
            false => Action::Forward,
        }
    });
    let keeper = fixture.keeper(1).await;

    fixture.warp_to_beacon(Presence::Leaves).await;
    for _ in 0..2 {
        fixture.run(keeper.catch_up()).await.unwrap_err();
        fixture.clock.advance(Duration::from_secs(60));
        fixture.mine_to(fixture.view().await.head.number + 1).await;
    }
    fixture.await_close().await;
    let error = fixture.run(keeper.catch_up()).await.unwrap_err();
    assert_has(&format!("{error:#}"), "so the round was not closed");
    assert_eq!(fixture.state().await.phase, Phase::Reveal);

    fixture.rpc.set_rule(|_| Action::Forward);
    fixture.duties(&keeper).await;
    assert_eq!((fixture.revealed().await, fixture.state().await.round), (1, 2));
}

#[tokio::test]
async fn with_drand_down_the_keeper_goes_on_and_asks_again_just_before_it_closes() {
    for comes_back in [false, true] {
        let fixture = KeeperFixture::start().await;
        fixture.leave(&buyer()).await;
        fixture.relay.set_rule(|_| Action::Answer(502, Value::Null));
        let keeper = fixture.keeper(1).await;

        fixture.warp(fixture.view().await.reveal_end()).await;
        assert_eq!(fixture.duties(&keeper).await, [Duty::PostLastCall]);
        assert_has(&fixture.warnings(), "HTTP 502");
        if comes_back {
            fixture.relay.set_rule(|_| Action::Forward);
        }
        fixture.await_close().await;
        fixture.duties(&keeper).await;

        assert_eq!((fixture.revealed().await, fixture.state().await.round), (comes_back.into(), 2));
        assert_eq!(fixture.warnings().contains("with unopened envelopes"), !comes_back);
    }
}

#[tokio::test]
async fn an_envelope_that_the_nodes_logs_left_out_is_found_before_the_close() {
    let fixture = KeeperFixture::start().await;
    fixture.leave(&buyer()).await;
    fixture.rpc.set_rule(|request| {
        let asks_one_event =
            request.body["params"][0]["topics"][0].as_array().map(Vec::len) == Some(1);
        match request.method() == "eth_getLogs" && asks_one_event {
            true => Action::Answer(
                200,
                json!({"jsonrpc": "2.0", "id": request.body["id"], "result": []}),
            ),
            false => Action::Forward,
        }
    });
    let keeper = fixture.keeper(1).await;
    fixture.warp_to_beacon(Presence::Leaves).await;
    for _ in 0..3 {
        fixture.mine_to(fixture.view().await.head.number + 1).await;
        assert_eq!(fixture.duties(&keeper).await, []);
    }

    fixture.rpc.set_rule(|_| Action::Forward);
    fixture.await_close().await;
    fixture.duties(&keeper).await;

    assert_eq!(fixture.revealed().await, 1);
}

#[tokio::test]
async fn a_reveal_that_a_reorg_undoes_is_sent_again() {
    let fixture = KeeperFixture::start().await;
    fixture.commit_market(&Maker::new(0, 99, 101)).await.succeeds();
    fixture.leave(&buyer()).await;
    let keeper = fixture.keeper(1).await;
    fixture.warp_to_beacon(Presence::Leaves).await;

    assert_eq!(fixture.rehearse(fixture.duties(&keeper)).await, [Duty::RevealEnvelopes]);
    fixture.mine_to(fixture.view().await.head.number + 3).await;
    fixture.clock.advance(Duration::from_secs(30));

    assert_eq!(fixture.duties(&keeper).await, [Duty::RevealEnvelopes]);
    assert_eq!(fixture.revealed().await, 1);
}

#[tokio::test]
async fn a_keeper_that_waits_out_an_absent_client_makes_under_a_request_a_second() {
    let (fixture, seller) = (KeeperFixture::start().await, [Client::sell(0, 5)]);
    fixture.leave(&seller).await;
    fixture.allow(&seller[0], U256::ZERO).await;
    fixture.warp_to_beacon(Presence::Leaves).await;
    let keeper = fixture.keeper(1).await;
    // The chain makes a block every second.
    let requests_after = async |seconds| {
        for _ in 0..seconds {
            fixture.steer("evm_mine", [(); 0]).await;
            until("the keeper to sleep", async || fixture.clock.sleepers() > 0).await;
            fixture.clock.advance(Duration::from_secs(1));
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        (fixture.rpc.requests().len() as u64, fixture.clock.now().as_secs())
    };

    let (start, end) = tokio::select! {
        never = keeper.run(Duration::MAX, |_, _| ()) => match never {},
        counts = async { (requests_after(20).await, requests_after(120).await) } => counts,
    };

    let (requests, seconds) = (end.0 - start.0, end.1 - start.1);
    assert!((seconds / 4..=seconds).contains(&requests), "{requests} requests in {seconds} s");
    assert_eq!(fixture.relay.requests().len(), 1);
}

#[tokio::test]
async fn a_keeper_whose_file_names_no_beacon_says_what_it_closes_over() {
    let fixture = KeeperFixture::start().await;
    fixture.leave(&buyer()).await;
    fixture.await_close().await;
    let keeper = Keeper::new(fixture.connect(&[]).await, fixture.local().account(1).unwrap());

    assert_eq!(fixture.duties(&keeper).await[0], Duty::Close);
    assert_has(&fixture.warnings(), "names no beacon");
}

#[tokio::test]
async fn a_client_that_stands_in_for_a_keeper_opens_envelopes_and_never_closes_over_one() {
    for is_due_to_close in [false, true] {
        let fixture = KeeperFixture::start().await;
        fixture.leave(&buyer()).await;
        match is_due_to_close {
            true => fixture.await_close().await,
            false => fixture.warp_to_beacon(Presence::Leaves).await,
        }
        let (exchange, sender) = fixture.account(1).await;
        let mut fallback = FallbackKeeper::new(exchange.clone(), sender);
        let mut polls = 0;

        while fixture.state().await.phase == Phase::Reveal {
            let view = fixture.run(exchange.sync()).await.unwrap();
            fixture.run(fallback.watch_round(&view)).await.unwrap();
            fixture.clock.advance(exchange.failover_timeout());
            polls += 1;
            assert!(polls <= 3, "it did not step in");
        }

        assert!(polls > 1, "it gave no keeper a chance");
        assert_eq!(fixture.revealed().await, 1);
    }
}

#[tokio::test]
async fn a_client_that_stands_in_gives_keepers_their_time_again_at_the_stayers_beacon() {
    let fixture = KeeperFixture::start().await;
    fixture.leave(&buyer()).await;
    let (exchange, sender) = fixture.account(1).await;
    let mut fallback = FallbackKeeper::new(exchange.clone(), sender);
    let mut poll_and_wait = async || {
        let view = fixture.run(exchange.sync()).await.unwrap();
        fixture.run(fallback.watch_round(&view)).await.unwrap();
        fixture.clock.advance(2 * exchange.failover_timeout());
        fixture.revealed().await
    };

    fixture.warp_to_beacon(Presence::Leaves).await;
    assert_eq!(poll_and_wait().await, 0);
    fixture.warp_to_beacon(Presence::Stays).await;
    assert_eq!(poll_and_wait().await, 0);
    assert_eq!(poll_and_wait().await, 1);
}
