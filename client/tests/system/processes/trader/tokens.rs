//! Tokens that would make a reveal fail.

use alloy::primitives::{Address, U256};
use alloy::sol_types::{SolCall, SolValue};
use fairtradex::abi::{IERC20, Params};
use fairtradex::chain::{Call, Chain};
use fairtradex::circuits::VerifyingKey;
use fairtradex::deployment::Edition;
use fairtradex::error::{Error, TokenFault};
use fairtradex::exchange::Exchange;
use fairtradex::progress::Progress;
use fairtradex::transfers::check_for_order;
use fairtradex::version::Version;
use fairtradex_harness::contracts::{AwkwardToken, TOOLSMITH, artifact};
use fairtradex_harness::live::{BUY, ESCROW, LiveFixture, LiveSetup, START, WETH};
use fairtradex_harness::proxy::{Action, Proxy};
use fairtradex_harness::real_tokens::{RealTokens, Usdc};
use fairtradex_harness::released::create;
use fairtradex_harness::{assert_has, on_both_editions};
use serde_json::json;

use super::support::{commits, join_with_market, owner};

/// Gives both tokens the awkward token's switches, and returns them: quote, then base.
async fn make_awkward(fixture: &LiveFixture) -> [Address; 2] {
    let ([quote, base, _], stranger) = (fixture.assets(), fixture.local.account(5).unwrap());
    for token in [&quote, &base] {
        let arguments = ("Awkward", &*token.symbol, u16::from(token.decimals)).abi_encode_params();
        let model = create(&stranger, [artifact("solidity/AwkwardToken.bin"), arguments].concat());
        let code = fixture.exchange.chain().code(model.await).await.unwrap();
        fixture.steer("anvil_setCode", (token.address, code)).await;
    }
    [quote.address, base.address]
}

async fn switch(fixture: &LiveFixture, token: Address, call: impl SolCall) {
    fixture.local.account(5).unwrap().send(Call::new(token, call)).await.unwrap();
}

async fn fault(exchange: &Exchange, account: Address) -> Option<TokenFault> {
    match check_for_order(exchange, account).await.err()?.downcast().unwrap() {
        Error::TokenUnusable { fault, .. } => Some(fault),
        other => panic!("{other}"),
    }
}

on_both_editions!(
    async fn a_fee_a_pause_and_a_block_are_found_in_either_token(edition: Edition) {
        let fixture = LiveFixture::start_quiet(edition).await;
        let (account, exchange) = (fixture.client().await.address, &fixture.exchange);
        for token in make_awkward(&fixture).await {
            switch(&fixture, token, AwkwardToken::setFeeBpsCall { feeBps: 1 }).await;
            assert!(matches!(fault(exchange, account).await, Some(TokenFault::Fee { .. })));
            switch(&fixture, token, AwkwardToken::setFeeBpsCall { feeBps: 0 }).await;

            switch(&fixture, token, AwkwardToken::setPausedCall { paused: true }).await;
            assert_eq!(fault(exchange, account).await, Some(TokenFault::Paused));
            switch(&fixture, token, AwkwardToken::setPausedCall { paused: false }).await;

            for blocked in [account, exchange.deployment().address] {
                let block = |on| AwkwardToken::setBlockedCall { account: blocked, blocked: on };
                switch(&fixture, token, block(true)).await;
                assert_eq!(fault(exchange, account).await, Some(TokenFault::Blocked));
                switch(&fixture, token, block(false)).await;
            }

            use AwkwardToken::Mode::{
                BurnGas, HugeReturn, HugeRevert, NoReturn, Normal, ReturnFalse,
            };
            for (mode, works) in [
                (ReturnFalse, false),
                (BurnGas, false),
                (HugeRevert, false),
                (NoReturn, true),
                (HugeReturn, true),
                (Normal, true),
            ] {
                switch(&fixture, token, AwkwardToken::setModeCall { mode }).await;
                assert_eq!(fault(exchange, account).await.is_none(), works);
            }
        }
    }
);

#[tokio::test]
async fn an_account_with_no_base_may_buy_unless_that_token_is_paused() {
    let fixture = LiveFixture::start_quiet(Edition::Solidity).await;
    let (client, [_, base]) = (fixture.client().await, make_awkward(&fixture).await);
    let everything = IERC20::transferCall { to: base, amount: U256::from(START[1]) };
    owner(&fixture, &client).send(Call::new(base, everything)).await.unwrap();

    assert_eq!(fault(&fixture.exchange, client.address).await, None);
    switch(&fixture, base, AwkwardToken::setPausedCall { paused: true }).await;
    assert_eq!(fault(&fixture.exchange, client.address).await, Some(TokenFault::Paused));
}

#[tokio::test]
async fn a_node_without_overrides_still_shows_a_pause_and_is_warned_of() {
    let fixture = LiveFixture::start_quiet(Edition::Stylus).await;
    let (client, [_, base]) = (fixture.client().await, make_awkward(&fixture).await);
    let rpc = Proxy::start(fixture.local.url()).await;
    // One kind of node refuses a third parameter, and another ignores it.
    for refuses in [true, false] {
        rpc.set_rule(move |request| {
            let mut body = request.body.clone();
            match body["params"].as_array_mut().filter(|it| it.len() == 3) {
                Some(_) if refuses => Action::Answer(
                    200,
                    json!({"jsonrpc": "2.0", "id": 1, "error": {"code": -32602, "message": "too many arguments, want at most 2"}}),
                ),
                Some(params) => {
                    params.pop();
                    Action::Rewrite(body)
                }
                None => Action::Forward,
            }
        });
        switch(&fixture, base, AwkwardToken::setPausedCall { paused: refuses }).await;

        let said = client.through(rpc.url()).refusal(BUY).await;

        assert_has(&said, "takes no state overrides");
        assert_has(&said, if refuses { "is paused" } else { "no working relayer" });
    }
}

