//! Orders and markets that a third party reveals from their owners' signatures.

use std::sync::Arc;

use alloy::primitives::{U64, U256};
use alloy::sol_types::SolValue;
use fairtradex::abi::IFairTraDEX::{self as abi, RevealSkipReason};
use fairtradex::abi::SignedOrder;
use fairtradex::chain::{Call, Sender};
use fairtradex::circuits::Prover;
use fairtradex::deployment::Edition;
use fairtradex::exchange::Exchange;
use fairtradex::maker::Maker;
use fairtradex::progress::Progress;
use fairtradex::reveal::{BatchSender, Envelope};
use fairtradex::trader::Trader;
use fairtradex::wallet::{Seed, Wallet};
use fairtradex_harness::User;
use fairtradex_harness::contracts::{AwkwardToken::setBlockedCall, artifact};
use fairtradex_harness::live::{ESCROW, FEE, LiveFixture, USDC, WETH};
use fairtradex_harness::on_both_editions;
use fairtradex_harness::proxy::{Action, Proxy, Request};
use fairtradex_harness::released::create;
use serde_json::json;

use super::faults::committed_and_killed;

const REVEAL_FEE: u128 = FEE as u128 / 2;

fn stranger(fixture: &LiveFixture) -> Sender {
    fixture.local.account(5).unwrap()
}

fn batches(fixture: &LiveFixture) -> BatchSender {
    BatchSender::new(fixture.exchange.clone(), stranger(fixture)).unwrap()
}

async fn batches_through(fixture: &LiveFixture, rpc: &Proxy) -> BatchSender {
    let chain = fairtradex::chain::Chain::connect(rpc.url()).await.unwrap();
    let sender = Sender::new(chain.clone(), fairtradex_devnet::accounts()[5].clone());
    let deployment = fixture.exchange.deployment().clone();
    let exchange = Exchange::connect(chain, deployment, None, Progress::default());
    BatchSender::new(exchange.await.unwrap(), sender).unwrap()
}

async fn prepay(fixture: &LiveFixture, owner: &User, wei: i128) {
    let call = fixture.exchange.call(abi::prepayCall { owner: owner.address });
    stranger(fixture).send(call.with_value(U256::from(wei))).await.unwrap();
}

/// Signs the client's committed order on another copy of its wallet, which has only the mnemonic.
async fn sign_order(
    fixture: &LiveFixture,
    client: &User,
    fee: u128,
) -> anyhow::Result<SignedOrder> {
    let (seed, home) = (Seed::from_phrase(&client.mnemonic)?, tempfile::tempdir()?);
    let wallet = Wallet::new(&seed, fixture.exchange.deployment(), home.path());
    let note = wallet.unfinished(&fixture.exchange.sync().await?.ledger)?[0].note;
    let owner = Sender::new(fixture.exchange.chain().clone(), seed.account()?);
    let prover = Arc::new(Prover::development());
    Trader::new(fixture.exchange.clone(), wallet, owner, prover).sign_reveal(note, fee).await
}

/// Ends the commit window, and has a stranger reveal the client's order.
async fn reveal_for(fixture: &LiveFixture, client: &User, round: u64) {
    let signed = sign_order(fixture, client, REVEAL_FEE).await.unwrap();
    fixture.end_commit().await;
    assert_eq!(batches(fixture,).reveal_orders(round, &[signed]).await.unwrap().skipped, []);
}

async fn sent_by(fixture: &LiveFixture, user: &User) -> u64 {
    fixture.exchange.chain().nonce(user.address, Default::default()).await.unwrap()
}

