//! The ways in which real tokens differ and misbehave.

use AwkwardToken::Mode;

use crate::support::*;

/// A resolved round, in which the seller is due 404 quote.
async fn settling(edition: Edition) -> Fixture {
    let fixture = Fixture::awkward(edition).await;
    fixture.play_to(Phase::Settling, &pair(), &[maker()]).await;
    fixture
}

/// Asserts that the round ends although quote cannot be sent, with base paid and quote credited.
async fn quote_is_credited(fixture: &Fixture) {
    let [buyer, seller] = pair();
    let outcome = fixture.settle_orders(2).await;

    outcome.emits(&[
        &OrderSettled { round: 1, index: 0, spent: 1_010, received: 10 },
        &OrderSettled { round: 1, index: 1, spent: 4, received: 404 },
        &Credited { owner: seller.owner, token: QUOTE, amount: word(404) },
    ]);
    assert!(outcome.gas_used < 450_000, "{} gas", outcome.gas_used);
    fixture.settle_markets(1).await.includes(RoundFinished { round: 1 });
    assert_eq!(fixture.credit(maker().address, QUOTE).await, word(49_500 + 606));
    assert_eq!(fixture.credit(buyer.owner, BASE).await, U256::ZERO);
}

async fn seller_claims(fixture: &Fixture) -> Outcome {
    fixture.send(pair()[1].owner, claimCall { token: QUOTE, recipient: STRANGER }).await
}

/// While the quote token is in `mode`, deposits are refused and payouts credited. Nothing is lost.
async fn survives(edition: Edition, mode: Mode) {
    let fixture = settling(edition).await;
    set_mode(&fixture, QUOTE, mode).await;

    fixture.register(&Client::buy(2, 0)).await.reverts(TransferFailed { token: QUOTE });
    quote_is_credited(&fixture).await;
    seller_claims(&fixture).await.reverts(TransferFailed { token: QUOTE });

    set_mode(&fixture, QUOTE, Mode::Normal).await;
    seller_claims(&fixture).await.succeeds();
    assert_eq!(traded(&fixture, STRANGER).await, (404, 0));
}

/// With both tokens in `mode`, a round pays everyone in full.
async fn works(edition: Edition, mode: Mode) {
    let fixture = Fixture::awkward(edition).await;
    for token in [QUOTE, BASE] {
        set_mode(&fixture, token, mode).await;
    }

    fixture.play_to(Phase::Idle, &pair(), &[maker()]).await;

    assert_eq!(traded(&fixture, pair()[0].owner).await, (-1_010, 10));
    assert_eq!(traded(&fixture, EXCHANGE).await, (0, 0));
}

