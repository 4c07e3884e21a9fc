//! The rules again, word for word and in wide integers, by trying every price.

use std::cmp::Reverse;

use fairtradex_auction::{Book, Fill, Limit, MaxWidth, Order, Price, Proposal, Rule, Side};
use ruint::aliases::U512;

use crate::order;

/// The answer, and the fills of the orders and then of each market's bid and offer. With no market,
/// only the prices in `window` are tried.
pub fn clear(rule: Rule, book: &Book, window: (u64, u64)) -> (Proposal, Vec<Fill>) {
    let entries = entries(rule, book);
    let maker_prices = || entries[book.orders.len()..].iter().flatten().map(|o| o.limit.ticks());
    let (low, high) = maker_prices().min().zip(maker_prices().max()).unwrap_or(window);

    let unit = |side, price: u64| match side {
        Side::Buy => U512::from(book.tick.denominator()),
        Side::Sell => U512::from(book.tick.numerator()) * U512::from(price),
    };
    let value = |side, price, counts: &dyn Fn(&Order) -> bool| -> U512 {
        let orders = entries.iter().flatten().filter(|o| o.side == side && accepts(o, price));
        orders.filter(|o| counts(o)).map(|o| U512::from(o.amount) * unit(side, price)).sum()
    };
    let scored = (low..=high).map(|price| {
        let [demand, supply] = [Side::Buy, Side::Sell].map(|side| value(side, price, &|_| true));
        (demand.min(supply), Reverse(demand.abs_diff(supply)), Reverse(price))
    });
    let (volume, _, Reverse(price)) = scored.max().unwrap();
    if volume.is_zero() {
        return (Proposal::NO_TRADE, vec![Fill::default(); entries.len()]);
    }

    let mut cutoff = Limit::Market;
    let mut fill = |order: &Order| {
        let ahead = value(order.side, price, &|other| generosity(other) > generosity(order));
        let level = value(order.side, price, &|other| other.limit == order.limit);
        if level.is_zero() || ahead > volume {
            return Fill::default();
        }
        if ahead + level > volume {
            cutoff = order.limit;
        }
        let share = U512::from(order.amount) * level.min(volume - ahead);
        let [own, other] = [order.side, order.side.opposite()].map(|side| unit(side, price));
        Fill { spent: share.div_ceil(level).to(), received: (share / (level / own * other)).to() }
    };
    let fills = entries.iter().map(|o| o.as_ref().map(&mut fill).unwrap_or_default()).collect();
    (Proposal { price: Price::new(price), cutoff }, fills)
}

/// Each order and each market's two sides, or `None` for one that does not take part.
fn entries(rule: Rule, book: &Book) -> Vec<Option<Order>> {
    let winner = book.winner.map(|index| book.markets[index]);
    let takes_part = |order: &Order| match winner {
        Some(_) if order.max_width == MaxWidth::ANY => true,
        Some(winner) => {
            let (bid, offer) = (winner.bid.ticks() as u128, winner.offer.ticks() as u128);
            (offer - bid) * 1_000_000 <= bid * order.max_width.ppm() as u128
        }
        None => order.max_width == MaxWidth::ANY && order.limit != Limit::Market,
    };
    let mut entries: Vec<_> = book.orders.iter().map(|&o| Some(o).filter(takes_part)).collect();
    let Some(winner) = winner else { return entries };
    let alone = book.markets.iter().all(|it| it.bid <= winner.offer && it.offer >= winner.bid);
    for (index, market) in book.markets.iter().enumerate() {
        let won = book.winner == Some(index);
        let (has_bid, has_offer) = match rule {
            Rule::V1 => (won || market.bid > winner.offer, won || market.offer < winner.bid),
            Rule::V2 => (won || !alone, won || !alone),
        };
        let bid = order(Side::Buy, market.bid_size, market.bid.ticks());
        let offer = order(Side::Sell, market.offer_size, market.offer.ticks());
        entries.push(has_bid.then_some(bid));
        entries.push(has_offer.then_some(offer));
    }
    entries
}

fn accepts(order: &Order, price: u64) -> bool {
    match (order.limit, order.side) {
        (Limit::Market, _) => true,
        (Limit::At(limit), Side::Buy) => limit.ticks() >= price,
        (Limit::At(limit), Side::Sell) => limit.ticks() <= price,
    }
}

fn generosity(order: &Order) -> i64 {
    match (order.limit, order.side) {
        (Limit::Market, _) => i64::MAX,
        (Limit::At(limit), Side::Buy) => limit.ticks() as i64,
        (Limit::At(limit), Side::Sell) => -(limit.ticks() as i64),
    }
}
