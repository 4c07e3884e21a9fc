//! One round.

use alloy::primitives::{Address, U256};
use alloy::signers::local::PrivateKeySigner;
use fairtradex::abi::IERC20::{approveCall, transferCall};
use fairtradex::auction::Price;
use fairtradex::chain::Call;
use fairtradex::deployment::Edition;
use fairtradex::local::{LocalChain, Options};
use fairtradex::maker::{default_bid_size, default_offer_size};
use fairtradex::token::Token;
use fairtradex_harness::User;
use fairtradex_harness::assert_has;
use fairtradex_harness::contracts::{AwkwardToken::setBlockedCall, BASE, EXCHANGE};
use fairtradex_harness::live::{LiveFixture, USDC};
use fairtradex_harness::{Client, on_both_editions};
use serde_json::json;

use super::{KEY, MakerFixture, QUOTE};

on_both_editions!(
    async fn the_report_agrees_with_the_balances(edition: Edition) {
        let (fixture, clients) = (MakerFixture::open(edition).await, [Client::buy(0, 1_010)]);
        fixture.enrol(&clients).await;
        let maker = fixture.spawn(&format!("{QUOTE} --bid-size 40000 --offer-size 500 --join"));
        fixture.play(&clients).await;

        let expected = json!({
            "round": 1, "status": "settled", "price": "101", "won": true,
            "bid": {"price": "99", "size": "40000", "spent": "0", "received": "0"},
            "offer": {"price": "101", "size": "500", "spent": "10", "received": "1010"},
            "base_change": "-10", "quote_change": "1010", "pnl": "10", "total_pnl": "10",
            "marked_pnl": "10", "valued_at": null,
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
    assert_has(
        &maker.stderr(),
        "approval for WETH had been taken back or lowered, so it was granted again",
    );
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
    assert_eq!(claim.success().await.0, format!("sent 991 WETH to {other}\n"));
    assert_eq!(fixture.gains(other).await.base, 991);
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
async fn the_default_sizes_cover_the_clients_and_a_tick_on_the_fullest_book() {
    let fixture = LiveFixture::start_quiet(Edition::Solidity).await;
    let exchange = &fixture.exchange;
    // Eight orders of 10,000 USDC or 6 WETH, and 1,024 bids of 160,000: a volume of 163,920,000.
    for (ticks, bid, offer) in [
        (100_000, 80_000 * USDC, 80_000 * USDC + 1_639_200_000),
        (200_000, 96_000 * USDC + 819_600_000, 80_000 * USDC + 819_600_000),
        (400_000, 160_000 * USDC, 80_000 * USDC + 409_800_000),
    ] {
        let price = Price::new(ticks).unwrap();
        assert_eq!(default_bid_size(exchange, price) as i128, bid);
        let in_base = default_offer_size(exchange, price, price);
        assert_eq!(exchange.scale().tick().to_quote_down(in_base, price) as i128, offer);
    }
}

#[tokio::test]
async fn a_side_that_does_not_cover_a_round_is_warned_of() {
    let fixture = LiveFixture::start_quiet(Edition::Solidity).await;
    let operator = fixture.operator().await;
    for (flags, short_bid, short_offer) in [
        ("--price 1900", None, None),
        ("--price 1600 --size 80000", None, Some("offer more")),
        ("--price 1900 --size 91500", Some("bid more"), None),
        ("--price 3400 --reference 3400", Some("takes no bid that large"), None),
    ] {
        let maker = operator.spawn(&format!("maker run {flags}"));
        maker.says("waiting for a client").await;
        for (side, cure) in [("the bid does not", short_bid), ("the offer does not", short_offer)] {
            let said = maker.stderr();
            let warning = said.lines().find(|line| line.contains(side));
            assert_eq!(warning.is_some(), cure.is_some(), "{flags}: {said}");
            assert_has(warning.unwrap_or_default(), cure.unwrap_or_default());
        }
    }
}
