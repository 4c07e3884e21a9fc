//! Posting envelopes: one for each commit that the relayer landed, from the client that sent that commit.

use std::time::Duration;

use alloy::primitives::{B256, U256};
use fairtradex::abi::IFairTraDEX::{commitOrdersCall, envelopesLeftCall, postEnvelopesCall};
use fairtradex::deployment::Edition;
use fairtradex::relayer::api::{self, EnvelopeRequest, JobState::Landed};
use fairtradex::relayer::{RelayerError, RemoteRelayer};
use fairtradex::reveal::{Envelope, EnvelopeLog, Presence, SignedReveal};
use fairtradex_harness::participants::{NEVER, RELAYER};
use fairtradex_harness::proxy::Action;
use fairtradex_harness::wait::until;
use fairtradex_harness::{Fixture, Maker, on_both_editions};
use reqwest::Method;
use serde_json::json;

use super::fixture::{FEE, FOR_EVER, RelayerFixture, Running};

const TOKEN: B256 = B256::repeat_byte(0x70);

pub fn remote(relayer: &Running) -> RemoteRelayer {
    RemoteRelayer::new(&relayer.url, None).unwrap()
}

/// The relayer's code for a refusal, which its OpenAPI file must list.
#[track_caller]
pub fn refusal(answer: Result<(), RelayerError>) -> String {
    let code = answer.unwrap_err().said().expect("it is a refusal").0.to_owned();
    let listed = include_str!("../../../../crates/relayer/src/openapi.yaml");
    fairtradex_harness::assert_has(listed, &format!("- {code} # "));
    code
}

impl RelayerFixture {
    /// Has `relayer` land a client's commit that came with [`TOKEN`].
    async fn land(&self, relayer: &Running, client: usize) {
        let commit = self.commit(client).await;
        remote(relayer).commit_with_token(&commit, TOKEN).await.unwrap();
        relayer.job_in(Landed, commit.spend.serial).await;
    }

    async fn envelope(&self, client: usize) -> Envelope {
        let reveal = SignedReveal::Order(self.clients[client].signed(U256::ZERO, 0));
        self.inner.envelope(&reveal, Presence::Leaves).await
    }

    async fn until_posted(&self, envelope: &Envelope) {
        until("the envelope was logged", async || {
            let mut log = EnvelopeLog::new(1);
            log.update(self.inner.exchange(), &self.inner.view().await).await.unwrap();
            log.confirmations(envelope) > 0
        })
        .await;
    }

    async fn envelopes_left(&self) -> U256 {
        self.inner.read(envelopesLeftCall { poster: self.address(1) }).await
    }

    fn postings(&self) -> usize {
        self.rpc.requests().iter().filter(|request| request.sends::<postEnvelopesCall>()).count()
    }
}

on_both_editions!(
    async fn the_envelopes_of_a_batch_of_commits_are_posted_together(edition: Edition) {
        let fixture = RelayerFixture::on(edition, false).await;
        let relayer =
            fixture.relayer(|config| (config.batch_wait, config.max_batch) = (FOR_EVER, 2)).await;
        remote(&relayer).commit_with_token(&fixture.commit(0).await, TOKEN).await.unwrap();
        fixture.land(&relayer, 1).await;
        let envelopes = [fixture.envelope(0).await, fixture.envelope(1).await];

        let client = remote(&relayer);
        let sent = envelopes.iter().map(|envelope| client.envelope(envelope, TOKEN));
        futures::future::try_join_all(sent).await.unwrap();

        fixture.until_posted(&envelopes[0]).await;
        fixture.until_posted(&envelopes[1]).await;
        until("the metric", async || relayer.metric("envelopes_posted_total").await == 2).await;
        assert_eq!(fixture.postings(), 1);
    }
);

#[tokio::test]
async fn only_the_first_envelope_that_comes_with_the_commits_first_token_is_posted() {
    let fixture = RelayerFixture::new().await;
    let relayer = fixture.relayer(|config| config.limits.max_finished = 0).await;
    let (client, thief) = (remote(&relayer), B256::repeat_byte(1));
    fixture.land(&relayer, 0).await;
    fixture.land(&relayer, 1).await;
    let (first, second) = (fixture.envelope(0).await, fixture.envelope(0).await);

    // Anyone can copy a commit from the chain, and send it again with a token of their own.
    client.commit_with_token(&fixture.commit(0).await, thief).await.unwrap();
    assert_eq!(refusal(client.envelope(&second, thief).await), "wrong_token");
    let without_token = json!(EnvelopeRequest { envelope: second }).to_string();
    relayer
        .request(Method::POST, api::ENVELOPES, without_token)
        .await
        .is_refused(403, "wrong_token");
    assert_eq!(refusal(client.envelope(&fixture.envelope(2).await, TOKEN).await), "unknown_job");
    assert_eq!(refusal(client.envelope(&Envelope::ZERO, TOKEN).await), "malformed");
    client.envelope(&first, TOKEN).await.unwrap();
    assert_eq!(refusal(client.envelope(&second, TOKEN).await), "envelope_taken");
    fixture.until_posted(&first).await;
    client.envelope(&first, TOKEN).await.unwrap();

    assert_eq!((fixture.envelopes_left().await, fixture.postings()), (U256::ONE, 1));
}

