//! What can befall a sealed order or market: a reorg, a paused token, an empty account, a second machine.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::task::Poll;
use std::time::Duration;

use alloy::primitives::{B256, U256};
use alloy::sol_types::SolValue;
use fairtradex::abi::Commit;
use fairtradex::abi::IFairTraDEX::commitOrdersCall;
use fairtradex::chain::{Call, Sender};
use fairtradex::clock::Clock;
use fairtradex::error::code;
use fairtradex::keeper::Keeper;
use fairtradex::maker::Maker;
use fairtradex::relayer::RemoteRelayer;
use fairtradex::storage::MemoryStorage;
use fairtradex::trader::Trader;
use fairtradex::wallet::{Seed, Stage, stakes_in, unfinished_orders_in};
use fairtradex_harness::clocked::{ClockedFixture, WINDOW, buy, market};
use fairtradex_harness::contracts::{AwkwardToken, artifact};
use fairtradex_harness::released::create;
use fairtradex_harness::{assert_has, proofs};
use serde_json::Value;

use super::outside::RemoteSigner;

/// A trader with one note and a prepaid balance.
struct Client {
    fixture: ClockedFixture,
    signer: RemoteSigner,
    seed: Seed,
    storage: Arc<MemoryStorage>,
    trader: Trader,
}

impl Client {
    async fn registered() -> Self {
        let fixture = ClockedFixture::start().await;
        let (signer, seed) = (RemoteSigner::funded(&fixture).await, Seed::generate().unwrap());
        let storage = Arc::new(MemoryStorage::default());
        let trader = fixture.trader(&signer, &seed, storage.clone());
        fixture.register(&trader).await;
        Self { fixture, signer, seed, storage, trader }
    }

    /// Commits a buy, and returns its note.
    async fn commit(&self) -> u32 {
        let note = self.trader.place(&buy()).await.unwrap();
        let relayer = RemoteRelayer::new(&self.fixture.relayer.url(), None).unwrap();
        self.trader.relay(note, &relayer).await.unwrap();
        self.fixture.until_committed(1, 0).await;
        note
    }

    /// Commits the wallet's newest note as another program would, with a memo of its own kind.
    async fn commit_elsewhere(&self) {
        let (exchange, wallet) = (&self.fixture.exchange, self.trader.wallet());
        let (view, sender) =
            (exchange.sync().await.unwrap(), self.fixture.local.account(4).unwrap());
        let own = *wallet.notes(&view.ledger).unwrap().last().unwrap();
        let path = view.ledger.path(own.position).unwrap().unwrap();
        let (hash, memo, relayer) = (B256::random(), [B256::ZERO; 2], sender.address());
        let binding =
            exchange.deployment().domain().commit_binding(1, hash, memo, relayer, u64::MAX);
        let spend = proofs::spend(&wallet.keys().note(own.index), path, binding, u64::MAX).await;
        let commits = vec![Commit { spend, orderHash: hash, memo }];
        sender.send(exchange.call(commitOrdersCall { round: 1, relayer, commits })).await.unwrap();
    }

    /// The same wallet on another machine.
    fn twin(&self) -> (Trader, Arc<MemoryStorage>) {
        let storage = Arc::new(MemoryStorage::default());
        (self.fixture.trader(&self.signer, &self.seed, storage.clone()), storage)
    }

    async fn lose_gas_money(&self) {
        self.fixture.steer("anvil_setBalance", (self.signer.account, U256::ZERO)).await;
    }

    async fn revealed(&self) -> usize {
        self.fixture.exchange.sync().await.unwrap().ledger.round(1).unwrap().orders.len()
    }
}

/// Runs `work`, which must not end, until it pauses while `condition` holds. It can be taken up again.
async fn advance(
    fixture: &ClockedFixture,
    mut work: Pin<&mut impl Future>,
    condition: impl Fn() -> bool,
) {
    poll_fn(|context| {
        assert!(work.as_mut().poll(context).is_pending(), "the work ended");
        if fixture.clock.sleepers() > 0 && condition() { Poll::Ready(()) } else { Poll::Pending }
    })
    .await;
}

async fn snapshot(fixture: &ClockedFixture) -> Value {
    fixture.steer("evm_snapshot", [(); 0]).await
}

/// Replaces the blocks since `snapshot` with a longer run of empty ones.
async fn reorg(fixture: &ClockedFixture, snapshot: Value) {
    fixture.steer("evm_revert", [snapshot]).await;
    for _ in 0..4 {
        fixture.steer("evm_mine", [(); 0]).await;
    }
}

/// Has a keeper end the first round, whatever is still sealed.
async fn close_round(fixture: &ClockedFixture) {
    let keeper = Keeper::new(fixture.exchange.clone(), fixture.local.account(5).unwrap());
    while fixture.exchange.sync().await.unwrap().state.round == 1 {
        fixture.skip(fixture.exchange.params().revealWindow.into()).await;
        fixture.run(keeper.catch_up()).await.unwrap();
    }
}

