//! Random integers of every magnitude.

use fairtradex_auction::{Price, Side};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A seeded source of random choices.
pub struct Draw(ChaCha8Rng);

impl Draw {
    /// Each `stream` of a seed is independent of the others.
    pub fn new(seed: u64, stream: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(stream);
        Self(rng)
    }

    /// A seed for another source.
    pub fn seed(&mut self) -> u64 {
        self.0.r#gen()
    }

    /// A number below `count`, which must not be zero.
    pub fn below(&mut self, count: usize) -> usize {
        self.0.gen_range(0..count)
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    /// One of `options`, which must not be empty.
    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    pub fn side(&mut self) -> Side {
        self.pick(&[Side::Buy, Side::Sell])
    }

    /// A number from 1 to `most`, with every length in bits equally likely.
    pub fn log_scale(&mut self, most: u128) -> u128 {
        let most = most.max(1);
        let least: u128 = 1 << self.0.gen_range(0..=most.ilog2());
        self.0.gen_range(least..=most.min(least | (least - 1)))
    }

    /// `value` moved up or down, by anything from 1 to its own size.
    pub fn nudge(&mut self, value: u128) -> u128 {
        let step = self.log_scale(value);
        if self.one_in(2) { value.saturating_add(step) } else { value.saturating_sub(step) }
    }

    /// `value`, one of its two neighbours, or a nudge of it.
    pub fn near(&mut self, value: u128) -> u128 {
        match self.below(6) {
            0 | 1 => value,
            2 => value.saturating_add(1),
            3 => value.saturating_sub(1),
            _ => self.nudge(value),
        }
    }
}

/// The price that is nearest to so many ticks.
pub fn price(ticks: u128) -> Price {
    u64::try_from(ticks.max(1)).ok().and_then(Price::new).unwrap_or(Price::MAX)
}

pub fn ticks(price: Price) -> u128 {
    price.ticks().into()
}