on_both_editions!(
    async fn a_client_and_a_maker_that_send_no_reveal_get_their_fills(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let (client, maker, market) = committed_and_killed(&fixture).await;
        market.kill().await;
        prepay(&fixture, &client, 4 * FEE).await;
        let sent = [sent_by(&fixture, &client).await, sent_by(&fixture, &maker).await];
        let signer = maker.key.as_ref().unwrap().parse().unwrap();
        let sender = Sender::new(fixture.exchange.chain().clone(), signer);
        let signed = Maker::new(fixture.exchange.clone(), sender, &maker.home).sign_reveal(0).await;

        reveal_for(&fixture, &client, 1).await;
        let revealed = batches(&fixture).reveal_markets(1, &[signed.unwrap()]).await.unwrap();
        fixture.keep().await;

        assert_eq!(revealed.skipped, []);
        assert_eq!(client.run("resume").await["orders"][0]["received"], "2");
        assert_eq!(maker.run("maker resume").await["offer"]["spent"], "2");
        fixture.assert_bought(&client, &maker).await;
        assert_eq!(client.run("notes").await["prepaid"]["amount"], "0.001");
        assert_eq!([sent_by(&fixture, &client).await, sent_by(&fixture, &maker).await], sent);
    }

    async fn a_restored_wallet_finds_a_line_of_signed_renewals_among_new_notes(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let (client, submitter) = (fixture.client().await, fixture.operator().await.key.unwrap());
        prepay(&fixture, &client, 8 * FEE).await;
        for round in 1..=2 {
            let buying = client.spawn(&format!("buy 1 --limit 1 --submitter-key {submitter}"));
            fixture.until_committed(1, 0).await;
            buying.kill().await;
            // The original knows nothing of the signed leaf, and must not use it meanwhile.
            let signed = sign_order(&fixture, &client, 0).await.unwrap();
            if round == 2 {
                client.run("register --no-checkpoint").await;
            }
            fixture.end_commit().await;
            batches(&fixture).reveal_orders(round, &[signed]).await.unwrap();
            fixture.keep().await;
        }

        std::fs::remove_dir_all(&client.home).unwrap();
        let words = client.home.with_extension("txt");
        std::fs::write(&words, &client.mnemonic).unwrap();
        client.run(&format!("recover --mnemonic-file {}", words.display())).await;

        assert_eq!(client.note_statuses().await, ["traded", "traded", "live", "live"]);
        client.run("withdraw --all").await;
        assert_eq!(fixture.gains(&client).await, [0, 0]);
    }

    async fn with_no_balance_the_note_ends_and_a_blocked_refund_can_be_claimed(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let (client, _, _market) = committed_and_killed(&fixture).await;
        // The awkward token keeps its balances where the plain one does.
        let arguments = ("Dollar", "USDC", 6_u16).abi_encode_params();
        let awkward = create(
            &stranger(&fixture),
            [artifact("solidity/AwkwardToken.bin"), arguments].concat(),
        )
        .await;
        let (quote, code) =
            (fixture.assets()[0].address, fixture.exchange.chain().code(awkward).await);
        fixture.steer("anvil_setCode", (quote, code.unwrap())).await;
        let block = |blocked| Call::new(quote, setBlockedCall { account: client.address, blocked });
        stranger(&fixture).send(block(true)).await.unwrap();

        reveal_for(&fixture, &client, 1).await;

        let resuming = client.spawn("resume");
        assert_eq!(resuming.result().await["orders"][0]["received"], "2");
        assert!(resuming.stderr().contains("fairtradex claim"));
        assert_eq!(client.note_statuses().await, ["traded"]);
        let credits = json!([{"amount": "6800", "symbol": "USDC"}]);
        assert_eq!(client.run("notes").await["credits"], credits);
        assert_eq!(fixture.gains(&client).await, [-ESCROW, 2 * WETH]);
        stranger(&fixture).send(block(false)).await.unwrap();
        client.run("claim").await;
        assert_eq!(fixture.gains(&client).await, [-3_200 * USDC, 2 * WETH]);
    }

    async fn a_long_list_is_split_and_its_skipped_entries_fill_no_ledger(edition: Edition) {
        let fixture = LiveFixture::start_quiet(edition).await;
        let (client, maker, market) = committed_and_killed(&fixture).await;
        market.kill().await;
        let good = sign_order(&fixture, &client, 0).await.unwrap();
        fixture.end_commit().await;
        let cache_bytes = async || {
            let folder = client.home.join("cache");
            std::fs::remove_dir_all(&folder).unwrap();
            client.run("status").await;
            std::fs::read_dir(folder).unwrap().next().unwrap().unwrap().metadata().unwrap().len()
        };
        let before = cache_bytes().await;

        let sender = maker.key.as_ref().unwrap().parse().unwrap();
        let sender = Sender::new(fixture.exchange.chain().clone(), sender);
        let own = BatchSender::new(fixture.exchange.clone(), sender).unwrap();
        own.post_envelopes(1, &[Envelope::random()]).await.unwrap();
        let mut entries = vec![SignedOrder { fee: 1, ..good.clone() }; 200];
        let junk = batches(&fixture).reveal_orders(1, &entries).await.unwrap();
        assert_eq!((junk.transactions.len(), junk.skipped.len()), (2, 200));
        assert_eq!(cache_bytes().await, before);

        entries[198] = good;
        let skipped = batches(&fixture).reveal_orders(1, &entries).await.unwrap().skipped;
        let last = [(197, RevealSkipReason::BadSignature), (199, RevealSkipReason::NoSuchCommit)];
        assert_eq!(skipped[197..], last);
    }
);

