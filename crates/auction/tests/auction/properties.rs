//! Seeded random books, at the smallest and the largest prices and amounts.

use fairtradex_auction::{
    Admission, Book, Error, Fill, MAX_AMOUNT, MaxWidth, Order, Outcome, Price, Proposal, Rule,
    Settlement, Side, Tick, Verifier,
};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{book, brute_force, limit, market, order, tick};

const BOOKS: u64 = 3_000;
/// Each book's prices lie in a window of this many ticks, so that every answer can be tried.
const WINDOW: u64 = 8;

/// Calls `check` with each rule, each book and its window.
fn for_each_book(mut check: impl FnMut(Rule, &Book, (u64, u64))) {
    for seed in 0..BOOKS {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let low = *[1, 1, 100, Price::MAX.ticks() - WINDOW + 1].choose(rng).unwrap();
        let high = low + WINDOW - 1;
        // Tiny amounts make ties and exact fits common.
        let largest = *[3, 12, 1_000_000, MAX_AMOUNT].choose(rng).unwrap();
        let tick = match rng.gen_range(0..4) {
            0 => tick(rng.gen_range(1..=Tick::MAX_NUMERATOR), rng.gen_range(1..=MAX_AMOUNT)),
            1 => tick(Tick::MAX_NUMERATOR, Tick::MAX_DENOMINATOR),
            _ => tick(rng.gen_range(1..=2), u128::from(low) * rng.gen_range(1..=4)),
        };
        let orders: Vec<_> = (0..rng.gen_range(0..9))
            .map(|_| {
                let side = if rng.gen_bool(0.5) { Side::Buy } else { Side::Sell };
                let ticks = if rng.gen_bool(0.25) { 0 } else { rng.gen_range(low..=high) };
                let ppm = *[0, 20_000, 1_000_000, u32::MAX, u32::MAX].choose(rng).unwrap();
                let max_width = MaxWidth::from_ppm(ppm);
                Order { max_width, ..order(side, rng.gen_range(0..=largest), ticks) }
            })
            .collect();
        let markets: Vec<_> = (0..rng.gen_range(0..6))
            .map(|_| {
                let bid = rng.gen_range(low..=high);
                let offer = rng.gen_range(bid..=high);
                market(bid, rng.gen_range(1..=largest), offer, rng.gen_range(1..=largest))
            })
            .collect();
        for rule in [Rule::V1, Rule::V2] {
            check(rule, &book(tick, &orders, &markets), (low, high));
        }
    }
}

/// Each order, then each market's bid and offer, with its fill.
fn fills(book: &Book, settlement: &Settlement) -> Vec<(Order, Fill)> {
    let mut fills: Vec<_> = book.orders.iter().map(|o| (*o, settlement.fill_order(o))).collect();
    for (index, market) in book.markets.iter().enumerate() {
        let (bid, offer) = settlement.fill_market(index, market);
        fills.extend([(market.order(Side::Buy), bid), (market.order(Side::Sell), offer)]);
    }
    fills
}

#[test]
fn the_answer_and_every_fill_match_the_brute_force() {
    for_each_book(|rule, book, window| {
        let (answer, expected) = brute_force::clear(rule, book, window);
        assert_eq!(book.solve_under(rule), Ok(answer), "{rule:?}, {book:?}");
        let settlement = book.verify_under(rule, answer).unwrap();
        assert_eq!(settlement.proposal(), answer);
        let found: Vec<_> = fills(book, &settlement).into_iter().map(|(_, fill)| fill).collect();
        assert_eq!(found, expected, "{rule:?}, {book:?}");
    });
}