#[tokio::test]
async fn an_owner_reveals_a_buy_by_its_own_signature_while_the_quote_token_is_paused() {
    let client = Client::registered().await;
    let (fixture, note) = (&client.fixture, client.commit().await);
    let (quote, issuer) = (&fixture.exchange.deployment().quote, fixture.local.account(5).unwrap());
    let arguments = ("Awkward", &*quote.symbol, u16::from(quote.decimals)).abi_encode_params();
    let model = create(&issuer, [artifact("solidity/AwkwardToken.bin"), arguments].concat()).await;
    let awkward = fixture.exchange.chain().code(model).await.unwrap();
    fixture.steer("anvil_setCode", (quote.address, awkward)).await;
    let pause = Call::new(quote.address, AwkwardToken::setPausedCall { paused: true });
    issuer.send(pause).await.unwrap();
    fixture.end_commit().await;
    let prepaid = client.trader.prepaid().await.unwrap().0;

    assert!(fixture.run(client.trader.reveal(note)).await.unwrap());

    assert_eq!((client.revealed().await, client.trader.prepaid().await.unwrap().0), (1, prepaid));
}

#[tokio::test]
async fn a_late_owner_with_no_gas_money_hands_the_reveal_over_after_all() {
    let client = Client::registered().await;
    let (fixture, note) = (&client.fixture, client.commit().await);
    let params = fixture.exchange.params();
    fixture.skip((params.commitWindow + params.revealWindow * 3 / 4).into()).await;
    client.lose_gas_money().await;
    let trader = fixture.trader(&client.signer, &client.seed, client.storage.clone());
    let trader = trader.with_submitter(fixture.local.account(4).unwrap()).unwrap();

    let following = pin!(trader.follow(note));
    fixture.run(advance(fixture, following, || stakes_in(&*client.storage).is_empty())).await;

    assert_eq!(client.revealed().await, 1);
}

#[tokio::test]
async fn an_order_known_only_from_the_chain_outlasts_a_reorg_that_hides_its_commit() {
    let client = Client::registered().await;
    let (fixture, (twin, storage)) = (&client.fixture, client.twin());
    // The reorg takes the relayer's gas money too, so that it cannot land the commit again.
    let relayer = fixture.local.account(1).unwrap().address();
    fixture.steer("anvil_setBalance", (relayer, U256::ZERO)).await;
    let before = snapshot(fixture).await;
    fixture.steer("anvil_setBalance", (relayer, U256::from(u64::MAX))).await;
    client.commit().await;
    twin.wallet().unfinished(&fixture.exchange.sync().await.unwrap().ledger).unwrap();
    reorg(fixture, before).await;
    assert_eq!(fixture.exchange.sync().await.unwrap().state.orderCommits, 0);

    let later = fixture.clock.now() + Duration::from_secs(120);
    fixture.run(advance(fixture, pin!(twin.resume()), || fixture.clock.now() > later)).await;

    assert_eq!(unfinished_orders_in(&*storage), 1);
}

#[tokio::test]
async fn a_reveal_that_a_reorg_undoes_puts_the_escrow_at_stake_again() {
    let client = Client::registered().await;
    let (fixture, storage) = (&client.fixture, &*client.storage);
    let note = client.commit().await;
    let trader = fixture.trader(&client.signer, &client.seed, client.storage.clone());
    let mut following = pin!(trader.follow(note));
    let later = fixture.clock.now() + Duration::from_secs(60);
    fixture.run(advance(fixture, following.as_mut(), || fixture.clock.now() > later)).await;
    fixture.end_commit().await;
    let before = snapshot(fixture).await;
    fixture.run(client.trader.reveal(note)).await.unwrap();
    fixture.run(advance(fixture, following.as_mut(), || stakes_in(storage).is_empty())).await;

    reorg(fixture, before).await;
    fixture.run(advance(fixture, following, || !stakes_in(storage).is_empty())).await;

    assert_eq!(stakes_in(storage).len(), 1);
}

#[tokio::test]
async fn a_maker_posts_its_envelope_again_after_a_reorg_drops_it() {
    let fixture = &ClockedFixture::start_with_beacon().await;
    let (exchange, signer) = (&fixture.exchange, RemoteSigner::funded(fixture).await);
    let sender = Sender::with_signer(exchange.chain().clone(), signer);
    let maker = Maker::with_storage(exchange.clone(), sender, Arc::new(MemoryStorage::default()));
    fixture.run_in_step(maker.commit(market())).await.unwrap();
    let before = snapshot(fixture).await;
    let is_covered = || maker.stakes().iter().any(|stake| stake.has_envelope);
    let mut following = pin!(maker.follow());
    fixture.run_in_step(advance(fixture, following.as_mut(), is_covered)).await;

    reorg(fixture, before).await;
    fixture.run_in_step(fixture.steer("evm_mine", [(); 0])).await;

    fixture.run_in_step(advance(fixture, following.as_mut(), || !is_covered())).await;
    fixture.run_in_step(advance(fixture, following, is_covered)).await;
}