#[tokio::test]
async fn circles_own_pause_and_blacklist_are_named() {
    let fixture = LiveFixture::start_quiet(Edition::Stylus).await;
    let (chain, account): (&Chain, _) =
        (fixture.exchange.chain(), fixture.local.account(3).unwrap());
    let real = RealTokens::deploy(chain).await.unwrap();
    let (base, quote) = (real.weth.address, real.usdc.address);
    let params = Params { base, quote, ..fixture.exchange.params().clone() };
    let (key, quiet) = (VerifyingKey::development(), Progress::default());
    let deployment =
        fairtradex::deploy::exchange(&account, Edition::Solidity, &params, &key, &quiet);
    let exchange = Exchange::connect(chain.clone(), deployment.await.unwrap(), None, quiet.clone());
    let exchange = exchange.await.unwrap();
    real.fund(chain, &[account.address()], U256::from(ESCROW), U256::from(WETH)).await.unwrap();
    exchange.approve(&account).await.unwrap();
    let administer = async |call: Call| {
        let request = json!({"from": TOOLSMITH, "to": quote, "data": call.data, "gas": "0x40000"});
        fixture.steer("eth_sendTransaction", [request]).await;
    };

    assert!(check_for_order(&exchange, account.address()).await.unwrap().fits_signed_reveal);
    administer(Call::new(quote, Usdc::blacklistCall { account: account.address() })).await;
    assert_eq!(fault(&exchange, account.address()).await, Some(TokenFault::Blocked));
    administer(Call::new(quote, Usdc::pauseCall {})).await;
    assert_eq!(fault(&exchange, account.address()).await, Some(TokenFault::Paused));
}

#[tokio::test]
async fn a_fee_that_begins_while_an_order_waits_stops_it_before_any_commit() {
    for version in [Version::V1, Version::V2] {
        let setup = LiveSetup { version, ..LiveSetup::new(Edition::Solidity) };
        let fixture = LiveFixture::mining(setup).await;
        let (client, [_, base]) = (fixture.client().await, make_awkward(&fixture).await);
        let (_relayer, url) = fixture.operator().await.relayer().await;
        let relayer = Proxy::start(&url).await;
        let maker = fixture.operator().await;
        let market = maker.spawn("maker quote --bid 1599 --offer 1600");
        fixture.until_committed(0, 1).await;
        fixture.skip(16).await;
        // A buy is stopped by the base token too, or its commit would show that it is no sell.
        let buying = client.spawn(&format!("{BUY} --relayer {}", relayer.url()));
        buying.says("waiting for the next round").await;
        buying.signal("STOP").await;
        fixture.end_commit().await;
        fixture.until("the market's reveal", |it| it.marketsRevealed == 1 || it.round == 2).await;
        market.kill().await;
        fixture.keep().await;
        switch(&fixture, base, AwkwardToken::setFeeBpsCall { feeBps: 10 }).await;
        buying.signal("CONT").await;

        let said = buying.refusal().await;

        assert_has(&said, r#""code":"token_unusable""#);
        assert_has(&said, "charges a transfer fee (5.994 arrived of 6)");
        assert_eq!((commits(&relayer), client.note_statuses().await), (0, vec!["live".into()]));
    }
}

#[tokio::test]
async fn a_withdrawal_to_a_blocked_address_names_the_token() {
    let fixture = LiveFixture::start_quiet(Edition::Solidity).await;
    let (client, [quote, _]) = (fixture.client().await, make_awkward(&fixture).await);
    let account = Address::repeat_byte(0x11);
    switch(&fixture, quote, AwkwardToken::setBlockedCall { account, blocked: true }).await;

    let said = client.refusal(&format!("withdraw --to {account}")).await;

    assert_has(&said, "USDC cannot move between 0x1111");
    assert_has(&said, "it blocks one of the two");
    assert_eq!(client.note_statuses().await, ["live"]);
}

#[tokio::test]
async fn a_revoked_approval_is_granted_again_aloud_and_for_one_order_only() {
    let fixture = LiveFixture::start(Edition::Solidity).await;
    let (client, (_relayer, url)) =
        (fixture.prepaid_client().await, fixture.operator().await.relayer().await);
    let selling = client.spawn(&format!("sell 1 --limit 1500 --relayer {url}"));
    let _market = join_with_market(&fixture).await;
    let ([quote, base, _], spender) = (fixture.assets(), fixture.exchange.deployment().address);
    for token in [&quote, &base] {
        let revoke = Call::new(token.address, IERC20::approveCall { spender, amount: U256::ZERO });
        owner(&fixture, &client).send(revoke).await.unwrap();
    }
    fixture.end_commit().await;

    assert_eq!(selling.result().await["spent"], "1");

    assert_has(&selling.stderr(), "approved again for this order's 1 WETH");
    for token in [quote, base] {
        let left = token.allowance(fixture.exchange.chain(), client.address, spender).await;
        assert_eq!(left.unwrap(), U256::ZERO);
    }
}
