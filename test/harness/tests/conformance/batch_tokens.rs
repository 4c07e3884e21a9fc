//! Signed reveals with tokens that block, pause, charge, burn gas or re-enter.

use AwkwardToken::Mode;
use RevealSkipReason::Unfunded;

use crate::support::*;

/// As [`revealing`], with a balance for a renewal behind each owner.
async fn prepaid(edition: Edition) -> Fixture {
    let fixture = revealing(edition).await;
    for client in pair() {
        fixture.prepay(client.owner, RENEWAL).await.succeeds();
    }
    fixture
}

/// Asserts what happens while neither token can be moved: the sell and the market are skipped, and
/// the buy is paid from its escrow, whose rest becomes a credit.
async fn nothing_moves(fixture: &Fixture) {
    let [buyer, seller] = pair();
    let held = traded(fixture, EXCHANGE).await;
    order_is_skipped(fixture, &seller.signed(leaf(1), FEE), Unfunded).await;
    market_is_skipped(fixture, &maker().signed(1, FEE), Unfunded).await;

    let outcome = fixture.submit_orders(&[buyer.signed(leaf(0), FEE)]).await;

    outcome.emits(&[
        &revealed(0, &buyer, 1_010),
        &charged(buyer.owner, FEE),
        &Credited { owner: buyer.owner, token: QUOTE, amount: word(ESCROW - 1_010) },
    ]);
    // A pull and a payment may burn 500,000 between them.
    assert!(outcome.gas_used < 800_000, "{} gas", outcome.gas_used);
    assert_eq!(traded(fixture, EXCHANGE).await, held);
}

async fn set_modes(fixture: &Fixture, mode: Mode) {
    for token in [QUOTE, BASE] {
        set_mode(fixture, token, mode).await;
    }
}

on_both_editions!(
    async fn a_blocked_owner_is_revealed_where_it_can_be_and_credited(edition: Edition) {
        let fixture = prepaid(edition).await;
        let [buyer, seller] = pair();
        block(&fixture, QUOTE, buyer.owner, true).await;
        for owner in [seller.owner, maker().address] {
            block(&fixture, BASE, owner, true).await;
        }

        nothing_moves(&fixture).await;

        block(&fixture, BASE, maker().address, false).await;
        block(&fixture, QUOTE, maker().address, true).await;
        let rest = Credited { owner: maker().address, token: QUOTE, amount: word(50_500) };
        fixture
            .submit_markets(&[maker().signed(1, 0)])
            .await
            .emits(&[&market_revealed(0, &maker()), &rest]);
        fixture.finish().await;
        fixture.send(buyer.owner, claimCall { token: QUOTE, recipient: STRANGER }).await.succeeds();
        assert_eq!(traded(&fixture, buyer.owner).await, (-ESCROW, 10));
        assert_eq!(traded(&fixture, STRANGER).await, (ESCROW - 1_010, 0));
    }

    async fn paused_tokens_stop_no_batch(edition: Edition) {
        let fixture = prepaid(edition).await;
        for token in [QUOTE, BASE] {
            pause(&fixture, token, true).await;
        }

        nothing_moves(&fixture).await;
    }

    async fn tokens_that_return_false_burn_gas_or_revert_hugely_stop_no_batch(edition: Edition) {
        let fixture = prepaid(edition).await;

        for mode in [Mode::ReturnFalse, Mode::BurnGas, Mode::HugeRevert] {
            set_modes(&fixture, mode).await;
            fixture.rehearse(nothing_moves(&fixture)).await;
        }
    }

    /// Their `balanceOf` fails too.
    async fn tokens_that_answer_no_call_stop_no_batch(edition: Edition) {
        let fixture = prepaid(edition).await;
        let [buyer, seller] = pair();
        let entries = [seller.signed(leaf(1), FEE), buyer.signed(leaf(0), FEE)];

        // Code that burns all its gas, and code that reverts.
        for code in ["0xfe", "0x5f5ffd"] {
            for token in [QUOTE, BASE] {
                fixture.steer("anvil_setCode", (token, code)).await;
            }
            let outcome = fixture.rehearse(fixture.submit_orders(&entries)).await;

            outcome.includes(order_skipped(&entries[0], Unfunded));
            outcome.includes(Credited {
                owner: buyer.owner,
                token: QUOTE,
                amount: word(ESCROW - 1_010),
            });
            assert!(outcome.gas_used < 1_200_000, "{} gas", outcome.gas_used);
        }
    }

    async fn tokens_with_no_return_value_or_a_huge_one_are_pulled_in(edition: Edition) {
        let fixture = prepaid(edition).await;
        let entries = [0, 1].map(|at| pair()[at].signed(leaf(at as u64), FEE));

        for mode in [Mode::NoReturn, Mode::HugeReturn] {
            set_modes(&fixture, mode).await;
            fixture
                .rehearse(async {
                    fixture.submit_orders(&entries).await.succeeds();
                    fixture.submit_markets(&[maker().signed(1, 0)]).await.includes(ALL_REVEALED);

                    assert_eq!(
                        traded(&fixture, EXCHANGE).await,
                        (2 * ESCROW + 1_010 + 49_500, 504)
                    );
                })
                .await;
        }
    }

    /// The owner loses no fee on a pull that is undone. On the escrow's way back it does.
    async fn a_pull_that_arrives_short_is_undone(edition: Edition) {
        let fixture = prepaid(edition).await;
        let [buyer, seller] = pair();
        for token in [QUOTE, BASE] {
            switch(&fixture, token, AwkwardToken::setFeeBpsCall { feeBps: 5_000 }).await;
        }
        let (quote, _) = traded(&fixture, EXCHANGE).await;

        order_is_skipped(&fixture, &seller.signed(leaf(1), FEE), Unfunded).await;
        market_is_skipped(&fixture, &maker().signed(1, FEE), Unfunded).await;
        let outcome = fixture.submit_orders(&[buyer.signed(leaf(0), FEE)]).await;

        outcome.emits(&[&revealed(0, &buyer, 1_010), &charged(buyer.owner, FEE)]);
        let refund = ESCROW - 1_010;
        assert_eq!(traded(&fixture, buyer.owner).await, (refund / 2 - ESCROW, 0));
        assert_eq!(traded(&fixture, EXCHANGE).await, (quote - refund, 0));
    }

    /// The base token re-enters from a pull, and the quote token from a refund.
    async fn a_token_cannot_re_enter_any_function_from_a_batch(edition: Edition) {
        let fixture = revealing(edition).await;
        let [_, seller] = pair();
        let (order, market) = ([seller.signed(NO_LEAF, 0)], [maker().signed(1, 0)]);
        let is_refused =
            async |data: &[u8], batch: std::pin::Pin<Box<dyn Future<Output = Outcome> + '_>>| {
                for token in [QUOTE, BASE] {
                    let data = data.to_vec().into();
                    switch(
                        &fixture,
                        token,
                        AwkwardToken::setReentryCall { target: EXCHANGE, data },
                    )
                    .await;
                }
                assert_eq!(batch.await.succeeds().len(), 1);
                for token in [QUOTE, BASE] {
                    let result = fixture.read_from(token, AwkwardToken::reentryResultCall {}).await;
                    assert_eq!(result, Reentered::SELECTOR);
                }
            };

        for data in every_call(1) {
            fixture
                .rehearse(async {
                    is_refused(&data, Box::pin(fixture.submit_orders(&order))).await;
                    is_refused(&data, Box::pin(fixture.submit_markets(&market))).await;
                })
                .await;
        }
    }
);
