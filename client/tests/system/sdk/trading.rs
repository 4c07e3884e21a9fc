//! A whole round in which neither trader nor maker has a private key, a file or the system's clock.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use alloy::primitives::Signature;
use fairtradex::auction::Fill;
use fairtradex::chain::Sender;
use fairtradex::clock::Clock;
use fairtradex::error::code;
use fairtradex::maker::{Maker, unfinished_markets_in};
use fairtradex::relayer::RemoteRelayer;
use fairtradex::storage::{MemoryStorage, Storage};
use fairtradex::wallet::{Seed, Stage, unfinished_orders_in};
use fairtradex_harness::clocked::{ClockedFixture, USDC, WETH, WINDOW, buy, market};

use super::outside::{LateStorage, RemoteSigner};

#[tokio::test]
async fn a_trader_and_a_maker_run_on_their_own_signer_store_and_clock() {
    let fixture = ClockedFixture::start().await;
    let (exchange, storage) = (&fixture.exchange, Arc::new(MemoryStorage::default()));
    let (signer, seed) = (RemoteSigner::funded(&fixture).await, Seed::generate().unwrap());
    let trader = fixture.trader(&signer, &seed, storage.clone());
    let wallet =
        Sender::with_wallet(exchange.chain().clone(), RemoteSigner::funded(&fixture).await);
    let maker = Maker::with_storage(exchange.clone(), wallet, storage.clone());

    // No keeper runs, so the trader makes the checkpoint, once its own clock says that none will come.
    fixture.register(&trader).await;
    assert!(fixture.clock.now() >= exchange.failover_timeout());
    assert_eq!(signer.signatures.load(SeqCst), 4, "two approvals, the note and the checkpoint");

    let note = trader.place(&buy()).await.unwrap();
    trader.relay(note, &RemoteRelayer::new(&fixture.relayer.url(), None).unwrap()).await.unwrap();
    fixture
        .run(async {
            while exchange.sync().await.unwrap().state.orderCommits == 0 {
                tokio::time::sleep(Duration::from_millis(50)).await;
            }
            maker.commit(market()).await.unwrap();
        })
        .await;
    assert_eq!((unfinished_orders_in(&*storage), unfinished_markets_in(&*storage)), (1, 1));

    let signed = trader.sign_reveal(note, 0).await.unwrap();
    let digest = exchange.deployment().domain().order_reveal_digest(&signed.message());
    let signature = Signature::from_raw(&signed.signature).unwrap();
    assert_eq!(signature.recover_address_from_prehash(&digest).unwrap(), signer.account);

    // A trader that starts again on the same store finishes the order.
    let trader = fixture.trader(&signer, &seed, storage.clone());
    fixture.local.skip(WINDOW.into()).await.unwrap();
    assert!(fixture.run(maker.reveal()).await.unwrap());
    let trades = fixture.run(trader.resume()).await.unwrap();
    let reports = fixture.run(maker.follow()).await.unwrap();

    let fill = Fill { spent: 3_200 * USDC, received: 2 * WETH };
    assert_eq!(trades[0].stage, Stage::Settled { price: Some(market().offer), fill });
    assert_eq!(reports[0].offer, Fill { spent: fill.received, received: fill.spent });
    assert_eq!((unfinished_orders_in(&*storage), unfinished_markets_in(&*storage)), (0, 0));
    let cache_key = exchange.deployment().file_stem() + ".cache";
    assert!(fixture.cache.read(&cache_key, u64::MAX).unwrap().is_some());
}

#[tokio::test]
async fn no_market_is_committed_if_the_signer_declines_or_the_journal_cannot_be_saved() {
    let fixture = ClockedFixture::start().await;
    let (exchange, signer) = (&fixture.exchange, RemoteSigner::funded(&fixture).await);
    let (sender, storage) = (
        Sender::with_signer(exchange.chain().clone(), signer.clone()),
        Arc::new(LateStorage::default()),
    );
    fixture.run(exchange.approve(&sender)).await.unwrap();
    let maker = Maker::with_storage(exchange.clone(), sender, storage.clone());

    signer.declines.store(true, SeqCst);
    let declined = maker.commit(market()).await.unwrap_err();
    assert_eq!((code(&declined), unfinished_markets_in(&*storage)), (Some("unsigned"), 0));
    assert!(format!("{declined:#}").contains("the user declined"));

    signer.declines.store(false, SeqCst);
    storage.is_full.store(true, SeqCst);
    assert!(maker.commit(market()).await.unwrap_err().to_string().contains("quota"));
    assert_eq!(signer.signatures.load(SeqCst), 2, "only the approvals were signed");
    assert_eq!(exchange.sync().await.unwrap().state.marketCommits, 0);
}