#[tokio::test]
async fn an_envelope_is_refused_before_its_commit_lands_and_if_another_relayer_lands_it() {
    let fixture = RelayerFixture::new().await;
    fixture.inner.commit_market(&Maker::new(0, 99, 101)).await.succeeds();
    let relayer = fixture.relayer(|config| config.batch_wait = FOR_EVER).await;
    let (client, envelope) = (remote(&relayer), fixture.envelope(0).await);
    client.commit_with_token(&fixture.commit(0).await, TOKEN).await.unwrap();
    assert_eq!(refusal(client.envelope(&envelope, TOKEN).await), "no_such_commit");

    let elsewhere = fixture.inner.seal_for(&fixture.clients[0], RELAYER, NEVER).await;
    fixture.inner.relay(vec![elsewhere]).await.succeeds();

    for _ in 0..2 {
        assert_eq!(refusal(client.envelope(&envelope, TOKEN).await), "not_landed_here");
    }
}

#[tokio::test]
async fn a_relayer_that_is_stopped_at_either_transaction_posts_the_envelope_once() {
    let fixture = RelayerFixture::new().await;
    let relayer = fixture.relayer(|_| ()).await;
    let sent = fixture.rpc.hang_at(true, |request| request.sends::<commitOrdersCall>());
    remote(&relayer).commit_with_token(&fixture.commit(0).await, TOKEN).await.unwrap();
    sent.await.unwrap();
    drop(relayer);

    // It never saw the receipt, so only the chain shows that the commit is its own.
    let (relayer, envelope) = (fixture.relayer(|_| ()).await, fixture.envelope(0).await);
    let sent = fixture.rpc.hang_at(false, |request| request.sends::<postEnvelopesCall>());
    remote(&relayer).envelope(&envelope, TOKEN).await.unwrap();
    sent.await.unwrap();
    drop(relayer);

    let relayer = fixture.relayer(|_| ()).await;
    fixture.until_posted(&envelope).await;
    drop(relayer);

    let relayer = fixture.relayer(|_| ()).await;
    fixture.land(&relayer, 1).await;
    let next = fixture.envelope(1).await;
    remote(&relayer).envelope(&next, TOKEN).await.unwrap();
    fixture.until_posted(&next).await;
    assert_eq!(fixture.postings(), 3, "one that hung, and one for each envelope");
}

#[tokio::test]
async fn an_envelope_that_a_reorg_undoes_is_posted_again() {
    let params =
        fairtradex::abi::Params { commitWindow: 12, ..fairtradex_harness::fixture::PARAMS };
    let fixture =
        RelayerFixture::around(Fixture::with_params(Edition::Solidity, params).await).await;
    let relayer = fixture.relayer(|config| config.allow_loss = true).await;
    fixture.land(&relayer, 0).await;
    let envelope = fixture.envelope(0).await;

    let posted = async {
        remote(&relayer).envelope(&envelope, TOKEN).await.unwrap();
        until("the metric", async || relayer.metric("envelopes_posted_total").await == 1).await;
    };
    fixture.inner.rehearse(posted).await;
    fixture.inner.mine_to(fixture.inner.view().await.head.number + 3).await;

    fixture.until_posted(&envelope).await;
    assert_eq!(fixture.postings(), 2);
}

#[tokio::test]
async fn the_fee_must_cover_a_lone_envelope_too() {
    let fixture = RelayerFixture::new().await;
    let relayer = fixture.relayer(|_| ()).await;
    for (gas, accepting) in [(390_000, false), (400_000, true)] {
        let price = json!({"jsonrpc": "2.0", "id": 1, "result": U256::from(FEE / gas)});
        fixture.rpc.set_rule(move |request| match request.method() {
            "eth_gasPrice" => Action::Answer(200, price.clone()),
            _ => Action::Forward,
        });
        fixture.inner.mine_to(fixture.inner.view().await.head.number + 1).await;
        relayer.shows("accepting", accepting).await;
    }
}

#[tokio::test]
async fn a_relayer_whose_node_hangs_answers_503_and_not_from_what_it_last_saw() {
    let fixture = RelayerFixture::new().await;
    let relayer = fixture.relayer(|_| ()).await;
    fixture.land(&relayer, 0).await;
    let (commit, envelope) = (fixture.commit(1).await, fixture.envelope(0).await);
    let reveal = json!(api::RevealRequest::new(1, &fixture.clients[0].signed(U256::ZERO, 0)));

    fixture.rpc.set_rule(|_| Action::Delay(Duration::from_secs(3_600)));
    relayer.shows("error", "unavailable").await;

    let client = remote(&relayer);
    let (health, committed, revealed, posted) = tokio::join!(
        relayer.get("/health"),
        relayer.commit(&commit),
        relayer.request(Method::POST, api::REVEALS, reveal.to_string()),
        client.envelope(&envelope, TOKEN),
    );
    for answer in [health, committed, revealed] {
        answer.is_refused(503, "unavailable");
    }
    assert!(posted.is_err());
}
