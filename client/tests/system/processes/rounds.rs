//! Everyone at once, for several rounds.

use std::collections::HashMap;

use alloy::primitives::{Address, B256, U64};
use fairtradex::deployment::Edition;
use fairtradex_harness::live::{BUY, ESCROW, FEE, LiveFixture, QUOTE, START, USDC, WETH};
use fairtradex_harness::on_both_editions;
use serde_json::Value;

/// What each account has paid for gas, from every receipt on the chain.
async fn gas_paid(fixture: &LiveFixture) -> HashMap<Address, i128> {
    let (chain, mut paid) = (fixture.exchange.chain(), HashMap::new());
    for number in 0..=chain.head().await.unwrap().number {
        let block: Value = fixture.steer("eth_getBlockByNumber", (U64::from(number), false)).await;
        for hash in serde_json::from_value::<Vec<B256>>(block["transactions"].clone()).unwrap() {
            let receipt = chain.receipt(hash).await.unwrap().unwrap();
            *paid.entry(receipt.from).or_default() +=
                i128::from(receipt.gas_used) * receipt.effective_gas_price as i128;
        }
    }
    paid
}

on_both_editions!(
    async fn three_rounds_leave_every_balance_exact(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let [alice, bob, carol] =
            [fixture.newcomer().await, fixture.newcomer().await, fixture.newcomer().await];
        let [tight, wide] = [fixture.operator().await, fixture.operator().await];
        let [first, second, keeper] =
            [fixture.operator().await, fixture.operator().await, fixture.operator().await];
        let (relayers, _keeper) =
            ([first.relayer().await, second.relayer().await], keeper.spawn("keeper"));
        let [(_, url_1), (_, url_2)] = &relayers;
        let quoting = wide.spawn("maker run --price 1600 --width 40 --rounds 3");
        for client in [&alice, &bob, &carol] {
            client.run("register --trades 0").await;
        }

        for round in 1..=3 {
            let renewal = if round == 3 { "--no-renew" } else { "" };
            let mut orders = [
                alice.spawn(&format!("buy 8000 USDC --limit 1610 --relayer {url_1},{url_2}")),
                bob.spawn(&format!(
                    "sell 2 weth --slippage 1 --reference 1600 --relayer {url_2} {renewal}"
                )),
                carol.spawn(&format!("buy 500 --limit 1500 --relayer {url_2} --relayer {url_1}")),
            ];
            let market = tight.spawn(QUOTE);
            fixture.until_committed(3, 2).await;
            fixture.end_commit().await;

            let expected = [("filled", "5"), ("filled", "3200"), ("limit_not_met", "0")];
            for (order, (outcome, received)) in orders.iter_mut().zip(expected) {
                let fill = order.result().await;
                assert_eq!((&fill["round"], &fill["price"]), (&round.into(), &"1600".into()));
                assert_eq!(
                    (&fill["outcome"], &fill["received"]),
                    (&outcome.into(), &received.into())
                );
            }
            market.result().await;
            fixture.until("the round to end", |state| state.round == round + 1).await;
            assert_eq!(carol.run(&format!("round {round}")).await["verified"], true);
        }
        quoting.result().await;
        alice.run(&format!("withdraw --relayer {url_1}")).await;
        assert_eq!(bob.run("history").await["orders"].as_array().unwrap().len(), 3);

        assert_eq!(fixture.gains(&alice).await, [-24_000 * USDC, 15 * WETH]);
        assert_eq!(fixture.gains(&bob).await, [9_600 * USDC, -6 * WETH]);
        assert_eq!(fixture.gains(&carol).await, [-ESCROW, 0]);
        assert_eq!(fixture.gains(&tight).await, [14_400 * USDC, -9 * WETH]);
        for idle in [&wide, &first, &second, &keeper] {
            assert_eq!(fixture.gains(idle).await, [0, 0]);
        }
        // Eleven notes were made, and Carol's last still has two of its fees.
        assert_eq!(
            fixture.balances(fixture.exchange.deployment().address).await,
            [ESCROW, 0, 13 * FEE]
        );

        let gas = gas_paid(&fixture).await;
        let fees = async |users: &[&fairtradex_harness::User]| {
            let mut sum = 0;
            for user in users {
                sum += fixture.balances(user.address).await[2] - START[2]
                    + gas.get(&user.address).unwrap_or(&0);
            }
            sum
        };
        assert_eq!(fees(&[&first, &second]).await, 10 * FEE, "nine commits and a withdrawal");
        // Whoever is quickest resolves and pays out, so those fees are only known as a sum.
        let others = [&alice, &bob, &carol, &tight, &wide, &keeper];
        assert_eq!(fees(&others).await, -23 * FEE);
        assert!(fees(&[&keeper]).await > 0);
    }

    async fn a_client_and_a_maker_finish_a_round_with_no_keeper_on_a_quiet_chain(edition: Edition) {
        let fixture = LiveFixture::start_with(
            edition,
            &fairtradex::circuits::VerifyingKey::development(),
            20,
        )
        .await;
        let (client, maker) = (fixture.newcomer().await, fixture.operator().await);
        let (_relayer, url) = fixture.operator().await.relayer().await;
        let market = maker.spawn(QUOTE);
        client.run("register").await;

        assert_eq!(client.run(&format!("{BUY} --relayer {url}")).await["received"], "2");

        market.result().await;
        fixture.assert_bought(&client, &maker).await;
    }
);
