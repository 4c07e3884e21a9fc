//! What `bench mev` finds for one order, on real contracts.

use serde_json::{Value, json};

use crate::bench;

#[test]
fn a_sandwich_pays_on_uniswap_and_takes_nothing_from_a_sealed_order() {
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

    assert!(loss("fairtradex", "maker_undercuts") < half_spread);
    let guesses = ["maker_guesses_right", "maker_guesses_wrong"].map(|it| gain("fairtradex", it));
    assert!(guesses[0] > half_spread && guesses[1] < 0, "{guesses:?}");
    assert!(guesses[0] + guesses[1] <= 2 * half_spread, "guessing pays: {guesses:?}");
    assert!((1_000..20_000).contains(&whole_usdc(&report["break_even"][0]["cheaper_above"])));
}
