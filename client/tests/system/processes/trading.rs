//! What the client's commands refuse, warn of and report.

use alloy::primitives::U256;
use fairtradex::abi::IERC20;
use fairtradex::chain::{Call, Sender};
use fairtradex::deployment::Edition;
use fairtradex::wallet::Seed;
use fairtradex_harness::live::{BUY, ESCROW, FEE, LiveFixture, START};
use fairtradex_harness::on_both_editions;
use fairtradex_harness::process::{Process, fairtradex};
use serde_json::{Value, json};

#[tokio::test]
async fn an_order_that_could_not_be_completed_is_refused_before_anything_is_sent() {
    let fixture = LiveFixture::start(Edition::Solidity).await;
    let client = fixture.newcomer().await;
    let account = Seed::from_phrase(&client.mnemonic).unwrap().account().unwrap();
    let owner = Sender::new(fixture.exchange.chain().clone(), account.clone());
    client.spawn(BUY).fails_with("no free note; run `fairtradex register`").await;
    client.run("register --no-checkpoint").await;

    for (order, cause) in [
        ("buy 100", "--limit"),
        ("buy 100 --slippage 1", "--reference"),
        ("buy 100 --slippage 100 --reference 1600", "under 100%"),
        ("buy 2 WETH --market", "which here is USDC"),
        ("buy 100 --limit 1600.001", "--limit"),
        ("buy 0.0000001 --market", "not an amount of USDC"),
        ("buy 10001 --market", "at most 10000 USDC"),
        ("sell 6.1 --market", "at most 6 WETH"),
        ("buy 100 --market", "name a working relayer"),
        (
            &format!("buy 100 --market --submitter-key {}", account.to_bytes()),
            "use another account",
        ),
        ("withdraw --to 0x70997970c51812dc3A010C7d01b50e0d17dc79C8", "checksum"),
        ("withdraw 7", "no such note"),
        ("round 1", "there is no round 1"),
    ] {
        client.spawn(order).fails_with(cause).await;
    }

    let (base, spender) = (fixture.assets()[1].address, fixture.exchange.deployment().address);
    owner.send(Call::new(base, IERC20::approveCall { spender, amount: U256::ZERO })).await.unwrap();
    client.spawn("sell 1 --market").fails_with("run `fairtradex approve`").await;
    client.run("approve").await;
    owner
        .send(Call::new(base, IERC20::transferCall { to: base, amount: U256::from(START[1]) }))
        .await
        .unwrap();
    client.spawn("sell 1 --market").fails_with("holds 0 WETH and needs 1 WETH").await;
    fixture.local.set_balance(client.address, U256::from(FEE)).await.unwrap();
    client.spawn(BUY).fails_with("the reveal's gas and fees").await;
    assert_eq!(client.note_statuses().await, ["new"]);
}

#[tokio::test]
async fn a_small_crowd_and_a_drifted_price_are_warned_of() {
    let fixture = LiveFixture::start(Edition::Solidity).await;
    let (client, submitter) = (fixture.client().await, fixture.operator().await);

    let buying =
        client.spawn(&format!("buy 100 --limit 4000 --submitter-key {}", submitter.key.unwrap()));

    for warning in [
        "live notes that hide this order: 1",
        "so few notes",
        "at 4000 its largest sell is worth 24000 USDC",
        "s left",
    ] {
        buying.says(warning).await;
    }
}

#[tokio::test]
async fn a_deployment_file_that_is_not_the_chains_is_refused() {
    let fixture = LiveFixture::start_quiet(Edition::Solidity).await;
    let user = fixture.operator().await;
    let original: Value =
        serde_json::from_slice(&std::fs::read(&user.deployment).unwrap()).unwrap();

    for (pointer, value, cause) in [
        ("/version", json!(3), "upgrade fairtradex"),
        ("/chain_id", json!(1), "check --rpc-url"),
        ("/params/client_escrow", json!("1"), "not the one that the deployment file describes"),
        ("/quote/decimals", json!(18), "not the one that the deployment file describes"),
        ("/address", json!(user.address), "could not read the exchange"),
        ("/edition", json!("x".repeat(5 << 20)), "over the limit of 4194304 bytes"),
    ] {
        let mut changed = original.clone();
        *changed.pointer_mut(pointer).unwrap() = value;
        std::fs::write(&user.deployment, changed.to_string()).unwrap();
        user.spawn("status").fails_with(cause).await;
    }
    std::fs::write(&user.deployment, "[".repeat(100_000)).unwrap();
    user.spawn("status").fails_with("is not a valid deployment file").await;
}

#[tokio::test]
async fn a_keeper_keeps_a_stylus_program_alive() {
    let fixture = LiveFixture::start_quiet(Edition::Stylus).await;
    let keeper = fixture.operator().await;
    let days_left = async || {
        // A program's life counts from the start of an hour, which may be this very second.
        fixture.skip(1).await;
        keeper.run("status").await["program_days_left"].as_u64().unwrap()
    };
    fixture.skip(300 * 86_400).await;
    assert_eq!(days_left().await, 64);

    keeper.run("keeper --once").await;
    assert_eq!(days_left().await, 364);

    fixture.skip(400 * 86_400).await;
    keeper.spawn("status").fails_with("has expired").await;
    keeper.run("keeper --once").await;
    assert_eq!(days_left().await, 364);
}

#[tokio::test]
async fn completions_name_the_commands() {
    for shell in ["bash", "zsh", "fish"] {
        let script = fairtradex(&format!("completions {shell}")).output().await.unwrap().stdout;
        assert!(String::from_utf8(script).unwrap().contains("withdraw"));
    }
    Process::spawn(&mut fairtradex("completions sh")).fails_with("possible values").await;
}

on_both_editions!(
    async fn a_withdrawal_that_its_recipient_refuses_leaves_a_credit_to_claim(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let (client, recipient) = (fixture.client().await, fixture.operator().await);
        // Code that reverts whatever it is sent.
        fixture.steer("anvil_setCode", (recipient.address, "0x5f5ffd")).await;

        client.run(&format!("withdraw --to {}", recipient.address)).await;
        assert_eq!(fixture.gains(&recipient).await, [ESCROW, 0]);
        assert_eq!(client.note_statuses().await, ["withdrawn"]);

        fixture.steer("anvil_setCode", (recipient.address, "0x")).await;
        let before = fixture.balances(client.address).await[2];
        let claim = recipient.run(&format!("claim --to {}", client.address)).await;
        assert_eq!(claim["claimed"], json!([{"amount": "0.002", "symbol": "ETH"}]));
        assert_eq!(fixture.balances(client.address).await[2], before + FEE);
    }
);
