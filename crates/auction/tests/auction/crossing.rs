//! Crossing markets under both rules, worked out by hand.

use fairtradex_auction::Outcome::{Filled, LimitNotMet, Lost, Rationed};
use fairtradex_auction::Side::{Buy, Sell};
use fairtradex_auction::{Admission, Error, Fill, MaxWidth, Order, Outcome, Rule, Winner};

use crate::{book, market, order, price, tick};

#[test]
fn two_accounts_keep_an_honest_offer_out_of_the_book_only_under_version_1() {
    let orders = [order(Buy, 1_000, 0)];
    let honest = market(99, 10_000, 101, 100);
    let markets = [market(100, 10_000, 100, 100), market(900, 10_000, 1_000, 10), honest];
    let book = book(tick(1, 1), &orders, &markets);
    let [old, new] = [Rule::V1, Rule::V2].map(|rule| book.clear_under(rule).unwrap());

    assert_eq!(old.clearing.price, Some(price(110)));
    assert_eq!(old.market_outcome(2, &honest), (Lost, Lost));
    assert_eq!(new.clearing.price, Some(price(101)));
    assert_eq!(new.market_outcome(2, &honest), (LimitNotMet, Rationed));
    assert_eq!(new.fill_market(2, &honest).1, Fill { spent: 9, received: 900 });
    assert_eq!(book.verify_under(Rule::V2, old.proposal()), Err(Error::WrongPrice));
    assert_eq!(book.verify_under(Rule::V1, new.proposal()), Err(Error::WrongPrice));
}

#[test]
fn a_side_that_only_touches_the_winner_does_not_cross_it() {
    let admission = |rule: Rule, bid, offer| {
        let markets = [market(100, 1, 101, 1), market(bid, 1, offer, 1)];
        rule.admission(&markets, Winner::at(&markets, 0))
    };
    assert_eq!(admission(Rule::V2, 101, 200), Admission::CrossingSides);
    assert_eq!(admission(Rule::V2, 50, 100), Admission::CrossingSides);
    assert_eq!(admission(Rule::V2, 102, 200), Admission::EveryMarket);
    assert_eq!(admission(Rule::V2, 50, 99), Admission::EveryMarket);
    assert_eq!(admission(Rule::V1, 102, 200), Admission::CrossingSides);
    assert_eq!(Rule::V2.admission(&[], None), Admission::CrossingSides);
}

#[test]
fn the_candidates_reach_the_farthest_price_of_any_market() {
    let markets = [market(100, 100, 100, 1), market(101, 100, 500, 1), market(7, 100, 300, 1)];
    let cleared_at = |side| {
        let orders = [order(side, 1_000_000, 0)];
        book(tick(1, 1), &orders, &markets).clear_under(Rule::V2).unwrap().clearing.price
    };
    assert_eq!((cleared_at(Buy), cleared_at(Sell)), (Some(price(500)), Some(price(7))));
}

#[test]
fn the_winner_alone_decides_which_clients_take_part() {
    let within = |ppm| Order { max_width: MaxWidth::from_ppm(ppm), ..order(Buy, 101, 0) };
    let orders = [within(10_000), within(9_999)];
    let markets = [market(100, 1_000, 101, 10), market(102, 102, 500, 10)];
    let settlement = book(tick(1, 1), &orders, &markets).clear_under(Rule::V2).unwrap();
    assert_eq!(settlement.admission, Admission::EveryMarket);
    assert_eq!(orders.map(|it| settlement.order_outcome(&it)), [Filled, Outcome::MarketTooWide]);
}