#[test]
fn the_verifier_accepts_exactly_one_proposal() {
    for_each_book(|rule, book, (low, high)| {
        let (answer, _) = brute_force::clear(rule, book, (low, high));
        let far = [0, 1, Price::MAX.ticks()];
        let tried = || (low - 1..=Price::MAX.ticks().min(high + 1)).chain(far);
        for (price, cutoff) in tried().flat_map(|price| tried().map(move |c| (price, c))) {
            let proposal = Proposal { price: Price::new(price), cutoff: limit(cutoff) };
            let expected = match (proposal.price == answer.price, proposal == answer) {
                (false, _) => Some(Error::WrongPrice),
                (true, false) => Some(Error::WrongCutoff),
                (true, true) => None,
            };
            assert_eq!(
                book.verify_under(rule, proposal).err(),
                expected,
                "{proposal:?} for {rule:?}, {book:?}"
            );
        }
    });
}

#[test]
fn payouts_never_exceed_deposits() {
    for_each_book(|rule, book, _| {
        let fills = fills(book, &book.clear_under(rule).unwrap());
        assert!(fills.iter().all(|(order, fill)| fill.spent <= order.amount), "{rule:?}, {book:?}");
        for side in [Side::Buy, Side::Sell] {
            let of = |side| fills.iter().filter(move |(order, _)| order.side == side);
            let spent: u128 = of(side).map(|(_, fill)| fill.spent).sum();
            let received: u128 = of(side.opposite()).map(|(_, fill)| fill.received).sum();
            assert!(received <= spent, "{rule:?}, {book:?}");
            assert!(
                spent - received <= fills.len() as u128,
                "more than dust stays: {rule:?}, {book:?}"
            );
        }
    });
}

#[test]
fn the_order_of_the_reveals_does_not_matter() {
    for_each_book(|rule, book, _| {
        let orders: Vec<_> = book.orders.iter().rev().copied().collect();
        let markets: Vec<_> = book.markets.iter().rev().copied().collect();
        let winner = book.winner.map(|index| markets.len() - 1 - index);
        let reversed = Book { orders: &orders, markets: &markets, winner, ..*book };
        let [one, other] = [book, &reversed].map(|book| {
            let Settlement { clearing, admission } = book.clear_under(rule).unwrap();
            (clearing.price, clearing.rationing, admission)
        });
        assert_eq!(one, other, "{rule:?}, {book:?}");
    });
}

#[test]
fn whatever_takes_no_rule_follows_version_1() {
    for_each_book(|rule, book, window| {
        if rule == Rule::V1 {
            let (answer, expected) = brute_force::clear(rule, book, window);
            let clearing = book.clear().unwrap();
            assert_eq!((book.solve(), book.verify(answer)), (Ok(answer), Ok(clearing)));

            let mut verifier = Verifier::new(book.tick, book.markets, clearing.winner, answer);
            book.orders.iter().for_each(|order| verifier.add(order));
            assert_eq!(verifier.finish(), Ok(clearing), "{book:?}");

            let markets = book.markets.iter().enumerate();
            let found =
                markets.flat_map(|(at, it)| <[Fill; 2]>::from(clearing.fill_market(at, it)));
            assert_eq!(found.collect::<Vec<_>>(), expected[book.orders.len()..], "{book:?}");
        }
    });
}

#[test]
fn the_rules_differ_only_when_markets_cross_and_then_no_market_is_left_out() {
    let mut other_prices = 0;
    for_each_book(|rule, book, _| {
        let (settlement, released) = (book.clear_under(rule).unwrap(), book.clear().unwrap());
        if settlement.admission == Admission::CrossingSides {
            return assert_eq!(settlement.clearing, released, "{book:?}");
        }
        assert_eq!(rule, Rule::V2);
        other_prices += u64::from(settlement.clearing.price != released.price);
        for (index, market) in book.markets.iter().enumerate() {
            let (bid, offer) = settlement.market_outcome(index, market);
            assert!(bid != Outcome::Lost && offer != Outcome::Lost, "{book:?}");
        }
    });
    assert!(other_prices > BOOKS / 20, "the books hardly test the new rule: {other_prices}");
}
