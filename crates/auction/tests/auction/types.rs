//! Bounds, rounding and encodings of the small types.

use fairtradex_auction::{Limit, MAX_AMOUNT, MaxWidth, Order, Price, Side, Tick, tightest};

use crate::{market, order, price, tick};

#[test]
fn prices_run_from_one_tick_to_48_bits() {
    let accepted = [0, 1, (1 << 48) - 1, 1 << 48].map(Price::new);
    assert_eq!(accepted, [None, Some(Price::MIN), Some(Price::MAX), None]);
    assert_eq!(Limit::from_ticks(0), Some(Limit::Market));
    assert_eq!(Limit::from_ticks(1 << 48), None);
}

#[test]
fn a_tick_is_below_80_bits_over_112_bits() {
    let largest = tick((1 << 80) - 1, (1 << 112) - 1);
    assert_eq!((largest.numerator(), largest.denominator()), ((1 << 80) - 1, (1 << 112) - 1));
    for (numerator, denominator) in [(0, 1), (1, 0), (1 << 80, 1), (1, 1 << 112)] {
        assert_eq!(Tick::new(numerator, denominator), None);
    }
}

#[test]
fn conversions_round_as_named() {
    let (tick, price) = (tick(3, 7), price(5));
    assert_eq!((tick.to_quote_down(10, price), tick.to_quote_up(10, price)), (21, 22));
    assert_eq!((tick.to_base_down(10, price), tick.to_base_up(10, price)), (4, 5));
    assert_eq!((tick.to_quote_up(7, price), tick.to_base_up(15, price)), (15, 7));
    assert_eq!(tick.to_quote_down(u128::MAX, price), u128::MAX);
}

#[test]
fn a_width_equal_to_the_markets_is_allowed() {
    assert!(MaxWidth::from_ppm(10_000).allows(price(100), price(101)));
    assert!(!MaxWidth::from_ppm(9_999).allows(price(100), price(101)));
    assert!(MaxWidth::ANY.allows(Price::MIN, Price::MAX));
    assert!(!MaxWidth::from_ppm(u32::MAX - 1).allows(Price::MIN, Price::MAX));
}

#[test]
fn an_order_packs_big_endian_into_45_bytes() {
    let bytes: [u8; 45] = std::array::from_fn(|at| if at == 20 { 1 } else { at as u8 });
    let owner = std::array::from_fn(|at| at as u8);
    let buy = Order {
        max_width: MaxWidth::from_ppm(0x292a_2b2c),
        ..order(Side::Buy, 0x1516_1718_191a_1b1c_1d1e_1f20_2122, 0x2324_2526_2728)
    };
    assert_eq!(buy.pack(owner), bytes);
    assert_eq!(Order::unpack(&bytes), Some((owner, buy)));

    let oversized = order(Side::Sell, MAX_AMOUNT + 1, 0).pack(owner);
    assert_eq!(Order::unpack(&oversized), Some((owner, order(Side::Sell, MAX_AMOUNT, 0))));
    assert_eq!(Order::unpack(&[2; 45]), None);
}

#[test]
fn each_side_of_a_market_must_be_worth_the_minimum() {
    let reveal = |bid_size, size| market(9, bid_size, 10, size).clipped(tick(1, 4), 100, 200);
    assert_eq!(reveal(100, 40), Some(market(9, 100, 10, 40)));
    assert_eq!(reveal(99, 40), None);
    assert_eq!(reveal(100, 39), None);
}

#[test]
fn a_market_is_clipped_to_the_escrow_with_the_offer_rounded_up() {
    let huge = market(6, u128::MAX, 7, u128::MAX);
    assert_eq!(huge.clipped(tick(1, 1), 100, 200), Some(market(6, 200, 7, 29)));
}

#[test]
fn a_clipped_offer_must_fit_112_bits() {
    let reveal = |size| market(1, 1, 1, size).clipped(tick(1, MAX_AMOUNT), 1, 2);
    assert_eq!(reveal(MAX_AMOUNT), Some(market(1, 1, 1, MAX_AMOUNT)));
    assert_eq!(reveal(MAX_AMOUNT + 1), None);
}

#[test]
fn the_least_ratio_wins_then_the_largest_rank_then_the_first() {
    let markets = [(10, 12), (100, 110), (20, 22), (50, 55), (1, 2)];
    let markets = markets.map(|(bid, offer)| market(bid, 1, offer, 1));
    assert_eq!(tightest(&markets, |index| [9, 1, 3, 2, 9][index]), Some(2));
    assert_eq!(tightest(&markets, |_| 0), Some(1));
    assert_eq!(tightest(&[], |_| 0), None);
}
