//! From a price and an inventory to a market.

use alloy::primitives::U256;
use anyhow::{Context, Result, ensure};
use fairtradex_auction::{Market, Price};

use super::cover;
use super::price::{PriceOracle, PriceSource};
use super::setup::Maker;
use crate::error::Error;
use crate::exchange::Exchange;

const MILLION: u128 = 1_000_000;

/// What to quote in each round.
#[derive(Clone)]
pub enum Strategy {
    /// Always this market.
    Fixed(Market),
    /// A market around a price.
    Around(PriceSource, Spread),
}

/// The shape of a market around a price. Amounts are in atoms.
#[derive(Clone, Copy, Debug)]
pub struct Spread {
    /// How far the offer is above the bid, in parts per million of the bid.
    pub width_ppm: u32,
    /// What each side is worth, in quote, where the inventory limits allow it.
    pub size: u128,
    /// The offer shrinks so that selling all of it leaves this much base.
    pub min_base: u128,
    /// The bid shrinks so that buying with all of it, at the bid, leaves at most this much base.
    pub max_base: Option<u128>,
}

/// A [`Strategy`], with any source of prices.
#[derive(Clone, Copy)]
pub(super) enum Quoting<'a> {
    Fixed(Market),
    Around(&'a dyn PriceOracle, &'a Spread),
}

impl Strategy {
    pub(super) fn quoting(&self) -> Quoting<'_> {
        match self {
            Self::Fixed(market) => Quoting::Fixed(*market),
            Self::Around(source, spread) => Quoting::Around(source, spread),
        }
    }
}

impl Maker {
    /// What to quote now, if the guard allows its price. It warns if a side could not take a full round.
    pub(super) async fn market(&self, quoting: Quoting<'_>) -> Result<Market> {
        let (exchange, maker) = (&self.exchange, self.sender.address());
        let market = match quoting {
            Quoting::Fixed(market) => {
                self.check_prices(market.bid, market.offer).await.map(|()| market)?
            }
            Quoting::Around(oracle, spread) => {
                let held = exchange.deployment().base.balance(exchange.chain(), maker).await?;
                let (bid, offer) = spread.prices(exchange, &oracle.price(exchange).await?)?;
                // Before the sizes, which a wrong price would make look like the fault.
                self.check_prices(bid, offer).await?;
                spread.market(exchange, (bid, offer), held.saturating_to(), self.covers_rounds)?
            }
        };
        cover::warn_if_short(exchange, &market);
        Ok(market)
    }

    pub(super) async fn check_prices(&self, bid: Price, offer: Price) -> Result<()> {
        ensure!(bid <= offer, Error::CrossedMarket);
        self.guard.check(&self.exchange, &self.exchange.sync().await?, [bid, offer])
    }
}

impl Spread {
    /// The bid and the offer around `price`.
    fn prices(&self, exchange: &Exchange, price: &str) -> Result<(Price, Price)> {
        let (scale, unusable) = (exchange.scale(), "the price cannot be used");
        let (below, above) =
            (scale.price_down(price).context(unusable)?, scale.price_up(price).context(unusable)?);
        straddle(below, above, self.width_ppm).context("the offer is above the highest price")
    }

    fn market(
        &self,
        exchange: &Exchange,
        (bid, offer): (Price, Price),
        held: u128,
        covers_rounds: bool,
    ) -> Result<Market> {
        let deployment = exchange.deployment();
        let (tick, least) = (exchange.scale().tick(), deployment.params.minNotional);

        // The contract takes no market with one side, so a limit on either stops both.
        let room = self
            .max_base
            .map_or(u128::MAX, |max| tick.to_quote_down(max.saturating_sub(held), bid));
        let (spare, least_base) =
            (held.saturating_sub(self.min_base), tick.to_base_up(least, offer));
        let [held, least_offer] =
            [held, least_base].map(|atoms| deployment.base.amount(U256::from(atoms)));
        ensure!(
            room >= least,
            Error::TooMuchBase { held, least_bid: deployment.quote.amount(U256::from(least)) }
        );
        ensure!(spare >= least_base, Error::TooLittleBase { held, least_offer });
        let (covering_bid, covering_offer) = if covers_rounds {
            (
                cover::default_bid_size(exchange, bid),
                cover::default_offer_size(exchange, bid, offer),
            )
        } else {
            (0, 0)
        };
        Ok(Market {
            bid,
            bid_size: self.size.max(covering_bid).min(room),
            offer,
            offer_size: tick.to_base_up(self.size, offer).max(covering_offer).min(spare),
        })
    }
}

/// The bid and offer around a price that lies from `below` to `above`. They are rounded inwards, so
/// that orders which allow just this width take part, but never past the price.
fn straddle(below: Price, above: Price, width_ppm: u32) -> Option<(Price, Price)> {
    let width = u128::from(width_ppm);
    let bid = (u128::from(below.ticks()) * 2 * MILLION).div_ceil(2 * MILLION + width);
    let offer = bid * (MILLION + width) / MILLION;
    let price = |ticks: u128| Price::new(ticks.try_into().ok()?);
    Some((price(bid)?, price(offer)?.max(above)))
}

#[cfg(test)]
mod tests {
    use fairtradex_auction::MaxWidth;

    use super::*;

    #[test]
    fn a_market_holds_the_price_and_is_no_wider_than_asked() {
        for ticks in [1, 2, 999, 154_000, 154_001, 1 << 30] {
            for width in [0, 1, 7, 1000, 5000, 1_000_000, u32::MAX - 1] {
                let price = Price::new(ticks).unwrap();
                let (bid, offer) = straddle(price, price, width).unwrap();
                let wider = Price::new(offer.ticks() + 1).unwrap();
                assert!(bid <= price && price <= offer);
                assert!(MaxWidth::from_ppm(width).allows(bid, offer));
                assert!(!MaxWidth::from_ppm(width).allows(bid, wider));
            }
        }
    }

    #[test]
    fn a_price_between_ticks_is_never_quoted_through() {
        let (below, above) = (Price::new(10).unwrap(), Price::new(11).unwrap());
        assert_eq!(straddle(below, above, 0), Some((below, above)));
        assert_eq!(straddle(Price::MAX, Price::MAX, 1000), None);
    }
}
