//! A committed market is revealed whatever happens, and never early.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use alloy::eips::BlockNumberOrTag::Pending;
use alloy::signers::local::PrivateKeySigner;
use fairtradex::auction::{Market, Price};
use fairtradex::chain::Sender;
use fairtradex::deployment::Edition;
use fairtradex::maker::Maker;
use fairtradex_harness::{Client, on_both_editions};
use serde_json::Value;
use tokio::process::{Child, Command};

use crate::desk::{assert_has, exit, json_lines, until};
use crate::{Floor, KEY, QUOTE, hear};

const NONE: [(); 0] = [];

impl Floor {
    async fn commit_and_die(&self) {
        let mut maker = self.spawn(QUOTE);
        self.until_committed().await;
        maker.kill().await.unwrap();
    }
}

async fn press_ctrl_c(child: &Child) {
    let id = child.id().unwrap().to_string();
    assert!(Command::new("sh").args(["-c", "kill -INT $0", &id]).status().await.unwrap().success());
}

on_both_editions!(
    async fn resume_reveals_what_a_killed_maker_committed(edition: Edition) {
        let floor = Floor::open(edition).await;
        floor.commit_and_die().await;
        assert_has(
            &floor.refusal("resume --home elsewhere").await,
            "with the --home that committed it",
        );

        let maker = floor.spawn("resume --json");
        floor.play(&[]).await;
        assert_eq!(json_lines(maker).await[0]["status"], "settled");
        assert_eq!(floor.gains(floor.maker).await.quote, 0);
        assert!(json_lines(floor.spawn("resume --json")).await.is_empty());
    }

    async fn a_reveal_waits_for_a_confirmed_block_past_the_deadline(edition: Edition) {
        let floor = Floor::open(edition).await;
        let sender =
            Sender::new(floor.chain().clone(), PrivateKeySigner::from_bytes(&KEY).unwrap());
        let maker = Maker::new(floor.exchange().clone(), sender, &floor.desk.path("home"));
        let price = Price::new(100).unwrap();
        let market = Market { bid: price, bid_size: 40_000, offer: price, offer_size: 400 };
        assert!(maker.commit(Market { offer_size: 399, ..market }).await.is_err());
        assert_eq!(maker.clone().with_confirmations(2).commit(market).await.unwrap(), 1);
        assert!(maker.commit(market).await.is_err(), "a second market must not replace the first");

        let deadline = floor.state().await.commitEnd;
        for (time, revealed) in [(deadline - 1, false), (deadline, false), (deadline + 1, true)] {
            floor.warp(time).await;
            assert_eq!(maker.reveal().await.unwrap(), revealed);
            assert_eq!(floor.sent().await, 1 + u64::from(revealed));
        }
    }

    async fn a_reveal_that_a_reorg_undoes_is_sent_again(edition: Edition) {
        let (floor, clients) = (Floor::open(edition).await, [Client::buy(0, 1_010)]);
        floor.enrol(&clients).await;
        floor.commit(&clients).await.succeeds();
        let mut maker = floor.spawn(QUOTE);
        floor.until_committed().await;
        let snapshot: Value = floor.request("evm_snapshot", NONE).await;
        floor.end_commits().await;
        hear(&mut maker, "revealed the market").await;

        floor.steer("evm_revert", [snapshot]).await;
        assert_eq!(floor.state().await.marketsRevealed, 0);
        floor.end_commits().await;
        floor.until_revealed().await;
    }
);

#[tokio::test]
async fn a_new_run_reveals_first_even_if_its_price_source_is_broken() {
    let floor = Floor::open(Edition::Solidity).await;
    floor.commit_and_die().await;
    let maker = floor.spawn("run --price-command false");
    floor.play(&[]).await;
    assert_has(&String::from_utf8(exit(maker).await.stderr).unwrap(), "the price command failed");
}

#[tokio::test]
async fn a_commit_that_was_lost_is_written_down_first_and_then_shut_out() {
    let floor = Floor::open(Edition::Solidity).await;
    floor.steer("evm_setAutomine", [false]).await;
    let mut maker = floor.spawn(QUOTE);
    until(async || floor.chain().nonce(floor.maker, Pending).await.unwrap() == 1).await;
    maker.kill().await.unwrap();
    for file in fs::read_dir(floor.desk.path("home/markets")).unwrap() {
        assert_eq!(file.unwrap().metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }
    floor.steer("anvil_dropAllTransactions", NONE).await;
    floor.steer("evm_setAutomine", [true]).await;

    assert_eq!(json_lines(floor.spawn("resume --json")).await[0]["status"], "uncommitted");
    assert_eq!((floor.sent().await, floor.state().await.marketCommits), (1, 0));
}

#[tokio::test]
async fn ctrl_c_finishes_the_round_and_starts_no_other() {
    let floor = Floor::open(Edition::Solidity).await;
    let mut maker = floor.spawn("run --price 100 --open-rounds --json");
    floor.until_committed().await;
    press_ctrl_c(&maker).await;
    hear(&mut maker, "stopping").await;
    floor.play(&[]).await;
    assert_eq!((json_lines(maker).await.len(), floor.state().await.marketCommits), (1, 0));
}

#[tokio::test]
async fn a_forfeit_is_reported_as_a_loss_and_a_failure() {
    let floor = Floor::open(Edition::Solidity).await;
    floor.commit_and_die().await;
    floor.end_commits().await;
    floor.close_by_last_call().await;
    floor.finish().await;

    let output = exit(floor.spawn("resume")).await;
    assert_eq!(output.status.code(), Some(1));
    assert_has(&String::from_utf8(output.stdout).unwrap(), "the escrow is lost. P&L -100000 USDC");
}
