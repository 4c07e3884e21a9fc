//! The search finds the attack on version 1 by itself, and nothing that breaks version 2's promise.

use fairtradex::simulate::coalition::{
    Coalition, Entry, Find, Goal, Party, Played, Scenario, Search, cases, promise,
};
use fairtradex_auction::{Market, Price, Rule};
use serde_json::Value;

use crate::{assert_has, refusal, stdout};

const USDC: i128 = 1_000_000;

fn scenario(name: &str) -> Scenario {
    cases().into_iter().find(|case| case.name == name).unwrap().scenario
}

fn best(rule: Rule, name: &str) -> (Scenario, Find) {
    let case = cases().into_iter().find(|case| case.name == name).unwrap();
    let find = Search { restarts: 8, ..Search::new(rule) }.run(&case.scenario, case.goal).unwrap();
    assert!(find.meets_goal, "{find:?}");
    (case.scenario, find)
}

fn ticks(played: &Played) -> u64 {
    played.price.unwrap().ticks()
}

fn survey(flags: &str) -> Value {
    let args: Vec<_> =
        ["simulate", "coalition", "--json"].into_iter().chain(flags.split(' ')).collect();
    serde_json::from_str(&stdout(&args, "")).unwrap()
}

/// One of the counts of the attempts on the promise, summed over the kinds of flow.
fn attempts(survey: &Value, count: &str) -> u64 {
    survey["promise"].as_array().unwrap().iter().map(|row| row[count].as_u64().unwrap()).sum()
}

#[test]
fn two_accounts_find_the_attack_on_version_1_without_knowing_the_side() {
    let scenario = scenario("blind");
    let search = Search { accounts: 2, orders: 0, ..Search::new(Rule::V1) };
    let find = search.run(&scenario, Goal::Gain).unwrap();

    // One account wins, the other crosses it, and the honest maker trades nothing.
    let robbed = find.rounds.iter().find(|played| promise::applies(&scenario, played)).unwrap();
    let (party, winner) = robbed.markets[robbed.winner];
    assert_eq!(party, Party::Coalition);
    assert!(robbed.markets.iter().any(|(_, it)| it.bid > winner.offer || it.offer < winner.bid));
    assert_eq!(robbed.holdings(Party::HonestMaker), Default::default());
    // Paying 1,694 for what is worth 1,540 would cost the buyer 909 USDC.
    assert!(promise::gain_of_others(&scenario, robbed) >= 909 * USDC, "{find:?}");
    assert!(find.gain >= 450 * USDC && find.counts.broken > 0, "{find:?}");

    for played in scenario.play(Rule::V2, &find.coalition).unwrap() {
        assert!(promise::gain_of_others(&scenario, &played) < 16 * USDC, "{played:?}");
    }
}

#[test]
fn the_same_search_breaks_the_promise_under_version_1_and_never_under_version_2() {
    let [old, new] =
        ["v1", "v2"].map(|rule| survey(&format!("--rule {rule} --restarts 4 --steps 600")));
    assert!(attempts(&old, "scenarios_broken") >= 28, "{}", old["promise"]);
    assert!(attempts(&new, "scenarios_promised") >= 28, "{}", new["promise"]);
    assert!(attempts(&new, "promised") >= 20_000, "{}", new["promise"]);
    assert_eq!((&new["total"]["broken"], &new["breach"]), (&0.into(), &Value::Null));

    // Every book that is reported can be cleared again by hand.
    let finds = [&old, &new].into_iter().flat_map(|it| it["cases"].as_array().unwrap());
    for find in finds.chain([&old["breach"]]) {
        let flags = find["clear_flags"].as_str().unwrap().split(' ');
        let args: Vec<_> = ["clear", "-", "--json"].into_iter().chain(flags).collect();
        for round in find["rounds"].as_array().unwrap() {
            let cleared = stdout(&args, round["book"].as_str().unwrap());
            assert_eq!(serde_json::from_str::<Value>(&cleared).unwrap()["price"], round["price"]);
        }
    }
}

#[test]
fn inside_the_band_knowing_the_side_is_worth_three_half_spreads_and_not_knowing_one() {
    let (_, knowing) = best(Rule::V2, "knows-side");
    assert_eq!(ticks(&knowing.rounds[0]), 154_077 * 154_077 / 153_923);
    assert!((14 * USDC..15 * USDC).contains(&knowing.gain), "{knowing:?}");

    let (_, blind) = best(Rule::V2, "blind");
    assert!((4 * USDC..=5 * USDC + USDC / 10).contains(&blind.gain), "{blind:?}");
}

