//! One mnemonic on two machines.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use alloy::sol_types::SolCall;
use fairtradex::abi::IFairTraDEX::{registerCall, revealOrderCall};
use fairtradex::deployment::Edition;
use fairtradex::relayer::api;
use fairtradex::version::Version;
use fairtradex_harness::live::{BUY, ESCROW, LiveFixture, LiveSetup};
use fairtradex_harness::proxy::{Action, Proxy, Request};
use fairtradex_harness::wait::until;
use fairtradex_harness::{Process, User, assert_has};
use serde_json::{Value, json};

use super::support::{answering, assert_filled, commits, copy_of, join_with_market};

const REGISTER: &str = "register --no-checkpoint --trades 0";

/// Starts `command` with its call of `C` signed and kept from the chain. The flag lets it through.
async fn held_up<C: SolCall + 'static>(
    rpc: &Proxy,
    user: &User,
    command: &str,
) -> (Process, Arc<AtomicBool>) {
    let released = Arc::new(AtomicBool::new(false));
    let is_released = released.clone();
    rpc.set_rule(move |request| match request.sends::<C>() && !is_released.load(SeqCst) {
        true => Action::Answer(502, Value::Null),
        false => Action::Forward,
    });
    let process = user.through(rpc.url()).spawn(command);
    until("the transaction", async || rpc.requests().iter().any(Request::sends::<C>)).await;
    (process, released)
}

async fn distinct_leaves(fixture: &LiveFixture) -> usize {
    let ledger = fixture.exchange.sync().await.unwrap().ledger;
    assert_eq!(ledger.leaves().iter().collect::<HashSet<_>>().len(), ledger.leaves().len());
    ledger.leaves().len()
}

#[tokio::test]
async fn two_copies_that_register_at_once_pay_once_and_one_is_told() {
    for version in [Version::V1, Version::V2] {
        let setup = LiveSetup { version, ..LiveSetup::new(Edition::Solidity) };
        let fixture = LiveFixture::mining(setup).await;
        let (first, rpc) = (fixture.client().await, Proxy::start(fixture.local.url()).await);
        let second = copy_of(&first, "second");
        let (slow, released) = held_up::<registerCall>(&rpc, &first, REGISTER).await;

        second.run(REGISTER).await;
        released.store(true, SeqCst);

        slow.fails_with("came from another transaction of this account").await;
        assert_eq!(distinct_leaves(&fixture).await, 2);
        assert_eq!(fixture.gains(&first).await, [-2 * ESCROW, 0]);
    }
}

#[tokio::test]
async fn a_registration_that_loses_its_nonce_to_another_note_is_made_again() {
    let fixture = LiveFixture::start(Edition::Solidity).await;
    let (client, rpc) = (fixture.client().await, Proxy::start(fixture.local.url()).await);
    let (slow, released) = held_up::<registerCall>(&rpc, &client, REGISTER).await;

    let quick = client.run(REGISTER).await;
    released.store(true, SeqCst);

    assert_eq!([&quick["notes"], &slow.result().await["notes"]], [&json!([1]), &json!([2])]);
    assert_eq!(distinct_leaves(&fixture).await, 3);
}

#[tokio::test]
async fn two_accounts_on_copies_of_one_wallet_register_different_notes_at_once() {
    let fixture = LiveFixture::start(Edition::Solidity).await;
    let (first, rpc) = (fixture.client().await, Proxy::start(fixture.local.url()).await);
    let second = User { key: fixture.operator().await.key, ..copy_of(&first, "second") };
    let (slow, released) = held_up::<registerCall>(&rpc, &first, REGISTER).await;

    second.run(REGISTER).await;
    released.store(true, SeqCst);
    slow.result().await;

    assert_eq!(distinct_leaves(&fixture).await, 3);
    std::fs::remove_dir_all(first.home.join("orders")).unwrap();
    assert_eq!(first.note_statuses().await.len(), 3);
}

#[tokio::test]
async fn on_version_1_a_renewal_does_not_repeat_a_note_registered_meanwhile() {
    let setup = LiveSetup { version: Version::V1, ..LiveSetup::new(Edition::Solidity) };
    let fixture = LiveFixture::mining(setup).await;
    let (first, rpc) = (fixture.client().await, Proxy::start(fixture.local.url()).await);
    let (second, submitter) = (copy_of(&first, "second"), fixture.operator().await.key.unwrap());
    let buying = first.spawn(&format!("{BUY} --submitter-key {submitter}"));
    fixture.until_committed(1, 0).await;
    buying.kill().await;
    fixture.end_commit().await;
    let (_resuming, released) = held_up::<revealOrderCall>(&rpc, &first, "resume").await;

    second.run(REGISTER).await;
    released.store(true, SeqCst);

    fixture.until("the renewal", |state| state.leafCount == 3).await;
    assert_eq!(distinct_leaves(&fixture).await, 3);
}

#[tokio::test]
async fn an_order_whose_note_goes_to_an_equal_order_elsewhere_fails_aloud() {
    let fixture = LiveFixture::start(Edition::Solidity).await;
    let (first, (_relayer, url)) =
        (fixture.client().await, fixture.operator().await.relayer().await);
    let (second, holding) =
        (copy_of(&first, "second"), answering(&url, api::COMMITS, 202, "").await);
    let losing = first.spawn(&format!("{BUY} --relayer {}", holding.url()));
    until("the held commit", async || commits(&holding) > 0).await;

    let winning = second.spawn(&format!("{BUY} --relayer {url}"));

    assert_has(&losing.refusal().await, r#""code":"note_taken""#);
    assert_eq!(losing.stdout(), "");
    let _market = join_with_market(&fixture).await;
    fixture.end_commit().await;
    assert_eq!(winning.result().await["received"], "2");
    assert_filled(&fixture, &first).await;
}

#[tokio::test]
async fn an_order_that_was_copied_with_its_journal_is_one_order_on_both_machines() {
    let fixture = LiveFixture::start(Edition::Solidity).await;
    let (first, (_relayer, url)) =
        (fixture.client().await, fixture.operator().await.relayer().await);
    let holding = answering(&url, api::COMMITS, 202, "").await;
    let original = first.spawn(&format!("{BUY} --relayer {}", holding.url()));
    until("the held commit", async || commits(&holding) > 0).await;

    let _copy = copy_of(&first, "second").spawn(&format!("resume --relayer {url}"));

    let _market = join_with_market(&fixture).await;
    fixture.end_commit().await;
    assert_eq!(original.result().await["received"], "2");
}
