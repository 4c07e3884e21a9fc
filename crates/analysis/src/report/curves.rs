//! The demand and supply curves of a report.

use fairtradex_auction::{Limit, Outcome, Price, Side};

use super::Report;

/// The most steps drawn in a curve. More would be finer than a pixel.
const MAX_STEPS: usize = 600;
/// The chart reaches the limits nearest to the price, but never one beyond this many widths of the
/// winning market, or a tenth of the price: one stray limit would squash the rest.
const REACH_IN_WIDTHS: f64 = 4.0;

/// Demand and supply near a round's price, for drawing. A point is a price, and the value in quote tokens
/// of all that accepts it.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Curves {
    /// The corners of the buyers' curve, by rising price.
    pub demand: Vec<(f64, f64)>,
    /// The corners of the sellers' curve, by rising price.
    pub supply: Vec<(f64, f64)>,
    /// The winning market's bid and offer.
    pub market: Option<(f64, f64)>,
    /// The clearing price and the volume.
    pub clearing: Option<(f64, f64)>,
}

/// One side's limits in ticks, ascending, each with the atoms that accept it.
struct Curve {
    side: Side,
    at_market: f64,
    levels: Vec<(f64, f64)>,
}

impl Report {
    /// Its demand and supply, unless no order took part.
    pub fn curves(&self) -> Option<Curves> {
        let (demand, supply) = (self.curve(Side::Buy), self.curve(Side::Sell));
        let limits = demand.levels.iter().chain(&supply.levels).map(|level| level.0);
        let (low, high) = self.window(limits)?;

        let scale = self.book.scale();
        let tick: f64 = scale.format_tick().parse().ok()?;
        let token = |side| 10_f64.powi(scale.decimals(side).into());
        let point = |side, (ticks, atoms): (f64, f64)| {
            let price = ticks * tick;
            (price, atoms / token(side) * if side == Side::Buy { 1.0 } else { price })
        };
        let line = |curve: &Curve| {
            let steps = curve.steps(low, high).into_iter();
            steps.map(|step| point(curve.side, step)).collect()
        };
        let clearing = self.price.map(|price| {
            let [buys, sells] = [&demand, &supply]
                .map(|curve| point(curve.side, (ticks(price), curve.at(ticks(price)))));
            (buys.0, buys.1.min(sells.1))
        });
        let market = self.winner.map(|it| (ticks(it.bid) * tick, ticks(it.offer) * tick));
        Some(Curves { demand: line(&demand), supply: line(&supply), market, clearing })
    }

    fn curve(&self, side: Side) -> Curve {
        let mut curve = Curve { side, at_market: 0.0, levels: Vec::new() };
        for line in self.lines().filter(|line| line.order.side == side) {
            match (line.outcome, line.order.limit) {
                (Outcome::MarketTooWide | Outcome::NoMarket | Outcome::Lost, _) => {}
                (_, Limit::Market) => curve.at_market += line.order.amount as f64,
                (_, Limit::At(limit)) => {
                    curve.levels.push((ticks(limit), line.order.amount as f64))
                }
            }
        }
        curve.levels.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut sum = curve.at_market;
        let add = |level: &mut (f64, f64)| {
            sum += level.1;
            level.1 = sum;
        };
        match side {
            Side::Buy => curve.levels.iter_mut().rev().for_each(add),
            Side::Sell => curve.levels.iter_mut().for_each(add),
        }
        curve
    }

    /// The prices to show, in ticks.
    fn window(&self, limits: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
        let market = self.winner.map(|winner| [ticks(winner.bid), ticks(winner.offer)]);
        let price = self.price.map(ticks);
        let reach = match (market, price) {
            (Some([bid, offer]), _) if offer > bid => (offer - bid) * REACH_IN_WIDTHS,
            (_, price) => price.map_or(f64::MAX, |price| price / 10.0),
        };
        let centre = price.or(market.map(|[bid, _]| bid)).unwrap_or(0.0);
        let near = limits.filter(|limit| (limit - centre).abs() <= reach);
        let shown = near.chain(market.into_iter().flatten()).chain(price).map(|at| (at, at));
        let (low, high) = shown.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
        let margin = ((high - low) / 5.0).max(2.0);
        Some(((low - margin).max(0.0), high + margin))
    }
}

impl Curve {
    /// The atoms that accept a price.
    fn at(&self, price: f64) -> f64 {
        let level = match self.side {
            Side::Buy => self.levels.get(self.levels.partition_point(|level| level.0 < price)),
            Side::Sell => self.levels[..self.levels.partition_point(|l| l.0 <= price)].last(),
        };
        level.map_or(self.at_market, |level| level.1)
    }

    /// The corners of the curve between two prices.
    fn steps(&self, low: f64, high: f64) -> Vec<(f64, f64)> {
        let mut limits: Vec<_> = self.levels.iter().map(|level| level.0).collect();
        limits.retain(|&limit| low < limit && limit < high);
        limits.dedup_by(|next, kept| *next - *kept < (high - low) / MAX_STEPS as f64);
        let corners = limits
            .into_iter()
            .flat_map(|limit| [(limit, self.at(limit - 0.5)), (limit, self.at(limit + 0.5))]);
        [(low, self.at(low))].into_iter().chain(corners).chain([(high, self.at(high))]).collect()
    }
}

fn ticks(price: Price) -> f64 {
    price.ticks() as f64
}
