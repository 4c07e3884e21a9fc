//! When there may be an envelope, and finding one in the logs.

use std::time::Duration;

use alloy::primitives::U256;
use fairtradex::abi::{Phase, SignedOrder};
use fairtradex::clock::Clock;
use fairtradex::reveal::{
    Envelope, EnvelopeLog, Label, NoEnvelope, Presence, beacon_round, seal_market, seal_order,
};
use fairtradex_harness::participants::RELAYER;
use fairtradex_harness::{Client, Maker};

use super::fixture::KeeperFixture;

#[tokio::test]
async fn only_a_key_whose_commit_is_on_the_chain_gets_an_envelope() {
    let (fixture, maker) = (KeeperFixture::start().await, Maker::new(0, 99, 101));
    let clients = [Client::buy(0, 1_000), Client::buy(1, 1_000)];
    fixture.play_to(Phase::Commit, &clients[..1], std::slice::from_ref(&maker)).await;
    let (exchange, _) = fixture.account(1).await;
    let view = exchange.sync().await.unwrap();
    let [committed, uncommitted] = clients.map(|client| client.signed(U256::ZERO, 0));
    let seal = |order| seal_order(&exchange, &view, Presence::Leaves, order);

    let envelopes = [seal(&committed), seal_market(&exchange, &view, &maker.signed(1, 0))];
    for (envelope, presence) in envelopes.into_iter().zip([Presence::Leaves, Presence::Stays]) {
        let round = Label::of(&envelope.unwrap()).unwrap().beacon_round;
        assert_eq!(round, fixture.beacon_round(presence).await);
    }
    assert_eq!(seal(&uncommitted), Err(NoEnvelope::NotCommitted));
    let of_a_contract = SignedOrder { signature: [1; 65].into(), ..committed.clone() };
    assert_eq!(seal(&of_a_contract), Err(NoEnvelope::ContractAccount));
    let without = fixture.connect(&[]).await;
    assert_eq!(beacon_round(&without, &view, Presence::Stays), Err(NoEnvelope::NoBeacon));
    assert!(fixture.relay.requests().is_empty());
}

#[tokio::test]
async fn a_block_over_five_seconds_from_the_clock_either_way_gives_no_envelope() {
    let fixture = KeeperFixture::start().await;
    fixture.play_to(Phase::Commit, &[Client::buy(0, 1_000)], &[]).await;
    let (exchange, _) = fixture.account(1).await;
    fixture.clock.advance(Duration::from_secs(10));
    let now = fixture.clock.unix_time();
    let at = async |time| {
        fixture.warp(time).await;
        beacon_round(&exchange, &exchange.sync().await.unwrap(), Presence::Leaves).err()
    };

    assert_eq!(
        at(now - 6).await,
        Some(NoEnvelope::ClockSkew { seconds: 6, chain_is_behind: true })
    );
    assert_eq!((at(now - 5).await, at(now + 5).await), (None, None));
    assert_eq!(
        at(now + 6).await,
        Some(NoEnvelope::ClockSkew { seconds: 6, chain_is_behind: false })
    );
    fixture.clock.advance(Duration::from_secs(80));
    assert_eq!(at(now + 80).await, Some(NoEnvelope::TooLate));
}

#[tokio::test]
async fn the_log_counts_confirmations_forgets_a_reorg_and_names_no_envelope_to_the_node() {
    let (fixture, clients) = (KeeperFixture::start().await, [Client::buy(0, 1), Client::buy(1, 1)]);
    fixture.play_to(Phase::Commit, &clients, &[]).await;
    let (exchange, ours, mut log) =
        (fixture.connect(&[]).await, Envelope::random(), EnvelopeLog::new(1));
    let mut after_blocks = async |blocks: u64| {
        fixture.mine_to(fixture.view().await.head.number + blocks).await;
        log.update(&exchange, &fixture.run(exchange.sync()).await.unwrap()).await.unwrap();
        log.confirmations(&ours)
    };
    fixture.post(RELAYER, &[Envelope::random()]).await.succeeds();
    assert_eq!(after_blocks(1).await, 0);

    let counted = fixture.rehearse(async {
        fixture.post(RELAYER, &[ours]).await.succeeds();
        [after_blocks(0).await, after_blocks(1).await, after_blocks(1).await, after_blocks(2).await]
    });

    assert_eq!(counted.await, [1, 2, 3, 5]);
    assert_eq!(after_blocks(9).await, 0);
    let asked = format!("{:?}", fixture.rpc.requests());
    assert!(asked.contains("eth_getLogs") && !asked.contains(&alloy::hex::encode(&ours[..32])));
}
