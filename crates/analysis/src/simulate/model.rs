//! The market that is simulated, and the limits on its parameters.

use fairtradex_auction::{MAX_ORDERS, MaxWidth, Price};
use fairtradex_protocol::units::Scale;

/// Rounds are kept in memory, at about 50 bytes an order.
const MAX_TOTAL_ORDERS: usize = 4_000_000;
const MAX_MAKERS: usize = 16;
/// Small enough that no sum over all rounds can overflow.
const MAX_ORDER_ATOMS: u128 = 1 << 90;
/// Large enough that rounding to atoms does not show in the results.
const MIN_ORDER_ATOMS: u128 = 100_000;
/// 10%, in parts per million.
const WIDEST: u32 = 100_000;

/// The market that is simulated.
#[derive(Clone, Debug)]
pub struct Model {
    /// The same seed gives the same rounds.
    pub seed: u64,
    /// Rounds played for each quote that a maker tries, rounded up to a multiple of 8.
    pub rounds: usize,
    /// The pair.
    pub scale: Scale,
    /// The fair price when makers quote.
    pub price: Price,
    /// The number of competing makers.
    pub makers: usize,
    /// Market orders in each round.
    pub clients: usize,
    /// The largest order, in quote atoms. Sizes are uniform up to it.
    pub order_size: u128,
    /// The maximum width of every client.
    pub max_width: MaxWidth,
    /// The live notes from which each round's clients are drawn.
    pub notes: u32,
    /// The standard deviation of the fair price's move during a round, in basis points.
    pub volatility: f64,
    /// The percentage of clients who know which way the price will move, and trade that way.
    pub informed: u8,
}

impl Model {
    pub(super) fn check(&self) -> Result<(), String> {
        let within = |name: &str, value: usize, most: usize| match value {
            1.. if value <= most => Ok(()),
            _ => Err(format!("{name} must be from 1 to {most}")),
        };
        within("makers", self.makers, MAX_MAKERS)?;
        within("clients", self.clients, MAX_ORDERS)?;
        within("with this many clients, rounds", self.rounds, MAX_TOTAL_ORDERS / self.clients)?;

        let sizes = [self.order_size, self.scale.tick().to_base_down(self.order_size, self.price)];
        let rules = [
            (self.notes as usize >= self.clients, "each client needs a note; raise the notes"),
            (self.max_width.ppm() <= WIDEST, "the maximum width must be at most 1000 bps"),
            ((0.0..=1000.0).contains(&self.volatility), "volatility must be from 0 to 1000 bps"),
            (self.informed <= 100, "the informed share must be from 0 to 100 percent"),
            (
                (100..=Price::MAX.ticks() / 16).contains(&self.price.ticks()),
                "the price must be from 100 to 2^44 ticks; change the tick",
            ),
            (
                sizes.iter().all(|size| (MIN_ORDER_ATOMS..=MAX_ORDER_ATOMS).contains(size)),
                "the order size must be from 100000 to 2^90 atoms of each token; change it or the \
                 decimals",
            ),
        ];
        rules.into_iter().find(|(holds, _)| !holds).map_or(Ok(()), |(_, cure)| Err(cure.into()))
    }
}
