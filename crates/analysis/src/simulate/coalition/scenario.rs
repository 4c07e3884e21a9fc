//! Everything in a round that the coalition does not choose.

use fairtradex_auction::{MAX_AMOUNT, MAX_MARKETS, MAX_ORDERS, Market, Order, Price, Side, Tick};
use fairtradex_protocol::units::Scale;

use super::holdings::Holdings;

/// The parameters of an exchange that limit what can be revealed. Amounts are in atoms.
#[derive(Clone, Copy, Debug)]
pub struct Instance {
    /// The pair.
    pub scale: Scale,
    /// The largest buy, and what hiding an order costs.
    pub client_escrow: u128,
    /// The largest sell.
    pub max_sell: u128,
    /// The least worth of each side of a market.
    pub min_notional: u128,
    /// The greatest worth of each side of a market, and what hiding one costs.
    pub maker_escrow: u128,
}

/// A round before the coalition joins it.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// The exchange.
    pub instance: Instance,
    /// The price at which gains are valued.
    pub fair: Price,
    /// The honest maker's market, which is around the fair price. The coalition knows it.
    pub honest: Market,
    /// Markets of makers who are neither right about the price nor in the coalition.
    pub stale: Vec<Market>,
    /// The sets of orders that honest clients may send, all equally likely. The coalition knows
    /// them, but commits without knowing which one comes.
    pub flows: Vec<Vec<Order>>,
}

impl Instance {
    pub(super) fn tick(&self) -> Tick {
        self.scale.tick()
    }

    /// The most that an order on `side` can spend.
    pub(super) fn largest_order(&self, side: Side) -> u128 {
        if side == Side::Buy { self.client_escrow } else { self.max_sell }
    }

    /// The orders that a round takes.
    pub(super) fn round_size(&self) -> usize {
        usize::try_from(self.min_notional / self.client_escrow).unwrap_or(usize::MAX).max(1)
    }

    /// The market as the contract records it, once each side is raised to the least size allowed.
    /// `None` if the contract takes no market at these prices.
    pub(super) fn fit(&self, market: Market) -> Option<Market> {
        let least_offer = self.tick().to_base_up(self.min_notional, market.offer);
        let raised = Market {
            bid_size: market.bid_size.max(self.min_notional),
            offer_size: market.offer_size.max(least_offer),
            ..market
        };
        let clipped = raised.clipped(self.tick(), self.min_notional, self.maker_escrow);
        clipped.filter(|market| market.bid <= market.offer)
    }

    fn can_be_deployed(&self) -> bool {
        let amounts = [self.client_escrow, self.max_sell, self.min_notional, self.maker_escrow];
        amounts.iter().all(|amount| (1..=MAX_AMOUNT).contains(amount))
            && self.maker_escrow >= 2 * self.min_notional
            && self.round_size() <= MAX_ORDERS
    }
}

impl Scenario {
    /// What `holdings` are worth at the fair price, in quote atoms. It is rounded up, so it is
    /// above zero exactly when the unrounded worth is.
    pub fn worth(&self, Holdings { quote, base }: Holdings) -> i128 {
        let (tick, atoms) = (self.instance.tick(), base.unsigned_abs());
        if base < 0 {
            quote.saturating_sub_unsigned(tick.to_quote_down(atoms, self.fair))
        } else {
            quote.saturating_add_unsigned(tick.to_quote_up(atoms, self.fair))
        }
    }

    /// The places in the round that the honest clients leave free.
    pub(super) fn free_places(&self) -> usize {
        let taken = self.flows.iter().map(Vec::len).max().unwrap_or(0);
        self.instance.round_size().saturating_sub(taken)
    }

    /// Whether this round could take place on a chain, with `accounts` more makers.
    pub(super) fn check(&self, accounts: usize) -> Result<(), &'static str> {
        let Self { instance, fair, honest, stale, flows } = self;
        if !instance.can_be_deployed() {
            return Err("no exchange can be deployed with these amounts; see docs/protocol.md");
        }
        let fits_round = |flow: &Vec<Order>| {
            flow.len() <= instance.round_size()
                && flow.iter().all(|order| order.amount <= instance.largest_order(order.side))
        };
        let rules = [
            (
                (honest.bid..=honest.offer).contains(fair),
                "the fair price must lie between the honest bid and offer",
            ),
            (
                stale.iter().chain([honest]).all(|&market| instance.fit(market) == Some(market)),
                "each side of a market must be worth from min_notional to maker_escrow, with the \
                 bid at most the offer",
            ),
            (stale.len() + accounts < MAX_MARKETS, "a round takes at most 1024 markets"),
            (!flows.is_empty(), "a scenario needs at least one flow of client orders"),
            (
                flows.iter().all(fits_round),
                "a flow must fit the round, and each order client_escrow or max_sell",
            ),
        ];
        rules.into_iter().find(|(holds, _)| !holds).map_or(Ok(()), |(_, cure)| Err(cure))
    }
}

/// What the `orders` on one side spend together.
pub(super) fn total(orders: impl IntoIterator<Item = Order>, side: Side) -> u128 {
    orders.into_iter().filter(|order| order.side == side).map(|order| order.amount).sum()
}
