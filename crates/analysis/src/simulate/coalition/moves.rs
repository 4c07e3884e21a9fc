//! Random changes to a coalition.
//!
//! No move knows of any attack. They favour the prices and sizes at which a book's result can jump:
//! the contract's limits, whatever is in the book already, and sizes that balance it.

use fairtradex_auction::{Limit, Market, MaxWidth, Order, Price, Side};

use super::draw::{Draw, price, ticks};
use super::play::{Coalition, Entry};
use super::promise;
use super::scenario::{Scenario, total};

/// Changes coalitions, and keeps them within what the contract accepts.
pub struct Mover<'a> {
    scenario: &'a Scenario,
    most_markets: usize,
    most_orders: usize,
    draw: Draw,
    /// Prices and amounts from the scenario.
    landmark_prices: Vec<u128>,
    landmark_amounts: Vec<(Side, u128)>,
    /// Where the coalition that is being changed made the book clear.
    cleared_at: Price,
}

impl<'a> Mover<'a> {
    pub fn new(scenario: &'a Scenario, markets: usize, orders: usize, draw: Draw) -> Self {
        let makers = scenario.stale.iter().chain([&scenario.honest]).flat_map(sides);
        let others: Vec<_> = scenario.flows.iter().flatten().copied().chain(makers).collect();
        let (least, greatest) = promise::band(&scenario.honest);
        let limits = others.iter().map(|order| order.limit.ticks().into());
        let edges = [ticks(scenario.fair), least, greatest, ticks(Price::MIN), ticks(Price::MAX)];
        Self {
            scenario,
            most_markets: markets,
            most_orders: orders.min(scenario.free_places()),
            draw,
            landmark_prices: limits.filter(|&limit| limit != 0).chain(edges).collect(),
            landmark_amounts: others.iter().map(|order| (order.side, order.amount)).collect(),
            cleared_at: scenario.fair,
        }
    }

    /// A coalition of any size, with nothing learned from earlier ones.
    pub fn start(&mut self) -> Coalition {
        let mut coalition = Coalition::default();
        for _ in 0..self.draw.below(self.most_markets + 1) {
            self.add_market(&mut coalition);
        }
        for _ in 0..self.draw.below(self.most_orders + 1) {
            self.add_order(&mut coalition);
        }
        coalition
    }

    /// `coalition`, whose book cleared at `cleared_at`, after one move or a few.
    pub fn neighbour(&mut self, coalition: &Coalition, cleared_at: Option<Price>) -> Coalition {
        self.cleared_at = cleared_at.unwrap_or(self.scenario.fair);
        let mut changed = coalition.clone();
        self.make_move(&mut changed);
        while changed == *coalition && !self.draw.one_in(8) || self.draw.one_in(3) {
            self.make_move(&mut changed);
        }
        if self.draw.one_in(4) {
            self.balance(&mut changed);
        }
        changed
    }

    fn make_move(&mut self, coalition: &mut Coalition) {
        let Coalition { markets, orders, favourite } = coalition;
        let entry = self.draw.below((markets.len() + orders.len()).max(1));
        let order = entry.checked_sub(markets.len()).filter(|&index| index < orders.len());
        let market = Some(entry).filter(|&index| index < markets.len());
        match (self.draw.below(16), market, order) {
            (0 | 1, ..) => self.add_market(coalition),
            (2, ..) => self.add_order(coalition),
            (3, ..) => *favourite = self.draw.below(markets.len() + self.scenario.stale.len() + 1),
            (4 | 5, Some(index), _) => _ = markets.remove(index),
            (4 | 5, _, Some(index)) => _ = orders.remove(index),
            (6, Some(index), _) => markets[index].hidden_from = self.flow_to_hide_from(),
            (6, _, Some(index)) => orders[index].hidden_from = self.flow_to_hide_from(),
            (_, Some(index), _) => {
                let changed = self.changed_market(coalition, coalition.markets[index].terms);
                self.set_market(coalition, index, changed);
            }
            (_, _, Some(index)) => {
                let changed = self.changed_order(coalition, coalition.orders[index].terms);
                self.set_order(coalition, index, changed);
            }
            _ => {}
        }
    }

