//! Buying on Uniswap v2, alone and inside a sandwich.

use alloy::primitives::U256;
use alloy::sol_types::SolCall;
use anyhow::{Result, ensure};
use fairtradex::chain::Call;
use fairtradex::deployment::Edition;
use fairtradex_harness::Fixture;
use fairtradex_harness::contracts::{BASE, QUOTE};
use fairtradex_harness::participants::{STRANGER as ADVERSARY, account};

use super::last_where;
use super::report::{Attack, Sighting, Trial, Usdc, Venue};
use crate::pair::{self, BPS, ETH, POOL_ETH, POOL_USDC, USDC};
use crate::solo::{SLIPPAGE_BPS, used};
use crate::uniswap::{Router, swapExactTokensForTokensCall};

/// The search tries this many sizes of front-run, evenly spaced up to the largest that fits.
const STEPS: u128 = 1_000;

/// The pool's arithmetic, for searching. Every trial checks it against the chain.
#[derive(Clone, Copy)]
struct Reserves {
    quote: u128,
    base: u128,
}

impl Reserves {
    /// As a new router leaves them.
    fn new() -> Self {
        let mut reserves = Self { quote: POOL_USDC * USDC, base: POOL_ETH * ETH };
        reserves.buy(USDC);
        reserves
    }

    fn buy(&mut self, quote: u128) -> u128 {
        swap(quote, &mut self.quote, &mut self.base)
    }

    fn sell(&mut self, base: u128) -> u128 {
        swap(base, &mut self.base, &mut self.quote)
    }
}

fn swap(amount: u128, given: &mut u128, taken: &mut u128) -> u128 {
    let net = amount * 997;
    let out: u128 = (U256::from(net) * U256::from(*taken) / U256::from(*given * 1_000 + net)).to();
    (*given, *taken) = (*given + amount, *taken - out);
    out
}

/// What a buyer of `amount` receives after a front-run of `front`, and what the adversary gains.
fn sandwich(front: u128, amount: u128) -> (u128, i128) {
    let mut reserves = Reserves::new();
    let (bought, received) = (reserves.buy(front), reserves.buy(amount));
    (received, reserves.sell(bought).cast_signed() - front.cast_signed())
}

/// What a buyer whom nobody attacks loses against the fair price.
pub fn loss(amount: u128) -> i128 {
    -pair::worth(-amount.cast_signed(), Reserves::new().buy(amount).cast_signed())
}

/// The trial with no attack comes first.
pub async fn trials(edition: Edition, amount: u128) -> Result<Vec<Trial>> {
    let mut trials = Vec::new();
    for attack in [Attack::None, Attack::BestSandwich, Attack::FullSandwich] {
        trials.push(trial(edition, amount, attack).await?);
    }
    Ok(trials)
}

async fn trial(edition: Edition, amount: u128, attack: Attack) -> Result<Trial> {
    let (fixture, buyer) = (Fixture::start(edition).await, account("client", 0));
    let router = Router::v2(&fixture).await?;
    router.admit(&fixture, buyer).await;
    router.admit(&fixture, ADVERSARY).await;
    let least = Reserves::new().buy(amount) * (BPS - u128::from(SLIPPAGE_BPS)) / BPS;
    let pending = router.swap([QUOTE, BASE], amount, least, buyer);

    let mut trial = Trial::new(Venue::Uniswap, amount, attack);
    trial.seen.push(Sighting::new("swap", buyer, &pending.data, buyer, amount));
    let front = front_run(&pending, attack)?;
    let mut adversary_swaps = async |path, amount| {
        if amount > 0 {
            let call = router.swap(path, amount, 0, ADVERSARY);
            trial.adversary_gas += used(fixture.transact(ADVERSARY, call).await);
        }
    };
    adversary_swaps([QUOTE, BASE], front).await;
    let trader_gas = used(fixture.transact(buyer, pending).await);
    adversary_swaps([BASE, QUOTE], fixture.gains(ADVERSARY).await.base.cast_unsigned()).await;

    let (bought, gained) = (fixture.gains(buyer).await, fixture.gains(ADVERSARY).await);
    ensure!(
        sandwich(front, amount) == (bought.base.cast_unsigned(), gained.quote),
        "the pool and the search disagree"
    );
    Ok(Trial {
        trader_gas,
        trader_loss: Usdc::lost(bought),
        adversary_gain: Usdc::gained(gained),
        ..trial
    })
}

/// What the adversary buys first, knowing only the pending transaction.
fn front_run(pending: &Call, attack: Attack) -> Result<u128> {
    let swap = swapExactTokensForTokensCall::abi_decode(&pending.data)?;
    let (amount, least): (u128, u128) = (swap.amountIn.to(), swap.amountOutMin.to());
    let most = last_where(POOL_USDC * USDC, |front| sandwich(front, amount).0 >= least);
    let sizes = (0..=STEPS).map(|step| most * step / STEPS);
    Ok(match attack {
        Attack::BestSandwich => sizes.max_by_key(|&front| sandwich(front, amount).1).unwrap_or(0),
        Attack::FullSandwich => most,
        _ => 0,
    })
}
