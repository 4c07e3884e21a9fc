//! The constructor's rules, at both sides of each bound.

use fairtradex::deployment::key_hash;
use fairtradex_harness::Node;
use fairtradex_harness::contracts::{Blueprint, created};

use crate::support::*;

async fn chain_with_tokens(edition: Edition) -> Node {
    let node = Node::start(edition).await;
    for symbol in ["USDC", "WETH"] {
        node.create_token("TestToken", symbol, 18).await;
    }
    node
}

async fn refuses(edition: Edition, rule: ParamRule, instances: &[Params]) {
    let node = chain_with_tokens(edition).await;
    for params in instances {
        node.create_exchange(&Blueprint::new(params.clone())).await.reverts(InvalidParams { rule });
    }
}

on_both_editions!(
    async fn a_new_exchange_is_idle_and_shows_its_parameters_and_key(edition: Edition) {
        let fixture = Fixture::start(edition).await;

        assert_eq!(fixture.state().await, idle(1));
        assert_eq!(fixture.read(paramsCall {}).await, PARAMS);
        assert_eq!(fixture.read(keyHashCall {}).await, key_hash(fairtradex_harness::proofs::key()));
        assert!(!fixture.read(isKnownRootCall { root: U256::ZERO }).await);
        assert_eq!(fixture.gains(EXCHANGE).await, Gains::default());
    }

    async fn the_least_and_the_greatest_parameters_are_taken(edition: Edition) {
        let node = chain_with_tokens(edition).await;
        let instance = |tick: (u128, u128), amount, notional, escrow, fee, window| Params {
            tickNumerator: tick.0,
            tickDenominator: tick.1,
            clientEscrow: amount,
            maxSell: amount,
            minNotional: notional,
            makerEscrow: escrow,
            relayerFee: fee,
            resolverFee: fee,
            noteFee: fee,
            commitWindow: window,
            revealWindow: window,
            graceWindow: window,
            graceBlocks: window,
            ..PARAMS
        };
        let tick = ((1 << 80) - 1, MAX_AMOUNT);
        let least = instance((1, 1), 1, 1, 2, 0, 1);
        let greatest = instance(tick, MAX_AMOUNT, MAX_AMOUNT / 2, MAX_AMOUNT, u128::MAX, u32::MAX);
        let most_orders = Params { clientEscrow: 10, minNotional: 20_489, ..PARAMS };

        for params in [least, greatest, most_orders] {
            let exchange = created(&node.create_exchange(&Blueprint::new(params.clone())).await);
            assert_eq!(node.read_from(exchange, paramsCall {}).await, params);
        }
    }

    async fn the_tokens_must_be_two_contracts(edition: Edition) {
        let instances = [
            Params { base: QUOTE, ..PARAMS },
            Params { base: STRANGER, ..PARAMS },
            Params { quote: NATIVE, ..PARAMS },
        ];
        refuses(edition, ParamRule::Tokens, &instances).await;
    }

    async fn the_tick_must_be_in_range(edition: Edition) {
        let instances = [(0, 1), (1 << 80, 1), (1, 0), (1, 1 << 112)].map(|(over, under)| Params {
            tickNumerator: over,
            tickDenominator: under,
            ..PARAMS
        });
        refuses(edition, ParamRule::Tick, &instances).await;
    }

    async fn each_amount_must_be_in_range(edition: Edition) {
        let instances = [0, MAX_AMOUNT + 1].map(|amount| {
            [
                Params { clientEscrow: amount, ..PARAMS },
                Params { maxSell: amount, ..PARAMS },
                Params { minNotional: amount, ..PARAMS },
                Params { makerEscrow: amount, ..PARAMS },
            ]
        });
        refuses(edition, ParamRule::Amounts, instances.as_flattened()).await;
    }

    async fn the_maker_escrow_must_be_twice_the_notional(edition: Edition) {
        let instance = Params { makerEscrow: 2 * PARAMS.minNotional - 1, ..PARAMS };
        refuses(edition, ParamRule::MakerEscrow, &[instance]).await;
    }

    async fn a_round_must_not_take_over_2048_orders(edition: Edition) {
        let just_over = Params { clientEscrow: 10, minNotional: 20_490, ..PARAMS };
        let wraps =
            Params { clientEscrow: 1, minNotional: 1 << 64, makerEscrow: 1 << 65, ..PARAMS };
        refuses(edition, ParamRule::RoundSize, &[just_over, wraps]).await;
    }

    async fn no_window_may_be_zero(edition: Edition) {
        let instances = [
            Params { commitWindow: 0, ..PARAMS },
            Params { revealWindow: 0, ..PARAMS },
            Params { graceWindow: 0, ..PARAMS },
            Params { graceBlocks: 0, ..PARAMS },
        ];
        refuses(edition, ParamRule::Windows, &instances).await;
    }

    /// Mends one rule at a time, the key and the hasher among them.
    async fn the_first_broken_rule_is_named(edition: Edition) {
        let node = chain_with_tokens(edition).await;
        let mut blueprint = Blueprint::new(Params {
            base: QUOTE,
            tickNumerator: 0,
            maxSell: 0,
            makerEscrow: 1,
            clientEscrow: 1,
            graceBlocks: 0,
            ..PARAMS
        });
        // The key's delta becomes its gamma.
        blueprint.key.copy_within(6..10, 10);
        blueprint.true_hasher = false;

        type Mend = fn(&mut Blueprint);
        let rules: [(ParamRule, Mend); 8] = [
            (ParamRule::Tokens, |it| it.params.base = BASE),
            (ParamRule::Tick, |it| it.params.tickNumerator = 1),
            (ParamRule::Amounts, |it| it.params.maxSell = 1),
            (ParamRule::MakerEscrow, |it| it.params.makerEscrow = PARAMS.makerEscrow),
            (ParamRule::RoundSize, |it| it.params.clientEscrow = PARAMS.clientEscrow),
            (ParamRule::Windows, |it| it.params.graceBlocks = 1),
            (ParamRule::VerifyingKey, |it| it.key = Blueprint::new(PARAMS).key),
            (ParamRule::Hasher, |it| it.true_hasher = true),
        ];
        for (rule, mend) in rules {
            node.create_exchange(&blueprint).await.reverts(InvalidParams { rule });
            mend(&mut blueprint);
        }
        node.create_exchange(&blueprint).await.succeeds();
    }

    async fn nobody_can_initialise_it_again(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let again = Blueprint::new(Params { maxSell: 1, ..PARAMS }).stylus_constructor();

        fixture.transact(TOOLSMITH, raw(&again)).await.reverts_with(&[]);

        assert_eq!(fixture.read(paramsCall {}).await, PARAMS);
    }
);
