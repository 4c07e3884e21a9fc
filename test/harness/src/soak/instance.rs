//! The instance that a seed plays on. Six seeds in a row give one of each kind.

use alloy::primitives::U256;
use fairtradex::abi::Params;
use fairtradex_auction::{MAX_AMOUNT, Price, Tick};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::fixture::PARAMS;

const MAX_TICK_NUMERATOR: u128 = (1 << 80) - 1;

/// An exchange's parameters, and the price that its players trade around.
#[derive(Clone)]
pub struct Instance {
    /// What both editions are deployed with.
    pub params: Params,
    /// Most limits and quotes fall within a few ticks of this, so that levels and ties are common.
    pub mid: u64,
    /// Whether the Solidity edition's chain has ArbSys, so that both can have outages.
    pub is_arbitrum: bool,
}

/// The sizes from which an instance's other numbers follow.
struct Sizes {
    mid: u64,
    orders: u128,
    maker_escrow: u128,
    /// About what a maker's escrow is worth in base atoms.
    maker_base: u128,
    most_fee: u128,
}

impl Instance {
    /// The seed's instance.
    pub fn new(seed: u64) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let Sizes { mid, orders, maker_escrow, maker_base, most_fee } = Sizes::new(seed, rng);
        let escrow = maker_escrow / (3 * orders);
        let tick = tick_for(maker_escrow, U256::from(maker_base) * U256::from(mid), rng);
        let fair_sell = tick.to_base_up(escrow, Price::new(mid).expect("it is a price"));
        let params = Params {
            tickNumerator: tick.numerator(),
            tickDenominator: tick.denominator(),
            clientEscrow: escrow,
            maxSell: if rng.gen_ratio(1, 4) { MAX_AMOUNT } else { fair_sell.clamp(1, MAX_AMOUNT) },
            minNotional: orders * escrow + rng.gen_range(0..escrow),
            makerEscrow: maker_escrow,
            relayerFee: rng.gen_range(0..=most_fee),
            resolverFee: rng.gen_range(0..=most_fee),
            noteFee: rng.gen_range(0..=most_fee),
            ..PARAMS
        };
        Self { params, mid, is_arbitrum: !seed.is_multiple_of(5) }
    }

    /// Its price step.
    pub fn tick(&self) -> Tick {
        Tick::new(self.params.tickNumerator, self.params.tickDenominator).expect("it is in range")
    }
}

impl Sizes {
    fn new(seed: u64, rng: &mut ChaCha8Rng) -> Self {
        let ordinary = Self {
            mid: 100,
            orders: rng.gen_range(3..=5),
            maker_escrow: rng.gen_range(10_000_000..10_000_000_000_000),
            maker_base: rng.gen_range(1_000_000..10u128.pow(22)),
            most_fee: 1_000_000,
        };
        let largest = Self {
            maker_escrow: MAX_AMOUNT,
            maker_base: MAX_AMOUNT / 2,
            most_fee: 1 << 108,
            ..ordinary
        };
        match seed % 6 {
            1 => ordinary,
            2 => Self { mid: Price::MAX.ticks() - 3, ..largest },
            3 => Self { mid: 3, ..largest },
            // Every amount is a few atoms, so that rounding decides, and some fees are zero.
            4 => Self {
                maker_escrow: rng.gen_range(15..200),
                maker_base: 40,
                most_fee: 1,
                ..ordinary
            },
            5 => Self { orders: rng.gen_range(16..=48), ..ordinary },
            _ => Self {
                mid: any_magnitude(rng, 47) as u64 + 3,
                maker_escrow: any_magnitude(rng, 112).max(15),
                maker_base: any_magnitude(rng, 112),
                most_fee: any_magnitude(rng, 108),
                ..ordinary
            },
        }
    }
}

/// A number from 1 to 2^`bits` − 1, as likely to be of one length as of another.
pub fn any_magnitude(rng: &mut impl Rng, bits: u32) -> u128 {
    let length = rng.gen_range(0..bits);
    rng.gen_range(1 << length..2 << length)
}

/// A tick near `quote` / `ticks`, as often as not with the largest terms that are allowed.
fn tick_for(quote: u128, ticks: U256, rng: &mut ChaCha8Rng) -> Tick {
    let (quote, most) = (U256::from(quote), U256::from(MAX_AMOUNT));
    let wanted = if rng.r#gen() { MAX_TICK_NUMERATOR } else { any_magnitude(rng, 80) };
    let numerator = U256::from(wanted).min(most * quote / ticks).max(U256::ONE);
    let denominator = (numerator * ticks / quote).clamp(U256::ONE, most);
    Tick::new(numerator.to(), denominator.to()).expect("both terms are in range")
}
