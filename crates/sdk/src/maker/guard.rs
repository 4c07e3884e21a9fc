//! Refusing a market whose price is probably a mistake, and valuing the fills of one that got through.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Result, bail};
use fairtradex_auction::Price;
use fairtradex_protocol::units::format_amount;

use super::reference::{Reference, ReferenceKind};
use crate::error::Error;
use crate::exchange::{Exchange, View};

/// How much worse than the reference price a quote may be by default, in parts per million: 20%.
pub const DEFAULT_MAX_DEVIATION: u64 = 200_000;
/// A market within this of a clearing price, in parts per million, is taken to be around the fair price.
const CREDIBLE_DEVIATION: u64 = 10_000;
/// A percentage has four decimals in parts per million.
const PERCENT_DECIMALS: u8 = 4;

/// Clones share what it has learnt.
#[derive(Clone)]
pub(super) struct Guard {
    /// In parts per million. With none, any price passes.
    pub max_deviation: Option<u64>,
    /// The clearing price of this maker's own latest round, or until then the reference that it started
    /// with. In a round without honest makers anyone can trade at any price, and must not be able to shut
    /// them out of later rounds that way.
    own: Arc<Mutex<Option<Reference>>>,
}

impl Guard {
    pub fn new(max_deviation: Option<u64>, given: Option<Price>) -> Self {
        let own = given.map(|price| Reference { price, kind: ReferenceKind::Given });
        Self { max_deviation, own: Arc::new(Mutex::new(own)) }
    }

    /// Fails if a bid or an offer is far from the exchange's reference price, and from this maker's own.
    pub fn check(&self, exchange: &Exchange, view: &View, quotes: [Price; 2]) -> Result<()> {
        let public = Reference::before(view.state.round, view, exchange);
        let own = self.own().unwrap_or(public);
        if let Some(ppm) = self.max_deviation
            && public.far_quote(quotes, ppm).is_some()
            && let Some(quote) = own.far_quote(quotes, ppm)
        {
            bail!(Error::PriceTooFar {
                price: exchange.scale().format_price(quote),
                reference: exchange.scale().format_price(own.price),
                source_of_reference: own.kind.words(),
                max_percent: format_amount(ppm, PERCENT_DECIMALS),
            });
        }
        self.own().get_or_insert(public);
        Ok(())
    }

    /// The price to value the fills of a market with these `quotes` at, if its own middle is not to be believed.
    pub fn doubt(
        &self,
        exchange: &Exchange,
        view: &View,
        round: u64,
        quotes: [Price; 2],
    ) -> Option<Price> {
        let public = Reference::before(round, view, exchange);
        let own = self.own().unwrap_or(public);
        let is_far = |reference: Reference| {
            let rough = reference.kind == ReferenceKind::Indicative;
            let ppm = if rough { DEFAULT_MAX_DEVIATION } else { CREDIBLE_DEVIATION };
            reference.far_quote(quotes, ppm).is_some()
        };
        (is_far(public) && is_far(own)).then_some(own.price)
    }

    /// Notes the price of a round in which this maker's market was revealed.
    pub fn learn(&self, price: Price) {
        *self.own() = Some(Reference { price, kind: ReferenceKind::Cleared });
    }

    fn own(&self) -> MutexGuard<'_, Option<Reference>> {
        self.own.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
