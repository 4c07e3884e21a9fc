//! A committed market is revealed whatever happens, and never early.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use alloy::eips::BlockNumberOrTag::Pending;
use alloy::signers::local::PrivateKeySigner;
use fairtradex::auction::{Market, Price};
use fairtradex::chain::Sender;
use fairtradex::deployment::Edition;
use fairtradex::maker::Maker;
use fairtradex_harness::assert_has;
use fairtradex_harness::wait::until;
use fairtradex_harness::{Client, on_both_editions};
use serde_json::Value;

use super::{KEY, MakerFixture, QUOTE};

const STAKE: &str =
    "the market of round 1 loses its escrow of 100000 USDC unless it is revealed by";
const NONE: [(); 0] = [];

impl MakerFixture {
    async fn commit_and_die(&self) {
        let maker = self.spawn(QUOTE);
        self.until_committed().await;
        maker.kill().await;
    }
}

on_both_editions!(
    async fn resume_reveals_what_a_killed_maker_committed(edition: Edition) {
        let fixture = MakerFixture::open(edition).await;
        fixture.commit_and_die().await;
        let said = fixture.refusal("resume --home elsewhere").await;
        assert_has(&said, "with the --home that committed it");
        assert_has(&said, STAKE);

        let maker = fixture.spawn("resume --json");
        fixture.play(&[]).await;
        assert_eq!(maker.json_lines().await[0]["status"], "settled");
        assert_eq!(fixture.gains(fixture.maker).await.quote, 0);
        assert!(fixture.spawn("resume --json").json_lines().await.is_empty());
    }

    async fn a_reveal_waits_for_a_confirmed_block_past_the_deadline(edition: Edition) {
        let fixture = MakerFixture::open(edition).await;
        let sender =
            Sender::new(fixture.chain().clone(), PrivateKeySigner::from_bytes(&KEY).unwrap());
        let maker = Maker::new(fixture.exchange().clone(), sender, &fixture.user.path("home"));
        let price = Price::new(100).unwrap();
        let market = Market { bid: price, bid_size: 40_000, offer: price, offer_size: 400 };
        assert!(maker.commit(Market { offer_size: 399, ..market }).await.is_err());
        assert_eq!(maker.clone().with_confirmations(2).commit(market).await.unwrap(), 1);
        assert!(maker.commit(market).await.is_err(), "a second market must not replace the first");

        let deadline = fixture.state().await.commitEnd;
        for (time, revealed) in [(deadline - 1, false), (deadline, false), (deadline + 1, true)] {
            fixture.warp(time).await;
            assert_eq!(maker.reveal().await.unwrap(), revealed);
            assert_eq!(fixture.sent().await, 1 + u64::from(revealed));
        }
    }

    async fn a_reveal_that_a_reorg_undoes_is_sent_again(edition: Edition) {
        let (fixture, clients) = (MakerFixture::open(edition).await, [Client::buy(0, 1_010)]);
        fixture.enrol(&clients).await;
        fixture.commit(&clients).await.succeeds();
        let maker = fixture.spawn(QUOTE);
        fixture.until_committed().await;
        let snapshot: Value = fixture.request("evm_snapshot", NONE).await;
        fixture.end_commits().await;
        maker.says("revealed the market").await;

        fixture.steer("evm_revert", [snapshot]).await;
        assert_eq!(fixture.state().await.marketsRevealed, 0);
        fixture.end_commits().await;
        fixture.until_revealed().await;
    }
);

#[tokio::test]
async fn a_new_run_reveals_first_even_if_its_price_source_is_broken() {
    let fixture = MakerFixture::open(Edition::Solidity).await;
    fixture.commit_and_die().await;
    let maker = fixture.spawn("run --price-command false");
    fixture.play(&[]).await;
    assert_has(&maker.refusal().await, "the price command failed");
}

