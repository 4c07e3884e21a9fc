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
use fairtradex_harness::contracts::{AwkwardToken::setBlockedCall, artifact};
use fairtradex_harness::on_both_editions;
use fairtradex_harness::proxy::{Action, Proxy, Request};
use serde_json::json;

use crate::faults::committed_and_killed;
use crate::released::create;
use crate::rig::{ESCROW, FEE, Rig, USDC, User, WETH};

const REVEAL_FEE: u128 = FEE as u128 / 2;

impl Rig {
    fn stranger(&self) -> Sender {
        self.local.account(5).unwrap()
    }

    fn batches(&self) -> BatchSender {
        BatchSender::new(self.exchange.clone(), self.stranger()).unwrap()
    }

    async fn batches_through(&self, rpc: &Proxy) -> BatchSender {
        let chain = fairtradex::chain::Chain::connect(rpc.url()).await.unwrap();
        let sender = Sender::new(chain.clone(), fairtradex_devnet::accounts()[5].clone());
        let deployment = self.exchange.deployment().clone();
        let exchange = Exchange::connect(chain, deployment, None, Progress::default());
        BatchSender::new(exchange.await.unwrap(), sender).unwrap()
    }

    async fn prepay(&self, owner: &User, wei: i128) {
        let call = self.exchange.call(abi::prepayCall { owner: owner.address });
        self.stranger().send(call.with_value(U256::from(wei))).await.unwrap();
    }

    /// Signs the client's committed order on another copy of its wallet, which has only the mnemonic.
    async fn sign_order(&self, client: &User, fee: u128) -> anyhow::Result<SignedOrder> {
        let (seed, home) = (Seed::from_phrase(&client.mnemonic)?, tempfile::tempdir()?);
        let wallet = Wallet::new(&seed, self.exchange.deployment(), home.path());
        let note = wallet.unfinished(&self.exchange.sync().await?.ledger)?[0].note;
        let owner = Sender::new(self.exchange.chain().clone(), seed.account()?);
        let prover = Arc::new(Prover::development());
        Trader::new(self.exchange.clone(), wallet, owner, prover).sign_reveal(note, fee).await
    }

    /// Ends the commit window, and has a stranger reveal the client's order.
    async fn reveal_for(&self, client: &User, round: u64) {
        let signed = self.sign_order(client, REVEAL_FEE).await.unwrap();
        self.end_commit().await;
        assert_eq!(self.batches().reveal_orders(round, &[signed]).await.unwrap().skipped, []);
    }

    async fn sent_by(&self, user: &User) -> u64 {
        self.exchange.chain().nonce(user.address, Default::default()).await.unwrap()
    }
}

on_both_editions!(
    async fn a_client_and_a_maker_that_send_no_reveal_get_their_fills(edition: Edition) {
        let rig = Rig::start(edition).await;
        let (client, maker, market) = committed_and_killed(&rig).await;
        market.kill().await;
        rig.prepay(&client, 4 * FEE).await;
        let sent = [rig.sent_by(&client).await, rig.sent_by(&maker).await];
        let signer = maker.key.as_ref().unwrap().parse().unwrap();
        let sender = Sender::new(rig.exchange.chain().clone(), signer);
        let signed = Maker::new(rig.exchange.clone(), sender, &maker.home).sign_reveal(0).await;

        rig.reveal_for(&client, 1).await;
        let revealed = rig.batches().reveal_markets(1, &[signed.unwrap()]).await.unwrap();
        rig.keep().await;

        assert_eq!(revealed.skipped, []);
        assert_eq!(client.run("resume").await["orders"][0]["received"], "2");
        assert_eq!(maker.run("maker resume").await["offer"]["spent"], "2");
        rig.assert_bought(&client, &maker).await;
        assert_eq!(client.run("notes").await["prepaid"]["amount"], "0.001");
        assert_eq!([rig.sent_by(&client).await, rig.sent_by(&maker).await], sent);
    }

    async fn a_restored_wallet_finds_a_line_of_signed_renewals_among_new_notes(edition: Edition) {
        let rig = Rig::start(edition).await;
        let (client, submitter) = (rig.client().await, rig.operator().await.key.unwrap());
        rig.prepay(&client, 8 * FEE).await;
        for round in 1..=2 {
            let buying = client.spawn(&format!("buy 1 --limit 1 --submitter-key {submitter}"));
            rig.until_committed(1, 0).await;
            buying.kill().await;
            // The original knows nothing of the signed leaf, and must not use it meanwhile.
            let signed = rig.sign_order(&client, 0).await.unwrap();
            if round == 2 {
                client.run("register --no-checkpoint").await;
            }
            rig.end_commit().await;
            rig.batches().reveal_orders(round, &[signed]).await.unwrap();
            rig.keep().await;
        }

        std::fs::remove_dir_all(&client.home).unwrap();
        let words = client.home.with_extension("txt");
        std::fs::write(&words, &client.mnemonic).unwrap();
        client.run(&format!("recover --mnemonic-file {}", words.display())).await;

        assert_eq!(client.note_statuses().await, ["traded", "traded", "live", "live"]);
        client.run("withdraw --all").await;
        assert_eq!(rig.gains(&client).await, [0, 0]);
    }

    async fn with_no_balance_the_note_ends_and_a_blocked_refund_can_be_claimed(edition: Edition) {
        let rig = Rig::start(edition).await;
        let (client, _, _market) = committed_and_killed(&rig).await;
        // The awkward token keeps its balances where the plain one does.
        let arguments = ("Dollar", "USDC", 6_u16).abi_encode_params();
        let awkward =
            create(&rig.stranger(), [artifact("solidity/AwkwardToken.bin"), arguments].concat())
                .await;
        let (quote, code) = (rig.assets()[0].address, rig.exchange.chain().code(awkward).await);
        rig.steer("anvil_setCode", (quote, code.unwrap())).await;
        let block = |blocked| Call::new(quote, setBlockedCall { account: client.address, blocked });
        rig.stranger().send(block(true)).await.unwrap();

        rig.reveal_for(&client, 1).await;

        let mut resuming = client.spawn("resume");
        assert_eq!(resuming.result().await["orders"][0]["received"], "2");
        assert!(resuming.stderr().contains("fairtradex claim"));
        assert_eq!(client.note_statuses().await, ["traded"]);
        let credits = json!([{"amount": "6800", "symbol": "USDC"}]);
        assert_eq!(client.run("notes").await["credits"], credits);
        assert_eq!(rig.gains(&client).await, [-ESCROW, 2 * WETH]);
        rig.stranger().send(block(false)).await.unwrap();
        client.run("claim").await;
        assert_eq!(rig.gains(&client).await, [-3_200 * USDC, 2 * WETH]);
    }

    async fn a_long_list_is_split_and_its_skipped_entries_fill_no_ledger(edition: Edition) {
        let rig = Rig::start_quiet(edition).await;
        let (client, maker, market) = committed_and_killed(&rig).await;
        market.kill().await;
        let good = rig.sign_order(&client, 0).await.unwrap();
        rig.end_commit().await;
        let cache_bytes = async || {
            let folder = client.home.join("cache");
            std::fs::remove_dir_all(&folder).unwrap();
            client.run("status").await;
            std::fs::read_dir(folder).unwrap().next().unwrap().unwrap().metadata().unwrap().len()
        };
        let before = cache_bytes().await;

        let sender = maker.key.as_ref().unwrap().parse().unwrap();
        let sender = Sender::new(rig.exchange.chain().clone(), sender);
        let own = BatchSender::new(rig.exchange.clone(), sender).unwrap();
        own.post_envelopes(1, &[Envelope::random()]).await.unwrap();
        let mut entries = vec![SignedOrder { fee: 1, ..good.clone() }; 200];
        let junk = rig.batches().reveal_orders(1, &entries).await.unwrap();
        assert_eq!((junk.transactions.len(), junk.skipped.len()), (2, 200));
        assert_eq!(cache_bytes().await, before);

        entries[198] = good;
        let skipped = rig.batches().reveal_orders(1, &entries).await.unwrap().skipped;
        let last = [(197, RevealSkipReason::BadSignature), (199, RevealSkipReason::NoSuchCommit)];
        assert_eq!(skipped[197..], last);
    }
);

