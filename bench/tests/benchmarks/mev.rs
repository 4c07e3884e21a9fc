//! What `bench mev` finds for one order, on real contracts.

use serde_json::{Value, json};

use crate::bench;

#[test]
fn a_sandwich_pays_on_uniswap_and_a_coalition_on_version_1_but_neither_on_version_2() {
    let report = bench(&["mev", "--orders", "1000000", "--json"]).unwrap();
    let report: Value = serde_json::from_str(&report).unwrap();
    let trial = |venue: &str, attack: &str| {
        let mut trials = report["trials"].as_array().unwrap().iter();
        trials.find(|it| it["venue"] == venue && it["attack"] == attack).unwrap()
    };
    let whole_usdc = |amount: &Value| {
        amount.as_str().unwrap().split('.').next().unwrap().parse::<i64>().unwrap()
    };
    let loss = |venue, attack| whole_usdc(&trial(venue, attack)["trader_loss"]);
    let gain = |venue, attack| whole_usdc(&trial(venue, attack)["adversary_gain"]);

    let taken = loss("uniswap", "best_sandwich") - loss("uniswap", "none");
    assert!((4_900..=5_000).contains(&taken), "not all of the slippage: {taken}");
    assert!(gain("uniswap", "best_sandwich") > 1_000);

    let (half_spread, sandwich) =
        (loss("fairtradex", "none"), trial("fairtradex", "full_sandwich"));
    assert!((490..=510).contains(&half_spread), "not five basis points: {half_spread}");
    assert_eq!(sandwich["trader_loss"], trial("fairtradex", "none")["trader_loss"]);
    assert_eq!(gain("fairtradex", "full_sandwich"), 0);
    let seen =
        |name, shown| json!({"transaction": name, "shows_trader": shown, "shows_amount": shown});
    assert_eq!(sandwich["seen"], json!([seen("commit", false), seen("reveal", true)]));
    assert_eq!(sandwich["refused"][0]["error"], "WrongPhase");
    assert_eq!(sandwich["refused"][1]["error"], "CommitmentMismatch");

    // The best that orders alone can do is to take the maker's place.
    assert!(loss("fairtradex", "best_sandwich") <= half_spread);
    assert!((450..=half_spread).contains(&gain("fairtradex", "best_sandwich")));

    assert!(loss("fairtradex", "maker_undercuts") < half_spread);
    let guesses = ["maker_guesses_right", "maker_guesses_wrong"].map(|it| gain("fairtradex", it));
    assert!(guesses[0] > half_spread && guesses[1] < 0, "{guesses:?}");
    assert!(guesses[0] + guesses[1] <= 2 * half_spread, "guessing pays: {guesses:?}");
    assert!((1_000..20_000).contains(&whole_usdc(&report["break_even"][0]["cheaper_above"])));

    // More accounts gain nothing more on version 2. On version 1 they take all of the slippage.
    assert_eq!(gain("fairtradex", "coalition"), guesses[0]);
    assert!((4_900..=5_000).contains(&gain("fairtradex", "coalition_on_version_1")));

    let replayed = |case: &str, version: u32| {
        let mut replays = report["coalitions"].as_array().unwrap().iter();
        let replay = replays.find(|it| it["case"] == case && it["version"] == version).unwrap();
        whole_usdc(&replay["coalition_gain"])
    };
    assert!(replayed("knows-side", 1) > 9_000 && replayed("outside-band", 1) > 9_000);
    assert!(replayed("knows-side", 2) == 14 && replayed("outside-band", 2) < 0);
    assert!(replayed("stale-maker", 2) > 500 && replayed("small-bid", 2) > 4_000);
}
