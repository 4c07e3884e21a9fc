//! What a page needs of a trade: its steps as data, one signature, and the moment at which it may close.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use fairtradex::error::code;
use fairtradex::storage::MemoryStorage;
use fairtradex::trader::{OrderStep, Request, RevealMode, Trader};
use fairtradex::wallet::{Seed, Stage, stakes_in};
use fairtradex_harness::clocked::{ClockedFixture, buy};
use fairtradex_harness::wait::until;
use serde_json::json;

use super::outside::RemoteSigner;

/// `trader`, and the names of the steps that it has reported.
fn observed(trader: Trader) -> (Trader, Arc<Mutex<Vec<String>>>) {
    let steps = Arc::new(Mutex::new(Vec::new()));
    let seen = steps.clone();
    let observer = move |_, step: &_| {
        seen.lock().unwrap().push(json!(step)["step"].as_str().unwrap().to_owned());
    };
    (trader.with_observer(observer), steps)
}

/// The test's clock races while a proof is made, so this order is tried for days.
fn patient_buy() -> Request {
    let mut request = buy();
    request.timeout = Duration::from_secs(1_000_000);
    request
}

/// Fails unless `expected` are among `steps`, in that order.
#[track_caller]
fn assert_in_order(steps: &Mutex<Vec<String>>, expected: &[&str]) {
    let steps = steps.lock().unwrap();
    let mut rest = steps.iter();
    assert!(expected.iter().all(|wanted| rest.any(|step| step == wanted)), "{steps:?}");
}

#[tokio::test]
async fn one_signature_serves_the_envelope_and_after_a_reload_the_reveal() {
    let fixture = ClockedFixture::start_with_beacon().await;
    let (signer, seed) = (RemoteSigner::funded(&fixture).await, Seed::generate().unwrap());
    let storage = Arc::new(MemoryStorage::default());
    // A submitter acts on the test's clock, which a relayer does not.
    let open = || {
        let trader =
            fixture.trader(&signer, &seed, storage.clone()).with_routes(Default::default());
        observed(trader.with_submitter(fixture.local.account(4).unwrap()).unwrap())
    };
    let (trader, steps) = open();
    fixture.register(&trader).await;
    let mut request = buy();
    request.mode = RevealMode::Detach;

    signer.declines.store(true, SeqCst);
    assert_eq!(code(&trader.place(&request).await.unwrap_err()), Some("unsigned"));
    assert_eq!(stakes_in(&*storage), []);
    signer.declines.store(false, SeqCst);
    let before = signer.signatures.load(SeqCst);
    let left = fixture.run_in_step(trader.trade(&request)).await.unwrap();

    assert_eq!((left.stage, stakes_in(&*storage)), (Stage::Sealed, vec![]));
    let early = [
        "signing",
        "placed",
        "proving",
        "committing",
        "committed",
        "envelope_sent",
        "safe_to_leave",
    ];
    assert_in_order(&steps, &early);

    // With no keeper the owner goes on to sign the payout, so its signatures are counted at the reveal.
    let (signatures, at_reveal) = (signer.signatures.clone(), Arc::new(OnceLock::new()));
    let counted = at_reveal.clone();
    let reloaded = open().0.with_observer(move |_, step| {
        if *step == OrderStep::Revealed {
            counted.get_or_init(|| signatures.load(SeqCst));
        }
    });
    fixture.end_commit().await;
    let trade = fixture.run_in_step(reloaded.follow(left.note)).await.unwrap();

    assert!(matches!(trade.stage, Stage::Settled { .. }));
    assert_eq!(at_reveal.get(), Some(&(before + 1)));
}

#[tokio::test]
async fn without_an_envelope_the_signer_sees_the_order_only_after_the_deadline() {
    let fixture = ClockedFixture::start_with_beacon().await;
    let signer = RemoteSigner::funded(&fixture).await;
    let trader =
        fixture.trader(&signer, &Seed::generate().unwrap(), Arc::new(MemoryStorage::default()));
    let (trader, steps) = observed(trader);
    fixture.register(&trader).await;
    let (mut request, before) = (patient_buy(), signer.signatures.load(SeqCst));
    request.mode = RevealMode::NoEnvelope;

    let end_commit = async {
        let told = async || steps.lock().unwrap().contains(&"must_stay".to_owned());
        until("the advice to stay", told).await;
        assert_eq!(signer.signatures.load(SeqCst), before);
        fixture.end_commit().await;
    };
    let trading = async { tokio::join!(trader.trade(&request), end_commit).0 };
    fixture.run(trading).await.unwrap();

    assert_in_order(
        &steps,
        &["committed", "must_stay", "signing", "revealing", "revealed", "finished"],
    );
}

#[tokio::test]
async fn a_trader_that_asks_first_takes_a_keepers_step_only_when_it_is_allowed_to() {
    let fixture = ClockedFixture::start().await;
    let signer = RemoteSigner::funded(&fixture).await;
    let trader =
        fixture.trader(&signer, &Seed::generate().unwrap(), Arc::new(MemoryStorage::default()));
    let (trader, steps) = observed(trader.asking_before_keeping());
    fixture.run(trader.register()).await.unwrap();
    let note = trader.place(&patient_buy()).await.unwrap();
    let sent =
        async || fixture.exchange.chain().nonce(signer.account, Default::default()).await.unwrap();
    let asked = async |times| {
        let count = || steps.lock().unwrap().iter().filter(|it| *it == "awaiting_keeper").count();
        until("the question", async || count() == times).await;
    };
    let before = sent().await;

    let answering = async {
        asked(1).await;
        signer.declines.store(true, SeqCst);
        trader.allow_keeping(note);
        asked(2).await;
        assert_eq!(sent().await, before);
        signer.declines.store(false, SeqCst);
        trader.allow_keeping(note);
        fixture.until_committed(1, 0).await;
        fixture.end_commit().await;
        // What was allowed before the commit is asked for again after it.
        asked(3).await;
        trader.allow_keeping(note);
    };
    let trade = fixture.run(async { tokio::join!(trader.follow(note), answering).0 }).await;

    assert!(matches!(trade.unwrap().stage, Stage::Settled { .. }));
    assert_in_order(&steps, &["awaiting_keeper", "committed", "revealed", "awaiting_keeper"]);
}
