//! Books whose answers are worked out by hand.

use fairtradex_auction::Side::{Buy, Sell};
use fairtradex_auction::{
    Book, Error, Fill, MAX_AMOUNT, MAX_MARKETS, MAX_ORDERS, MaxWidth, Order, Outcome, Price,
    Proposal, Rule, Tick,
};

use crate::{book, limit, market, order, price, tick};

#[test]
fn an_empty_book_does_not_trade() {
    assert_eq!(book(tick(1, 1), &[], &[]).solve(), Ok(Proposal::NO_TRADE));
}

#[test]
fn each_entry_is_told_why_it_traded_as_it_did() {
    let orders = [
        order(Buy, 500, 0),
        order(Buy, 1_000, 12),
        order(Buy, 100, 11),
        order(Buy, 100, 9),
        Order { max_width: MaxWidth::from_ppm(249_999), ..order(Buy, 100, 0) },
    ];
    let markets = [market(5, 1_000, 20, 100), market(8, 1_000, 10, 100)];
    let clearing = book(tick(1, 1), &orders, &markets).clear().unwrap();

    use Outcome::*;
    assert_eq!(clearing.proposal(), Proposal { price: Some(price(10)), cutoff: limit(12) });
    assert_eq!(
        orders.map(|order| clearing.order_outcome(&order)),
        [Filled, Rationed, Outranked, LimitNotMet, MarketTooWide]
    );
    assert_eq!(clearing.fill_order(&orders[1]), Fill { spent: 500, received: 50 });
    assert_eq!(clearing.market_outcome(0, &markets[0]), (Lost, Lost));
    assert_eq!(clearing.market_outcome(1, &markets[1]), (LimitNotMet, Filled));
}

#[test]
fn with_no_market_only_limit_orders_of_any_width_take_part() {
    let narrow = Order { max_width: MaxWidth::from_ppm(100), ..order(Sell, 10, 5) };
    let orders = [order(Buy, 100, 10), order(Sell, 10, 0), narrow];
    let clearing = book(tick(1, 1), &orders, &[]).clear().unwrap();
    assert_eq!(
        orders.map(|order| clearing.order_outcome(&order)),
        [Outcome::NoTrade, Outcome::NoMarket, Outcome::NoMarket]
    );
}

#[test]
fn with_no_market_every_tick_is_a_candidate() {
    let orders = [order(Buy, 7_000_000, Price::MAX.ticks()), order(Sell, 7, 1)];
    let answer = Proposal { price: Some(price(1_000_000)), cutoff: limit(0) };
    assert_eq!(book(tick(1, 1), &orders, &[]).solve(), Ok(answer));
}

#[test]
fn an_honest_offer_trades_against_an_absurd_market_of_width_one() {
    let markets = [market(1_000, 10_000, 1_000, 10), market(99, 10_000, 101, 100)];
    let clearing = book(tick(1, 1), &[], &markets).clear().unwrap();
    assert_eq!(clearing.price, Some(price(101)));
    assert_eq!(clearing.fill_market(0, &markets[0]).0, Fill { spent: 10_000, received: 99 });
    assert_eq!(clearing.market_outcome(1, &markets[1]), (Outcome::Lost, Outcome::Rationed));
}

#[test]
fn the_largest_round_at_the_largest_price_clears() {
    let top = Price::MAX.ticks();
    let orders = vec![order(Sell, MAX_AMOUNT, 0); MAX_ORDERS];
    let mut markets = vec![market(top, MAX_AMOUNT, top, MAX_AMOUNT); MAX_MARKETS];
    markets[0] = market(top - 1, MAX_AMOUNT, top - 1, MAX_AMOUNT);
    let tick = tick(Tick::MAX_NUMERATOR, Tick::MAX_DENOMINATOR);
    let clearing = book(tick, &orders, &markets).clear().unwrap();
    assert_eq!(clearing.price, Some(price(top - 1)));
    assert_eq!(clearing.fill_order(&orders[0]).received, MAX_AMOUNT / 2);
    // No offer but the winner's accepts that price, so admitting them all changes nothing.
    assert_eq!(book(tick, &orders, &markets).clear_under(Rule::V2).unwrap().clearing, clearing);
}

#[test]
fn a_side_that_passes_128_bits_is_an_error() {
    for side in [Buy, Sell] {
        let orders = [order(side, u128::MAX, 5), order(side.opposite(), 9, 5), order(side, 1, 5)];
        let overflowing = book(tick(1, 1), &orders, &[]);
        assert_eq!(overflowing.solve(), Err(Error::Overflow));
        assert_eq!(overflowing.verify(Proposal::NO_TRADE), Err(Error::Overflow));
        assert_eq!(book(tick(1, 1), &orders[..2], &[]).clear().unwrap().price, Some(price(5)));
    }
    assert!(Error::Overflow.to_string().contains("use fewer decimals"));
}

#[test]
fn a_winner_that_is_not_a_market_is_an_error() {
    let book = Book { winner: Some(0), ..book(tick(1, 1), &[], &[]) };
    assert_eq!(book.solve(), Err(Error::UnknownWinner));
    assert_eq!(book.verify(Proposal::NO_TRADE), Err(Error::UnknownWinner));
}

#[test]
fn of_two_prices_with_equal_volume_and_imbalance_the_lower_wins() {
    // At 4, demand is 10 and supply 8. At 5 it is the other way round.
    let orders = [order(Buy, 8, 5), order(Buy, 2, 4), order(Sell, 2, 1)];
    let book = book(tick(1, 1), &orders, &[]);

    assert_eq!(book.solve().unwrap().price, Some(price(4)));
    assert_eq!(
        book.verify(Proposal { price: Some(price(5)), cutoff: limit(1) }).err(),
        Some(Error::WrongPrice)
    );
}
