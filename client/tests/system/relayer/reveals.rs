//! Taking signed reveals after the deadline, and submitting them in batches.

use alloy::primitives::U256;
use fairtradex::abi::IFairTraDEX::{registerCall, revealOrdersCall};
use fairtradex::abi::{IERC20, SignedOrder};
use fairtradex::chain::Call;
use fairtradex::deployment::Edition;
use fairtradex::relayer::api::{self, RevealRequest};
use fairtradex::reveal::Envelope;
use fairtradex_harness::contracts::{BASE, EXCHANGE};
use fairtradex_harness::fixture::DOMAIN;
use fairtradex_harness::participants::note;
use fairtradex_harness::safe::Safe;
use fairtradex_harness::signing::order_digest;
use fairtradex_harness::wait::until;
use fairtradex_harness::{Client, Fixture, Maker, on_both_editions};
use reqwest::Method;
use serde_json::json;

use super::envelopes::{refusal, remote};
use super::fixture::{FEE, FOR_EVER, NOW, RelayerFixture};

on_both_editions!(
    async fn reveals_are_taken_only_after_the_deadline_and_earn_the_quoted_fee(edition: Edition) {
        let fixture = RelayerFixture::on(edition, false).await;
        let (inner, clients) = (&fixture.inner, &fixture.clients[..2]);
        inner.commit(clients).await.succeeds();
        inner.commit_market(&Maker::new(0, 99, 101)).await.succeeds();
        for client in clients {
            inner.prepay(client.owner, 3 * FEE).await.succeeds();
        }
        let relayer = fixture.relayer(|config| config.batch_wait = FOR_EVER).await;
        let fee = remote(&relayer).reveal_fee(DOMAIN).await.unwrap().unwrap();
        let signed = [clients[0].signed(U256::ZERO, fee), clients[1].signed(note(9).leaf(), fee)];
        assert_eq!(refusal(remote(&relayer).reveal(1, &signed[0]).await), "not_revealing");
        assert!(!fixture.rpc.requests().iter().any(|it| it.shows::<revealOrdersCall>()));

        inner.end_commits().await;
        let client = remote(&relayer);
        let (first, second) =
            tokio::join!(client.reveal(1, &signed[0]), client.reveal(1, &signed[1]));
        first.and(second).unwrap();

        let again = json!(RevealRequest::new(1, &signed[0])).to_string();
        until("the reveal had landed", async || {
            relayer.request(Method::POST, api::REVEALS, again.clone()).await.is(200).json()["state"]
                == "landed"
        })
        .await;
        let state = inner.state().await;
        assert_eq!((state.ordersRevealed, state.leafCount), (2, 6));
        assert_eq!(inner.prepaid(clients[0].owner).await, U256::from(3 * FEE - fee));
        assert_eq!(relayer.metric("reveals_landed_total").await, 2);
        assert_eq!(relayer.metric("transactions_total").await, 1);
    }
);

#[tokio::test]
async fn a_reveal_that_would_not_land_or_not_pay_is_refused_with_the_reason() {
    let fixture = RelayerFixture::new().await;
    let (inner, buyer, seller) = (&fixture.inner, &fixture.clients[0], Client::sell(1, 5));
    inner.commit(&[buyer.clone(), seller.clone()]).await.succeeds();
    inner.prepay(seller.owner, FEE).await.succeeds();
    let revoke = IERC20::approveCall { spender: EXCHANGE, amount: U256::ZERO };
    inner.transact(seller.owner, Call::new(BASE, revoke)).await.succeeds();
    inner.end_commits().await;
    inner.steer("anvil_setNextBlockBaseFeePerGas", [U256::from(1_000_000)]).await;
    inner.warp(NOW + 3_601).await;
    let relayer = fixture.relayer(|_| ()).await;
    let good = buyer.signed(U256::ZERO, FEE);

    let quoted = remote(&relayer).reveal_fee(DOMAIN).await.unwrap().unwrap();
    assert!((1..=FEE).contains(&quoted));
    for (round, order, code) in [
        (2, good.clone(), "not_revealing"),
        (1, Client::buy(0, 999).signed(U256::ZERO, FEE), "no_such_commit"),
        (1, SignedOrder { signature: vec![1; 1_025].into(), ..good.clone() }, "malformed"),
        (1, buyer.signed(U256::ZERO, quoted / 2), "fee_too_low"),
        (1, SignedOrder { fee: FEE - 1, ..good.clone() }, "invalid_signature"),
        (1, good.clone(), "prepaid_too_low"),
        (1, seller.signed(U256::ZERO, FEE), "would_be_skipped"),
    ] {
        assert_eq!(refusal(remote(&relayer).reveal(round, &order).await), code);
    }
    assert_eq!(relayer.metric("transactions_total").await, 0);
}

#[tokio::test]
async fn a_safe_reveals_through_a_relayer() {
    let fixture = RelayerFixture::new().await;
    let (inner, safe) = (&fixture.inner, Safe::deploy(&fixture.inner).await);
    let client = Client::buy(7, 1_000).owned_by(safe.address);
    inner.fund(safe.address).await;
    let registration = Call::new(EXCHANGE, registerCall { leaf: client.note.leaf() });
    safe.execute(inner, registration.with_value(inner.params().note_fees())).await.succeeds();
    inner.checkpoint().await.succeeds();
    inner.commit(std::slice::from_ref(&client)).await.succeeds();
    inner.prepay(safe.address, FEE).await.succeeds();
    inner.end_commits().await;
    let (relayer, unsigned) = (fixture.relayer(|_| ()).await, client.unsigned(U256::ZERO, FEE));
    let digest = order_digest(DOMAIN, &unsigned);

    let by_one =
        SignedOrder { signature: safe.sign_by(&safe.owners[..1], digest), ..unsigned.clone() };
    assert_eq!(refusal(remote(&relayer).reveal(1, &by_one).await), "invalid_signature");
    remote(&relayer)
        .reveal(1, &SignedOrder { signature: safe.sign(digest), ..unsigned })
        .await
        .unwrap();

    until("the reveal", async || inner.state().await.ordersRevealed == 1).await;
}

#[tokio::test]
async fn on_version_1_it_quotes_no_fee_and_takes_neither_reveals_nor_envelopes() {
    let fixture = RelayerFixture::around(Fixture::released(Edition::Solidity).await).await;
    let relayer = fixture.relayer(|_| ()).await;
    let (client, order) = (remote(&relayer), fixture.clients[0].signed(U256::ZERO, 0));

    assert_eq!(client.reveal_fee(DOMAIN).await, Ok(None));
    assert_eq!(refusal(client.reveal(1, &order).await), "needs_version_2");
    assert_eq!(
        refusal(client.envelope(&Envelope::ZERO, Default::default()).await),
        "needs_version_2"
    );
}