    fn add_market(&mut self, coalition: &mut Coalition) {
        if coalition.markets.len() < self.most_markets {
            let (bid, offer) = self.quote(coalition);
            let bid_size = self.market_size(coalition, Side::Buy, bid);
            let offer_size = self.market_size(coalition, Side::Sell, offer);
            let market = self.scenario.instance.fit(Market { bid, bid_size, offer, offer_size });
            coalition.markets.extend(market.map(|terms| Entry { terms, hidden_from: None }));
        }
    }

    fn add_order(&mut self, coalition: &mut Coalition) {
        if coalition.orders.len() < self.most_orders {
            let side = self.draw.side();
            let (amount, limit) = (self.order_amount(coalition, side), self.limit(coalition));
            let terms = Order { side, amount, limit, max_width: MaxWidth::ANY };
            coalition.orders.push(Entry { terms, hidden_from: None });
        }
    }

    /// Leaves the market as it was if the contract would refuse the new one.
    fn set_market(&self, coalition: &mut Coalition, index: usize, market: Market) {
        if let Some(market) = self.scenario.instance.fit(market) {
            coalition.markets[index].terms = market;
        }
    }

    fn set_order(&self, coalition: &mut Coalition, index: usize, order: Order) {
        let amount = order.amount.min(self.scenario.instance.largest_order(order.side));
        coalition.orders[index].terms = Order { amount, ..order };
    }

    fn changed_market(&mut self, coalition: &Coalition, mut market: Market) -> Market {
        let Market { bid, bid_size, offer, offer_size } = market;
        match self.draw.below(10) {
            0 => market.bid = price(self.draw.nudge(ticks(bid))),
            1 => market.offer = price(self.draw.nudge(ticks(offer))),
            2 => market.bid = self.price(coalition),
            3 => market.offer = self.price(coalition),
            4 => {
                market.bid = price(self.draw.nudge(ticks(bid)));
                market.offer = price(ticks(market.bid) + ticks(offer) - ticks(bid));
            }
            5 => (market.bid, market.offer) = self.quote(coalition),
            6 => market.bid_size = self.draw.nudge(bid_size),
            7 => market.offer_size = self.draw.nudge(offer_size),
            8 => market.bid_size = self.market_size(coalition, Side::Buy, bid),
            _ => market.offer_size = self.market_size(coalition, Side::Sell, offer),
        }
        // A price that has passed the other takes it along.
        if market.bid == bid {
            market.bid = market.bid.min(market.offer);
        } else {
            market.offer = market.offer.max(market.bid);
        }
        market
    }

    fn changed_order(&mut self, coalition: &Coalition, mut order: Order) -> Order {
        match (self.draw.below(8), order.limit) {
            (0 | 1, _) => order.amount = self.draw.nudge(order.amount),
            (2, _) => order.amount = self.order_amount(coalition, order.side),
            (3, _) => {
                let ppm = u32::try_from(self.draw.log_scale(1 << 20) - 1).unwrap_or(0);
                order.max_width = self.draw.pick(&[MaxWidth::ANY, MaxWidth::from_ppm(ppm)]);
            }
            (4 | 5, Limit::At(at)) => order.limit = Limit::At(price(self.draw.nudge(ticks(at)))),
            _ => order.limit = self.limit(coalition),
        }
        order
    }

    /// Resizes one of the coalition's orders or sides, so that demand meets supply at some price.
    fn balance(&mut self, coalition: &mut Coalition) {
        let Scenario { instance, honest, stale, flows, .. } = self.scenario;
        let tick = instance.tick();
        let at = match self.draw.below(3) {
            0 => self.price(coalition),
            _ => price(ticks(self.cleared_at) + self.draw.pick(&[0, 1, 2]) - 1),
        };
        let accepts = |order: &Order| order.limit.accepts(order.side, at);
        let own: Vec<_> = own_orders(coalition).enumerate().filter(|(_, it)| accepts(it)).collect();
        if own.is_empty() {
            return;
        }

        // The other makers may or may not be in the book, so either is tried.
        let counts_makers = self.draw.one_in(2);
        let makers = stale.iter().chain([honest]).filter(|_| counts_makers).flat_map(sides);
        let flow = flows[self.draw.below(flows.len())].iter().copied();
        let book = own_orders(coalition).chain(flow).chain(makers).filter(accepts);
        let (buys, sells) = (total(book.clone(), Side::Buy), total(book, Side::Sell));

        let (index, order) = self.draw.pick(&own);
        let (present, wanted) = match order.side {
            Side::Buy => (buys, tick.to_quote_up(sells, at)),
            Side::Sell => (sells, tick.to_base_down(buys, at)),
        };
        let amount = wanted.saturating_sub(present - order.amount);
        if let Some(index) = index.checked_sub(2 * coalition.markets.len()) {
            return self.set_order(coalition, index, Order { amount, ..order });
        }
        let market = coalition.markets[index / 2].terms;
        let resized = match order.side {
            Side::Buy => Market { bid_size: amount, ..market },
            Side::Sell => Market { offer_size: amount, ..market },
        };
        self.set_market(coalition, index / 2, resized);
    }

