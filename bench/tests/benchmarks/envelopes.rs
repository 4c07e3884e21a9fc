//! `bench envelopes`, on a small round.

use serde_json::Value;

use super::bench;

#[test]
fn the_real_half_of_a_small_round_lands_in_one_transaction_whatever_the_junk() {
    let printed = bench(&["envelopes", "--clients", "6", "--latency", "0", "--json"]).unwrap();

    let report: Value = serde_json::from_str(&printed).unwrap();
    let runs = report["runs"].as_array().unwrap();
    assert_eq!((report["real"].as_u64(), runs.len()), (Some(3), 2));
    assert!(runs.iter().all(|run| run["transactions"] == 1), "{printed}");
}