#[tokio::test]
async fn batches_shrink_to_the_gas_that_a_transaction_may_use() {
    let fixture = LiveFixture::start_quiet(Edition::Solidity).await;
    let (client, _, market) = committed_and_killed(&fixture).await;
    market.kill().await;
    let good = sign_order(&fixture, &client, 0).await.unwrap();
    let entries = [vec![SignedOrder { fee: 1, ..good.clone() }; 150], vec![good]].concat();
    fixture.steer("evm_setBlockGasLimit", [U64::from(2_200_000)]).await;
    fixture.end_commit().await;

    let sent = batches(&fixture).reveal_orders(1, &entries).await.unwrap();

    assert!((2..=4).contains(&sent.transactions.len()), "{}", sent.transactions.len());
    assert_eq!((sent.skipped.len(), fixture.state().await.ordersRevealed), (150, 1));
}

#[tokio::test]
async fn entries_that_cost_more_than_in_simulation_hold_up_no_other() {
    let fixture = LiveFixture::start_quiet(Edition::Solidity).await;
    let (client, _, market) = committed_and_killed(&fixture).await;
    market.kill().await;
    let good = sign_order(&fixture, &client, 0).await.unwrap();
    let entries = [vec![SignedOrder { fee: 1, ..good.clone() }; 40], vec![good]].concat();
    fixture.end_commit().await;
    // The owner burns all the gas of each wrong signature's check, and no estimate shows that.
    fixture.steer("anvil_setCode", (client.address, "0xfe")).await;
    let rpc = Proxy::start(fixture.local.url()).await;
    rpc.set_rule(|request: &Request| match request.method() {
        "eth_estimateGas" => {
            Action::Answer(200, json!({"jsonrpc": "2.0", "id": 1, "result": U64::from(500_000)}))
        }
        _ => Action::Forward,
    });

    let sent = batches_through(&fixture, &rpc).await.reveal_orders(1, &entries).await.unwrap();

    assert_eq!((sent.skipped.len(), fixture.state().await.ordersRevealed), (40, 1));
    let sends = rpc.requests().into_iter().filter(Request::sends::<abi::revealOrdersCall>);
    assert!(sends.count() > sent.transactions.len(), "the first batch did not revert");
}

#[tokio::test]
async fn a_dear_fee_is_not_signed_and_an_early_reveal_is_not_shown_to_the_node() {
    let fixture = LiveFixture::start_quiet(Edition::Solidity).await;
    let (client, _, _market) = committed_and_killed(&fixture).await;
    let refusal = sign_order(&fixture, &client, FEE as u128 + 1).await.unwrap_err();
    assert!(refusal.to_string().contains("above the cap of 0.002 ETH"), "{refusal}");

    let rpc = Proxy::start(fixture.local.url()).await;
    let signed = [sign_order(&fixture, &client, FEE as u128).await.unwrap()];
    let early = batches_through(&fixture, &rpc).await.reveal_orders(1, &signed).await;

    assert!(format!("{:#}", early.unwrap_err()).contains("takes no reveals now"));
    assert!(!rpc.requests().iter().any(|request| request.shows::<abi::revealOrdersCall>()));
}
