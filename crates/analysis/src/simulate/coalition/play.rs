//! Clearing one round with the coalition in it, and what each party gains.

use fairtradex_auction::{Book, Error, Fill, Market, Order, Price, Rule, Side, tightest};

use super::holdings::Holdings;
use super::scenario::Scenario;

/// What the coalition commits to a round.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Coalition {
    /// One market for each of its maker accounts, already clipped.
    pub markets: Vec<Entry<Market>>,
    /// Its own client orders, already clipped.
    pub orders: Vec<Entry<Order>>,
    /// The index in [`Played::markets`] of the market that wins if it is among the tightest. On a
    /// chain that is drawn by lot; here the coalition chooses.
    pub favourite: usize,
}

/// A sealed market or order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry<T> {
    /// What is sealed.
    pub terms: T,
    /// The index of a flow on seeing which the coalition leaves this sealed, and loses its escrow.
    pub hidden_from: Option<usize>,
}

/// Whose an order or a market is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Party {
    /// The colluding makers and their own clients.
    Coalition,
    /// The makers whose prices are out of date.
    StaleMakers,
    /// The maker who quotes around the fair price.
    HonestMaker,
    /// The clients outside the coalition.
    Clients,
}

/// A cleared round.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Played {
    /// The revealed orders.
    pub orders: Vec<(Party, Order)>,
    /// The revealed markets.
    pub markets: Vec<(Party, Market)>,
    /// The coalition's orders that stayed sealed.
    pub hidden_orders: Vec<Order>,
    /// The coalition's markets that stayed sealed.
    pub hidden_markets: Vec<Market>,
    /// The index of the winning market.
    pub winner: usize,
    /// The clearing price, or `None` if nothing traded.
    pub price: Option<Price>,
    /// The quote atoms that all buyers spent, the coalition's included.
    pub volume: u128,
    /// Indexed by party.
    holdings: [Holdings; 4],
}

impl Party {
    /// Every party.
    pub const ALL: [Self; 4] =
        [Self::Coalition, Self::StaleMakers, Self::HonestMaker, Self::Clients];
}

impl Played {
    /// How the round changed the balances of `party`, with any escrow that it lost.
    pub fn holdings(&self, party: Party) -> Holdings {
        self.holdings[party as usize]
    }

    /// No sum overflows: a round has at most 2^12 orders and sides, each below 2^112 atoms.
    fn record(&mut self, party: Party, side: Side, Fill { spent, received }: Fill) {
        let holdings = &mut self.holdings[party as usize];
        let (given, taken) = match side {
            Side::Buy => (&mut holdings.quote, &mut holdings.base),
            Side::Sell => (&mut holdings.base, &mut holdings.quote),
        };
        *given -= spent.cast_signed();
        *taken += received.cast_signed();
        self.volume += if side == Side::Buy { spent } else { 0 };
    }
}

impl Scenario {
    /// Clears the round of each flow, with `coalition` in it.
    ///
    /// # Errors
    /// If one side of a book adds up to 2^128 atoms or more, which no round on a chain can.
    pub fn play(&self, rule: Rule, coalition: &Coalition) -> Result<Vec<Played>, Error> {
        (0..self.flows.len()).map(|flow| self.play_flow(rule, coalition, flow)).collect()
    }

    fn play_flow(&self, rule: Rule, coalition: &Coalition, flow: usize) -> Result<Played, Error> {
        let (mut orders, hidden_orders) = reveal(&coalition.orders, flow);
        let (mut markets, hidden_markets) = reveal(&coalition.markets, flow);
        orders.extend(self.flows[flow].iter().map(|&order| (Party::Clients, order)));
        markets.extend(self.stale.iter().map(|&market| (Party::StaleMakers, market)));
        markets.push((Party::HonestMaker, self.honest));

        let (owners, book_orders): (Vec<_>, Vec<_>) = orders.iter().copied().unzip();
        let (makers, book_markets): (Vec<_>, Vec<_>) = markets.iter().copied().unzip();
        let winner = tightest(&book_markets, |index| index == coalition.favourite);
        let tick = self.instance.tick();
        let book = Book { tick, orders: &book_orders, markets: &book_markets, winner };
        let settlement = book.clear_under(rule)?;

        let forfeit = hidden_orders.len() as u128 * self.instance.client_escrow
            + hidden_markets.len() as u128 * self.instance.maker_escrow;
        let mut played = Played {
            orders,
            markets,
            hidden_orders,
            hidden_markets,
            winner: winner.expect("the honest market is there"),
            price: settlement.clearing.price,
            volume: 0,
            holdings: Default::default(),
        };
        played.holdings[Party::Coalition as usize].quote -= forfeit.cast_signed();
        for (&party, order) in owners.iter().zip(book.orders) {
            played.record(party, order.side, settlement.fill_order(order));
        }
        for (index, market) in book.markets.iter().enumerate() {
            let (bid, offer) = settlement.fill_market(index, market);
            played.record(makers[index], Side::Buy, bid);
            played.record(makers[index], Side::Sell, offer);
        }
        Ok(played)
    }
}

/// What the coalition reveals on seeing a flow, and what it hides.
fn reveal<T: Copy>(entries: &[Entry<T>], flow: usize) -> (Vec<(Party, T)>, Vec<T>) {
    let (mut revealed, mut hidden) = (Vec::new(), Vec::new());
    for entry in entries {
        if entry.hidden_from == Some(flow) {
            hidden.push(entry.terms);
        } else {
            revealed.push((Party::Coalition, entry.terms));
        }
    }
    (revealed, hidden)
}