#[test]
fn moving_the_price_out_of_the_band_costs_the_coalition() {
    let (scenario, find) = best(Rule::V2, "outside-band");
    assert!(promise::applies(&scenario, &find.rounds[0]) && find.gain < 0, "{find:?}");
}

#[test]
fn a_limit_bounds_the_price_and_a_maximum_width_does_not() {
    for rule in [Rule::V1, Rule::V2] {
        assert_eq!(ticks(&best(rule, "limit").1.rounds[0]), 154_154);
    }
    let (scenario, find) = best(Rule::V2, "max-width");
    assert_eq!(scenario.play(Rule::V2, &Coalition::default()).unwrap()[0].price, None);
    assert!(find.gain > 100 * USDC, "{find:?}");
}

#[test]
fn a_stale_maker_pays_for_what_the_coalition_gains_outside_the_band() {
    let (scenario, find) = best(Rule::V2, "stale-maker");
    assert!(promise::applies(&scenario, &find.rounds[0]) && find.gain > 500 * USDC, "{find:?}");
    assert_eq!(find.counts.broken, 0);
}

#[test]
fn without_either_part_of_the_precondition_the_search_gains_outside_the_band() {
    for (name, least) in [("small-bid", 4_000 * USDC), ("coarse-tick", 1)] {
        let (scenario, find) = best(Rule::V2, name);
        let played = &find.rounds[0];
        assert!(promise::is_outside_band(&scenario, played) && find.gain >= least, "{find:?}");
        assert!(!promise::is_covered(&scenario, played) && find.counts.broken == 0, "{find:?}");
    }
}

#[test]
fn the_band_and_the_precondition_are_exact() {
    let mut scenario = scenario("coarse-tick");
    let at = |ticks| Price::new(ticks).unwrap();
    // 100 × 100 / 110 is 90.9, and 110 × 110 / 100 is 121.
    let wide = Market { bid: at(100), offer: at(110), ..scenario.honest };
    assert_eq!(promise::band(&wide), (90, 122));

    scenario.honest.bid = at(153);
    // The buys are 100,000 USDC and clear at 154 ticks, so one tick is worth 649.350650.
    for (worth, covered) in [(100_649_350_650, true), (100_649_350_649, false)] {
        scenario.honest.offer_size = scenario.instance.scale.tick().to_base_up(worth, at(154));
        let played = &scenario.play(Rule::V2, &Coalition::default()).unwrap()[0];
        assert_eq!(promise::is_covered(&scenario, played), covered);
    }
}

#[test]
fn a_hidden_market_costs_its_escrow() {
    let scenario = scenario("blind");
    let markets = vec![Entry { terms: scenario.honest, hidden_from: Some(1) }];
    let rounds = scenario.play(Rule::V2, &Coalition { markets, ..Coalition::default() }).unwrap();
    let gain = |flow: usize| scenario.worth(rounds[flow].holdings(Party::Coalition));
    // When it reveals, it also wins the tie with the honest maker.
    assert_eq!((gain(0) / USDC, gain(1)), (4, -200_000 * USDC));
}

#[test]
fn the_seed_decides_the_result() {
    let run = |seed| survey(&format!("--scenarios 2 --restarts 3 --steps 20 --seed {seed}"));
    assert_eq!(run(5), run(5));
    assert_ne!(run(5), run(6));
}

#[test]
fn the_text_has_each_coalition_and_the_verdict() {
    let flags = ["simulate", "coalition", "--scenarios", "1", "--restarts", "2", "--steps", "300"];
    let text = stdout(&flags, "");
    assert_has(&text, "the client buys.\n  a maker buys for ");
    assert_has(&text, "books, and 0 broke it.");
}

#[test]
fn a_search_or_a_round_that_cannot_be_is_refused() {
    for (flag, value, expected) in [
        ("--accounts", "65", "accounts and orders must each be at most 64"),
        ("--restarts", "0", "restarts must be from 1"),
        ("--steps", "0", "steps at least 1"),
    ] {
        assert_has(&refusal(&["simulate", "coalition", flag, value], ""), expected);
    }

    let refused = |change: fn(&mut Scenario)| {
        let mut scenario = scenario("knows-side");
        change(&mut scenario);
        Search::new(Rule::V2).run(&scenario, Goal::Gain).unwrap_err().to_string()
    };
    assert_has(&refused(|it| it.instance.client_escrow = 0), "no exchange can be deployed");
    assert_has(&refused(|it| it.fair = Price::MIN), "between the honest bid and offer");
    assert_has(&refused(|it| it.honest.bid_size -= 1), "from min_notional to maker_escrow");
    assert_has(&refused(|it| it.flows.clear()), "at least one flow");
    assert_has(&refused(|it| it.flows[0][0].amount += 1), "must fit the round");
}