    /// A bid and an offer: equal, about as far apart as the honest ones, or unrelated.
    fn quote(&mut self, coalition: &Coalition) -> (Price, Price) {
        let (bid, offer) = (ticks(self.scenario.honest.bid), ticks(self.scenario.honest.offer));
        let one = self.price(coalition);
        let other = match self.draw.below(5) {
            0 => one,
            1 => price(self.draw.near(ticks(one) * offer / bid)),
            2 => price(self.draw.near((ticks(one) * bid).div_ceil(offer))),
            _ => self.price(coalition),
        };
        (one.min(other), one.max(other))
    }

    fn limit(&mut self, coalition: &Coalition) -> Limit {
        if self.draw.one_in(5) { Limit::Market } else { Limit::At(self.price(coalition)) }
    }

    fn price(&mut self, coalition: &Coalition) -> Price {
        let own = self.own_order(coalition).map(|order| order.limit);
        let landmark = match (self.draw.below(8), own) {
            (0, _) => return price(self.draw.log_scale(ticks(Price::MAX))),
            (1, _) => ticks(self.cleared_at),
            (2, Some(Limit::At(own))) => ticks(own),
            _ => self.draw.pick(&self.landmark_prices),
        };
        price(self.draw.near(landmark))
    }

    fn market_size(&mut self, coalition: &Coalition, side: Side, at: Price) -> u128 {
        let instance = &self.scenario.instance;
        let [least, most] =
            [instance.min_notional, instance.maker_escrow].map(|worth| match side {
                Side::Buy => worth,
                Side::Sell => instance.tick().to_base_up(worth, at),
            });
        self.amount(coalition, side, least, most)
    }

    fn order_amount(&mut self, coalition: &Coalition, side: Side) -> u128 {
        self.amount(coalition, side, 1, self.scenario.instance.largest_order(side))
    }

    /// An amount for `side` to spend: a bound, anything between, or about the worth of another order.
    fn amount(&mut self, coalition: &Coalition, side: Side, least: u128, most: u128) -> u128 {
        let own = self.own_order(coalition).map(|order| (order.side, order.amount));
        let (their_side, theirs) = match (self.draw.below(6), own) {
            (0, _) => return least,
            (1, _) => return most,
            (2, _) => return least.saturating_add(self.draw.log_scale(most - least)).min(most),
            (3, Some(own)) => own,
            _ => self.draw.pick(&self.landmark_amounts),
        };
        let tick = self.scenario.instance.tick();
        let same_worth = match (their_side, side) {
            (Side::Buy, Side::Sell) => tick.to_base_down(theirs, self.cleared_at),
            (Side::Sell, Side::Buy) => tick.to_quote_up(theirs, self.cleared_at),
            _ => theirs,
        };
        self.draw.near(same_worth).clamp(least, most)
    }

    fn own_order(&mut self, coalition: &Coalition) -> Option<Order> {
        let count = 2 * coalition.markets.len() + coalition.orders.len();
        own_orders(coalition).nth(self.draw.below(count.max(1)))
    }

    fn flow_to_hide_from(&mut self) -> Option<usize> {
        self.draw.below(self.scenario.flows.len() + 1).checked_sub(1)
    }
}

/// Each market's bid and offer, and then the coalition's client orders.
fn own_orders(coalition: &Coalition) -> impl Iterator<Item = Order> + Clone {
    let markets = coalition.markets.iter().flat_map(|entry| sides(&entry.terms));
    markets.chain(coalition.orders.iter().map(|entry| entry.terms))
}

fn sides(market: &Market) -> [Order; 2] {
    [market.order(Side::Buy), market.order(Side::Sell)]
}