#[tokio::test]
async fn a_commit_that_was_lost_is_written_down_first_and_then_shut_out() {
    let fixture = MakerFixture::open(Edition::Solidity).await;
    fixture.steer("evm_setAutomine", [false]).await;
    let maker = fixture.spawn(QUOTE);
    until("the chain to show it", async || {
        fixture.chain().nonce(fixture.maker, Pending).await.unwrap() == 1
    })
    .await;
    maker.kill().await;
    for file in fs::read_dir(fixture.user.path("home/markets")).unwrap() {
        assert_eq!(file.unwrap().metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }
    fixture.steer("anvil_dropAllTransactions", NONE).await;
    fixture.steer("evm_setAutomine", [true]).await;

    assert_eq!(fixture.spawn("resume --json").json_lines().await[0]["status"], "uncommitted");
    assert_eq!((fixture.sent().await, fixture.state().await.marketCommits), (1, 0));
}

#[tokio::test]
async fn each_signal_finishes_the_round_and_starts_no_other() {
    let fixture = MakerFixture::open(Edition::Solidity).await;
    for signal in ["INT", "TERM", "HUP"] {
        let maker = fixture.spawn("run --price 100 --open-rounds --json");
        fixture.until_committed().await;
        maker.signal(signal).await;
        maker.says("stopping").await;
        fixture.play(&[]).await;
        assert_eq!((maker.json_lines().await.len(), fixture.state().await.marketCommits), (1, 0));
    }

    let idle = fixture.spawn("run --price 100");
    idle.says("waiting for a client").await;
    idle.signal("TERM").await;
    assert!(!idle.success().await.1.contains("escrow"));
}

#[tokio::test]
async fn every_exit_before_the_reveal_says_what_is_at_stake_and_by_when() {
    let fixture = MakerFixture::open(Edition::Solidity).await;
    let maker = fixture.spawn(QUOTE);
    maker.says("the market is committed").await;
    maker.signal("TERM").await;
    maker.says("stopping").await;
    maker.signal("TERM").await;

    let closes = fixture.state().await.commitEnd + 200 + 300;
    let time = format!("T{:02}:{:02}:{:02}Z", closes / 3600 % 24, closes / 60 % 60, closes % 60);
    for said in [
        maker.refusal().await,
        fixture.refusal("run --price 100 --width any").await,
        fixture.refusal("resume --deployment missing.json").await,
        fixture.user.refusal("maker resume").await,
    ] {
        let error = said.lines().last().unwrap();
        [STAKE, &time, "fairtradex maker resume"].iter().for_each(|part| assert_has(error, part));
    }
}

#[tokio::test]
async fn a_running_maker_reveals_though_its_folder_is_gone() {
    let fixture = MakerFixture::open(Edition::Solidity).await;
    let sender = Sender::new(fixture.chain().clone(), PrivateKeySigner::from_bytes(&KEY).unwrap());
    let home = fixture.user.path("home");
    let maker = Maker::new(fixture.exchange().clone(), sender, &home);
    let price = Price::new(100).unwrap();
    let market = Market { bid: price, bid_size: 40_000, offer: price, offer_size: 400 };
    maker.commit(market).await.unwrap();
    fs::remove_dir_all(&home).unwrap();
    fs::write(&home, "nothing can be kept under a file").unwrap();

    let (reports, ()) = tokio::join!(maker.follow(), fixture.play(&[]));
    assert_eq!(reports.unwrap()[0].status.name(), "settled");
    assert_eq!(maker.stakes(), []);
}

#[tokio::test]
async fn a_forfeit_is_reported_as_a_loss_and_a_failure() {
    let fixture = MakerFixture::open(Edition::Solidity).await;
    fixture.commit_and_die().await;
    fixture.end_commits().await;
    fixture.close_by_last_call().await;
    fixture.finish().await;

    let resumed = fixture.spawn("resume");
    assert_eq!(resumed.exit().await.code(), Some(1));
    assert_has(&resumed.stdout(), "the escrow is lost. P&L -100000 USDC");
}
