//! An audit notices a round that the rules would not give.

use alloy::primitives::Address;
use fairtradex::abi::IFairTraDEX::{MarketRevealed, OrderRevealed, RoundResolved};
use fairtradex::auction::{Fill, Rule};
use fairtradex::audit::Audit;
use fairtradex::ledger::Round;
use fairtradex::units::Scale;

const MAKER: Address = Address::repeat_byte(2);

/// A market buy of 1,010 that takes 10 from an offer at 101.
fn sound_round() -> Round {
    let (round, index, owner) = (1, 0, Address::repeat_byte(1));
    let (serial, salt) = Default::default();
    let mut sound = Round::default();
    sound.orders.push(OrderRevealed {
        round,
        index,
        owner,
        serial,
        isBuy: true,
        amount: 1_010,
        limit: 0,
        maxWidth: u32::MAX,
    });
    sound.markets.push(MarketRevealed {
        round,
        index,
        maker: MAKER,
        bid: 99,
        bidSize: 5_000,
        offer: 101,
        offerSize: 50,
        salt,
    });
    sound.resolved = Some(RoundResolved { round, price: 101, cutoff: 101, winner: MAKER });
    sound.order_fills.insert(0, Fill { spent: 1_010, received: 10 });
    sound.market_fills.insert(0, (Fill::default(), Fill { spent: 10, received: 1_010 }));
    sound
}

fn discrepancies(change: impl FnOnce(&mut Round)) -> String {
    let mut round = sound_round();
    change(&mut round);
    Audit::new(&round, Scale::parse("1", 0, 0).unwrap()).unwrap().discrepancies.join("\n")
}

#[test]
fn a_sound_round_has_no_discrepancy() {
    assert_eq!(discrepancies(|_| ()), "");
}

#[test]
fn a_wrong_price_winner_or_payout_is_named() {
    let price = discrepancies(|round| round.resolved.as_mut().unwrap().price = 100);
    let winner = discrepancies(|round| round.resolved.as_mut().unwrap().winner = Address::ZERO);
    let short = discrepancies(|round| round.order_fills.get_mut(&0).unwrap().received = 9);
    let unpaid = discrepancies(|round| round.market_fills.clear());

    assert_eq!(price, "the price was 100 and should be 101");
    assert_eq!(winner, "the wrong market was chosen");
    assert!(short.ends_with("was not paid its due: 10 atoms for 1010"), "{short}");
    assert!(unpaid.starts_with(&MAKER.to_string()), "{unpaid}");
}

#[test]
fn a_crossed_round_is_sound_only_under_the_rule_that_cleared_it() {
    // A second market crosses the first, which still wins. A third offers at 102 and crosses nothing.
    let mut round = sound_round();
    let first = round.markets[0].clone();
    for (index, bid, offer) in [(1, 200, 400), (2, 50, 102)] {
        let maker = Address::with_last_byte(index);
        round.markets.push(MarketRevealed { index: index.into(), maker, bid, offer, ..first });
    }
    round.resolved.as_mut().unwrap().price = 102;
    let (none, fill) = (Fill::default(), |spent, received| Fill { spent, received });
    round.order_fills.insert(0, fill(1_010, 9));
    round.market_fills.extend([
        (0, (none, fill(50, 5_100))),
        (1, (fill(5_000, 49), none)),
        (2, (none, fill(9, 910))),
    ]);

    let scale = Scale::parse("1", 0, 0).unwrap();
    let audit = Audit::new_under(Rule::V2, &round, scale).unwrap();
    assert_eq!((audit.discrepancies, audit.report.rule()), (vec![], Rule::V2));
    let by_version_1 = Audit::new(&round, scale).unwrap().discrepancies;
    assert_eq!(by_version_1[0], "the price was 102 and should be 121");
}
