//! One round.

use alloy::primitives::{Address, U256};
use alloy::signers::local::PrivateKeySigner;
use fairtradex::abi::IERC20::{approveCall, transferCall};
use fairtradex::chain::Call;
use fairtradex::deployment::Edition;
use fairtradex::local::{LocalChain, Options};
use fairtradex::token::Token;
use fairtradex_harness::User;
use fairtradex_harness::assert_has;
use fairtradex_harness::contracts::{AwkwardToken::setBlockedCall, BASE, EXCHANGE};
use fairtradex_harness::{Client, on_both_editions};
use serde_json::json;

use super::{KEY, MakerFixture, QUOTE};

on_both_editions!(
    async fn the_report_agrees_with_the_balances(edition: Edition) {
        let (fixture, clients) = (MakerFixture::open(edition).await, [Client::buy(0, 1_010)]);
        fixture.enrol(&clients).await;
        let maker = fixture.spawn(&format!("{QUOTE} --offer-size 500 --join"));
        fixture.play(&clients).await;

        let expected = json!({
            "round": 1, "status": "settled", "price": "101", "won": true,
            "bid": {"price": "99", "size": "40000", "spent": "0", "received": "0"},
            "offer": {"price": "101", "size": "500", "spent": "10", "received": "1010"},
            "base_change": "-10", "quote_change": "1010", "pnl": "10", "total_pnl": "10",
        });
        assert_eq!(maker.json_lines().await, [expected]);
        let gains = fixture.gains(fixture.maker).await;
        assert_eq!((gains.base, gains.quote), (-10, 1_010));
    }

    async fn a_lone_maker_approves_opens_and_finishes_a_round_in_real_time(edition: Edition) {
        let options = Options { anvil: fairtradex_harness::node::anvil(), ..Default::default() };
        let local = LocalChain::start(edition, options).await.unwrap();
        let (user, maker) = (User::new(local.url()), PrivateKeySigner::from_bytes(&KEY).unwrap());
        let config = include_str!("../../../../deploy/anvil.toml")
            .replace("commit_window = 30", "commit_window = 2");
        std::fs::write(user.path("quick.toml"), config).unwrap();
        user.spawn_plain(&format!("deploy --config quick.toml --fund {}", maker.address()))
            .success()
            .await;

        let quote = format!(
            "maker quote --bid 1539.50 --offer 1540.50 --confirmations 2 --private-key {KEY}"
        );
        let (printed, said) = user.spawn_plain(&quote).success().await;
        assert_eq!(
            printed,
            "round 1: quoted 1539.5 / 1540.5; the tightest market, but no fill. P&L 0 USDC, 0 USDC in all\n"
        );
        assert_has(&said, "this account will resolve the round");
    }
);

#[tokio::test]
async fn a_market_that_could_not_be_revealed_is_not_committed() {
    let fixture = MakerFixture::open(Edition::Solidity).await;
    let cases = [
        ("--bid 102 --offer 101", "the bid is above the offer"),
        ("--bid 99.5 --offer 101", "--bid: 99.5 is not a multiple of the tick"),
        ("--bid 0 --offer 101", "below the lowest price"),
        ("--bid 99 --offer 101 --bid-size 39999", "from 40000 to 100000 USDC"),
        ("--bid 99 --offer 101 --offer-size 396", "from 397 to 991 WETH"),
        ("--bid 99 --offer 101 --offer-size 992", "from 397 to 991 WETH"),
    ];
    for (flags, complaint) in cases {
        assert_has(&fixture.refusal(&format!("quote {flags}")).await, complaint);
    }
    assert_has(&fixture.user.refusal(&format!("maker {QUOTE}")).await, "name the account");
    assert_eq!(fixture.sent().await, 0);
}

#[tokio::test]
async fn each_shortage_is_named_before_the_commit() {
    let fixture = MakerFixture::open(Edition::Solidity).await;
    fixture.local().set_balance(fixture.maker, U256::from(1_002)).await.unwrap();
    assert_has(&fixture.refusal(QUOTE).await, "for a round's gas and fee");

    let deployment = fixture.exchange().deployment();
    for (token, left, complaint) in [
        (&deployment.base, 396, "holds 396 WETH and needs 397 WETH"),
        (&deployment.quote, 99_999, "holds 99999 USDC and needs 100000 USDC"),
    ] {
        fixture.leave(token, left).await;
        assert_has(&fixture.refusal(QUOTE).await, complaint);
    }
    assert_eq!(fixture.state().await.marketCommits, 0);
}

#[tokio::test]
async fn an_approval_that_was_taken_back_is_given_again_for_the_reveal() {
    let fixture = MakerFixture::open(Edition::Solidity).await;
    let maker = fixture.spawn(QUOTE);
    maker.says("committed").await;
    fixture
        .transact(
            fixture.maker,
            Call::new(BASE, approveCall { spender: EXCHANGE, amount: U256::ZERO }),
        )
        .await
        .succeeds();
    fixture.play(&[]).await;
    assert_eq!(maker.json_lines().await[0]["status"], "settled");
}

#[tokio::test]
async fn a_payout_that_was_blocked_can_be_claimed() {
    let (fixture, other) = (MakerFixture::open(Edition::Solidity).await, Address::repeat_byte(2));
    let maker = fixture.spawn(QUOTE);
    fixture.until_committed().await;
    fixture.end_commits().await;
    fixture.until_revealed().await;
    fixture
        .transact(other, Call::new(BASE, setBlockedCall { account: fixture.maker, blocked: true }))
        .await
        .succeeds();
    fixture.finish().await;
    assert_has(&maker.success().await.1, "fairtradex claim");

    let claim =
        fixture.user.spawn_plain(&format!("claim --to {other} --private-key {}", super::KEY));
    assert_eq!(claim.success().await.0, format!("sent 397 WETH to {other}\n"));
    assert_eq!(fixture.gains(other).await.base, 397);
}

impl MakerFixture {
    /// Gives away all but `left` of the maker's `token`.
    pub async fn leave(&self, token: &Token, left: u64) {
        let amount = token.balance(self.chain(), self.maker).await.unwrap() - U256::from(left);
        self.transact(
            self.maker,
            Call::new(token.address, transferCall { to: Address::repeat_byte(1), amount }),
        )
        .await
        .succeeds();
    }
}

#[tokio::test]
async fn the_default_bid_covers_a_round_of_sells_or_the_maker_warns() {
    let fixture = MakerFixture::open(Edition::Solidity).await;
    // A round takes four sells of 100, and a bid is from 40,000 to 100,000.
    let run = "run --width 0 --open-rounds --rounds 1 --price";
    for (line, size, warning) in [
        ("quote --bid 200 --offer 201", "80000", None),
        (&format!("{run} 250"), "100000", None),
        (&format!("{run} 251"), "100000", Some("this exchange takes no bid that large")),
        (&format!("{run} 200 --size 50000"), "50000", Some("bid more")),
    ] {
        let maker = fixture.spawn(&format!("{line} --json"));
        fixture.play(&[]).await;
        let (printed, said) = maker.success().await;

        assert_eq!(printed.parse::<serde_json::Value>().unwrap()["bid"]["size"], size);
        assert_eq!(said.contains("does not cover a full round of sells"), warning.is_some());
        assert_has(&said, warning.unwrap_or_default());
    }
}