#[tokio::test]
async fn batches_shrink_to_the_gas_that_a_transaction_may_use() {
    let rig = Rig::start_quiet(Edition::Solidity).await;
    let (client, _, market) = committed_and_killed(&rig).await;
    market.kill().await;
    let good = rig.sign_order(&client, 0).await.unwrap();
    let entries = [vec![SignedOrder { fee: 1, ..good.clone() }; 150], vec![good]].concat();
    rig.steer("evm_setBlockGasLimit", [U64::from(2_200_000)]).await;
    rig.end_commit().await;

    let sent = rig.batches().reveal_orders(1, &entries).await.unwrap();

    assert!((2..=4).contains(&sent.transactions.len()), "{}", sent.transactions.len());
    assert_eq!((sent.skipped.len(), rig.state().await.ordersRevealed), (150, 1));
}

#[tokio::test]
async fn entries_that_cost_more_than_in_simulation_hold_up_no_other() {
    let rig = Rig::start_quiet(Edition::Solidity).await;
    let (client, _, market) = committed_and_killed(&rig).await;
    market.kill().await;
    let good = rig.sign_order(&client, 0).await.unwrap();
    let entries = [vec![SignedOrder { fee: 1, ..good.clone() }; 40], vec![good]].concat();
    rig.end_commit().await;
    // The owner burns all the gas of each wrong signature's check, and no estimate shows that.
    rig.steer("anvil_setCode", (client.address, "0xfe")).await;
    let rpc = Proxy::start(rig.local.url()).await;
    rpc.set_rule(|request: &Request| match request.method() {
        "eth_estimateGas" => {
            Action::Answer(200, json!({"jsonrpc": "2.0", "id": 1, "result": U64::from(500_000)}))
        }
        _ => Action::Forward,
    });

    let sent = rig.batches_through(&rpc).await.reveal_orders(1, &entries).await.unwrap();

    assert_eq!((sent.skipped.len(), rig.state().await.ordersRevealed), (40, 1));
    let sends = rpc.requests().into_iter().filter(Request::sends::<abi::revealOrdersCall>);
    assert!(sends.count() > sent.transactions.len(), "the first batch did not revert");
}

#[tokio::test]
async fn a_dear_fee_is_not_signed_and_an_early_reveal_is_not_shown_to_the_node() {
    let rig = Rig::start_quiet(Edition::Solidity).await;
    let (client, _, _market) = committed_and_killed(&rig).await;
    let refusal = rig.sign_order(&client, FEE as u128 + 1).await.unwrap_err();
    assert!(refusal.to_string().contains("above the cap of 0.002 ETH"), "{refusal}");

    let rpc = Proxy::start(rig.local.url()).await;
    let signed = [rig.sign_order(&client, FEE as u128).await.unwrap()];
    let early = rig.batches_through(&rpc).await.reveal_orders(1, &signed).await;

    assert!(format!("{:#}", early.unwrap_err()).contains("takes no reveals now"));
    assert!(!rpc.requests().iter().any(|request| request.shows::<abi::revealOrdersCall>()));
}
