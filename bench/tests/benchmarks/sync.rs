//! `bench sync`, at its smallest.

use serde_json::Value;

use crate::bench;

#[test]
fn a_wallet_gets_ready_from_a_snapshot_from_its_cache_and_from_the_logs() {
    let output = bench(&["sync", "--notes", "220", "--notes-from-logs", "220", "--json"]).unwrap();

    let output: Value = serde_json::from_str(&output).unwrap();
    let [snapshot, cache, logs] = &output["samples"].as_array().unwrap()[..] else {
        panic!("{output}")
    };
    assert_eq!([&snapshot["from"], &cache["from"], &logs["from"]], ["snapshot", "cache", "logs"]);
    assert_eq!(snapshot["snapshot_bytes"], 220 * 32 + 200 * 36);
}