#[tokio::test]
async fn the_prepaid_balance_is_taken_back_only_after_a_hidden_orders_deadline() {
    let client = Client::registered().await;
    client.commit().await;
    let take_back = || client.fixture.run(client.trader.take_back(None, client.signer.account));

    assert_eq!(code(&take_back().await.unwrap_err()), Some("take_back_beside_commit"));
    client.fixture.end_commit().await;
    assert!(take_back().await.unwrap() > U256::ZERO);
}

#[tokio::test]
async fn a_withdrawal_fails_and_says_so_when_another_machines_order_has_spent_the_note() {
    let client = Client::registered().await;
    let (fixture, twin) = (&client.fixture, client.twin().0);
    let notes = twin.wallet().notes(&fixture.exchange.sync().await.unwrap().ledger).unwrap();
    client.commit().await;

    let error = fixture.run(twin.withdraw(&notes[0], client.signer.account)).await.unwrap_err();

    assert_eq!(code(&error), Some("note_spent"));
    assert_has(&error.to_string(), "an order in round 1");
}

#[tokio::test]
async fn another_programs_order_is_named_and_holds_up_none_of_the_wallets_own() {
    let client = Client::registered().await;
    let (fixture, twin) = (&client.fixture, client.twin().0);
    fixture.register(&client.trader).await;
    client.commit_elsewhere().await;
    let note = client.trader.place(&buy()).await.unwrap();
    let relayer = RemoteRelayer::new(&fixture.relayer.url(), None).unwrap();
    client.trader.relay(note, &relayer).await.unwrap();
    fixture.until_committed(2, 0).await;

    let (wallet, ledger) = (twin.wallet(), fixture.exchange.sync().await.unwrap().ledger);
    let found = wallet.unfinished(&ledger).unwrap();
    assert_eq!(Vec::from_iter(found.iter().map(|it| (it.note, it.stage))), [(note, Stage::Sealed)]);
    assert_eq!(wallet.foreign_commits(&ledger), [1]);
    assert_eq!(code(&wallet.check_no_foreign_stake(&ledger).unwrap_err()), Some("foreign_commit"));

    fixture.end_commit().await;
    assert!(fixture.run(twin.reveal(note)).await.unwrap());

    // With no keeper at work, it does not bring the forfeit of its own wallet's escrow nearer.
    fixture.skip(fixture.exchange.params().revealWindow.into()).await;
    let (mut resuming, later) =
        (pin!(twin.resume()), fixture.clock.now() + Duration::from_secs(120));
    fixture.run(advance(fixture, resuming.as_mut(), || fixture.clock.now() > later)).await;
    assert_eq!(fixture.exchange.sync().await.unwrap().state.lastCallTime, 0);

    let (resumed, ()) = tokio::join!(fixture.run(resuming), close_round(fixture));
    assert!(matches!(resumed.unwrap()[0].stage, Stage::Settled { .. }));
}

#[tokio::test]
async fn an_order_whose_note_another_program_took_ends_with_that_round() {
    let client = Client::registered().await;
    let (fixture, storage) = (&client.fixture, &*client.storage);
    let note = client.trader.place(&buy()).await.unwrap();
    client.commit_elsewhere().await;
    let mut following = pin!(client.trader.follow(note));
    let later = fixture.clock.now() + Duration::from_secs(30);
    fixture.run(advance(fixture, following.as_mut(), || fixture.clock.now() > later)).await;
    // The commit could be its own, garbled by the node.
    let top_up = fixture.run(client.trader.top_up(U256::ONE)).await;
    assert_eq!(code(&top_up.unwrap_err()), Some("top_up_beside_commit"));

    fixture.end_commit().await;
    close_round(fixture).await;

    assert_eq!(code(&fixture.run(following).await.unwrap_err()), Some("note_taken"));
    assert_eq!(unfinished_orders_in(storage), 0);
}

#[tokio::test]
async fn a_request_to_make_the_deadlines_block_that_is_never_answered_does_not_hold_up_the_reveal()
{
    let client = Client::registered().await;
    let (fixture, note) = (&client.fixture, client.commit().await);
    let ignores = &client.signer.ignores_next;
    fixture.exchange.sync().await.unwrap();
    fixture.clock.advance(Duration::from_secs(WINDOW.into()));
    ignores.store(true, SeqCst);
    let mut following = pin!(client.trader.follow(note));
    fixture.run(advance(fixture, following.as_mut(), || !ignores.load(SeqCst))).await;

    fixture.end_commit().await;

    assert!(matches!(fixture.run(following).await.unwrap().stage, Stage::Settled { .. }));
}