on_both_editions!(
    async fn a_token_with_no_return_value_works(edition: Edition) {
        works(edition, Mode::NoReturn).await;
    }

    async fn a_token_with_a_huge_return_value_works(edition: Edition) {
        works(edition, Mode::HugeReturn).await;
    }

    async fn a_token_that_returns_false_loses_nothing(edition: Edition) {
        survives(edition, Mode::ReturnFalse).await;
    }

    async fn a_token_that_burns_gas_loses_nothing(edition: Edition) {
        survives(edition, Mode::BurnGas).await;
    }

    async fn a_token_with_a_huge_revert_loses_nothing(edition: Edition) {
        survives(edition, Mode::HugeRevert).await;
    }

    async fn an_answer_that_is_not_true_counts_as_a_failure(edition: Edition) {
        // Code that returns the word 2, and code that returns the single byte 1.
        for code in ["0x60025f5260205ff3", "0x60015f5360015ff3"] {
            let fixture = settling(edition).await;
            fixture.steer("anvil_setCode", (QUOTE, code)).await;
            quote_is_credited(&fixture).await;
        }
    }

    async fn a_token_that_shows_no_balance_is_refused(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        // Code that returns nothing to any call.
        fixture.steer("anvil_setCode", (QUOTE, "0x00")).await;

        fixture.register(&pair()[0]).await.reverts(TransferFailed { token: QUOTE });
    }

    async fn a_fee_on_transfer_makes_every_deposit_short(edition: Edition) {
        let fixture = Fixture::awkward(edition).await;
        let [buyer, seller] = pair();
        let charge = async |token, bps| {
            switch(&fixture, token, AwkwardToken::setFeeBpsCall { feeBps: bps }).await;
        };
        let short = |token, expected, received| ShortDeposit {
            token,
            expected: word(expected),
            received: word(received),
        };

        charge(QUOTE, 1).await;
        fixture.register(&buyer).await.reverts(short(QUOTE, 10_000, 9_999));
        fixture.commit_market(&maker()).await.reverts(short(QUOTE, 100_000, 99_990));
        charge(QUOTE, 0).await;
        fixture.play_to(Phase::Reveal, &pair(), &[maker()]).await;

        charge(QUOTE, 5_000).await;
        charge(BASE, 5_000).await;
        fixture.renew(&buyer, &note(2)).await.reverts(short(QUOTE, 1_010, 505));
        fixture.reveal(&seller).await.reverts(short(BASE, 4, 2));
        fixture.reveal_market(&maker()).await.reverts(short(BASE, 500, 250));
    }

    async fn a_blocked_owner_holds_up_nobody_and_claims_elsewhere(edition: Edition) {
        let fixture = settling(edition).await;
        let [buyer, seller] = pair();
        block(&fixture, QUOTE, seller.owner, true).await;

        fixture.finish().await;

        assert_eq!(traded(&fixture, buyer.owner).await, (-1_010, 10));
        assert_eq!(traded(&fixture, maker().address).await, (606, -6));
        let to_itself = claimCall { token: QUOTE, recipient: seller.owner };
        fixture.send(seller.owner, to_itself).await.reverts(TransferFailed { token: QUOTE });
        seller_claims(&fixture).await.succeeds();
        assert_eq!(traded(&fixture, STRANGER).await, (404, 0));
        assert_eq!(traded(&fixture, EXCHANGE).await, (0, 0));
    }

    async fn a_paused_token_does_not_hold_up_the_next_round(edition: Edition) {
        let fixture = settling(edition).await;
        pause(&fixture, QUOTE, true).await;

        quote_is_credited(&fixture).await;
        seller_claims(&fixture).await.reverts(TransferFailed { token: QUOTE });

        pause(&fixture, QUOTE, false).await;
        fixture.play_to(Phase::Idle, &[], &[maker()]).await;
        seller_claims(&fixture).await.succeeds();
        assert_eq!(traded(&fixture, STRANGER).await, (404, 0));
    }

    async fn a_token_cannot_re_enter_any_function(edition: Edition) {
        let fixture = Fixture::awkward(edition).await;

        for (number, data) in (0..).zip(every_call(1)) {
            let arm = AwkwardToken::setReentryCall { target: EXCHANGE, data: data.into() };
            switch(&fixture, QUOTE, arm).await;

            fixture.register(&Client::buy(number, 0)).await.succeeds();

            let result = fixture.read_from(QUOTE, AwkwardToken::reentryResultCall {}).await;
            assert_eq!(result, Reentered::SELECTOR, "call {number}");
        }
    }

    async fn a_token_cannot_re_enter_from_any_transfer(edition: Edition) {
        let fixture = Fixture::awkward(edition).await;
        let [buyer, seller] = pair();
        let guarded = async |step: std::pin::Pin<Box<dyn Future<Output = Outcome> + '_>>| {
            let data = settleMarketsCall { round: 1, count: 1 }.abi_encode().into();
            switch(&fixture, QUOTE, AwkwardToken::setReentryCall { target: EXCHANGE, data }).await;
            step.await.succeeds();
            let result = fixture.read_from(QUOTE, AwkwardToken::reentryResultCall {}).await;
            assert_eq!(result, Reentered::SELECTOR);
        };
        fixture.enrol(&pair()).await;
        fixture.commit(std::slice::from_ref(&seller)).await.succeeds();

        guarded(Box::pin(fixture.withdraw(&buyer))).await;
        guarded(Box::pin(fixture.commit_market(&maker()))).await;
        fixture.end_commits().await;
        guarded(Box::pin(fixture.reveal(&seller))).await;
        guarded(Box::pin(fixture.reveal_market(&maker()))).await;
        fixture.resolve().await.succeeds();
        guarded(Box::pin(fixture.settle_orders(1))).await;
        block(&fixture, QUOTE, maker().address, true).await;
        fixture.settle_markets(1).await.succeeds();
        let claim = claimCall { token: QUOTE, recipient: STRANGER };
        guarded(Box::pin(fixture.send(maker().address, claim))).await;

        assert_eq!(traded(&fixture, EXCHANGE).await, (0, 0));
    }

    async fn tokens_of_0_2_6_8_and_18_decimals_trade_the_same(edition: Edition) {
        for (base_decimals, quote_decimals) in [(0, 2), (2, 0), (8, 6), (18, 8), (6, 18)] {
            let (base, quote) =
                (10u128.pow(base_decimals.into()), 10u128.pow(quote_decimals.into()));
            let params = Params {
                tickNumerator: quote,
                tickDenominator: base,
                clientEscrow: 10_000 * quote,
                maxSell: 100 * base,
                minNotional: 40_000 * quote,
                makerEscrow: 100_000 * quote,
                ..PARAMS
            };
            let setup = Setup { params, base_decimals, quote_decimals, ..Setup::default() };
            let fixture = Fixture::with_setup(edition, setup).await;
            let clients = [Client::buy(0, 1_010 * quote), Client::sell(1, 4 * base)];

            fixture
                .play_to(Phase::Idle, &clients, &[maker().sizes(49_500 * quote, 500 * base)])
                .await;

            let (base, quote) = (base.cast_signed(), quote.cast_signed());
            assert_eq!(traded(&fixture, clients[0].owner).await, (-1_010 * quote, 10 * base));
            assert_eq!(traded(&fixture, clients[1].owner).await, (404 * quote, -4 * base));
            assert_eq!(traded(&fixture, maker().address).await, (606 * quote, -6 * base));
        }
    }

    /// The sell's share of the volume is a product of 336 bits.
    async fn the_largest_amounts_trade_at_the_highest_price(edition: Edition) {
        let numerator = (1 << 80) - 1;
        let params = Params { tickNumerator: numerator, tickDenominator: MAX_AMOUNT, ..largest() };
        let fixture = Fixture::with_params(edition, params).await;
        let clients = [Client::sell(0, u128::MAX)];
        let makers = [Maker::new(0, MAX_PRICE, MAX_PRICE).sizes(u128::MAX, u128::MAX)];

        clears(&fixture, &clients, &makers, (MAX_PRICE, 0)).await;

        let (most, price) = (U256::from(MAX_AMOUNT), U256::from(numerator) * U256::from(MAX_PRICE));
        let (bought, most): (i128, i128) = ((most * most / price).to(), most.to());
        assert_eq!(traded(&fixture, clients[0].owner).await, (most, -bought - 1));
        assert_eq!(traded(&fixture, makers[0].address).await, (-most, bought));
    }

    async fn the_largest_amounts_trade_at_the_lowest_price(edition: Edition) {
        let fixture = Fixture::with_params(edition, largest()).await;
        let clients = [Client::buy(0, u128::MAX)];
        let makers = [Maker::new(0, 1, 1).sizes(u128::MAX, u128::MAX)];

        clears(&fixture, &clients, &makers, (1, 1)).await;

        let most = MAX_AMOUNT.cast_signed();
        assert_eq!(traded(&fixture, clients[0].owner).await, (-most, most));
        assert_eq!(traded(&fixture, makers[0].address).await, (most, -most));
    }
);

fn largest() -> Params {
    Params {
        clientEscrow: MAX_AMOUNT,
        maxSell: MAX_AMOUNT,
        minNotional: MAX_AMOUNT / 2,
        makerEscrow: MAX_AMOUNT,
        ..PARAMS
    }
}
