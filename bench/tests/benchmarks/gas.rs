//! What `bench gas` makes of saved figures.

use serde_json::{Value, json};
use tempfile::NamedTempFile;

use crate::bench;

/// Rounds of 128 one-off clients who pay `commit` on Stylus, and 90,000 on Solidity.
fn figures(commit: u64) -> Value {
    let cost = json!({"gas": 120_000, "bytes": 100});
    let round = |target, commit| {
        json!({
            "target": target, "clients": 128, "kind": "one_off", "largest": cost,
            "gas": {"commit": commit, "client_total": 300_000}, "bytes": {},
        })
    };
    json!({
        "version": 1, "rounds": [round("stylus_cached", commit), round("solidity", 90_000)],
        "uniswap_v3_swap": cost, "semaphore_insertion": cost, "growth": [],
    })
}

fn save(figures: &Value) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, figures.to_string()).unwrap();
    file
}

fn show(figures: &Value, flags: &[&str]) -> Result<String, String> {
    bench(&[&["gas", "--from", save(figures).path().to_str().unwrap()], flags].concat())
}

fn check(before: &Value, now: &Value) -> Result<String, String> {
    show(now, &["--check", "--snapshot", save(before).path().to_str().unwrap()])
}

#[test]
fn the_check_passes_noise_and_fails_a_rise() {
    check(&figures(80_000), &figures(80_100)).unwrap();
    let error = check(&figures(80_000), &figures(81_000)).unwrap_err();
    assert!(error.contains("commit rose from 80000 to 81000"), "{error}");
}

#[test]
fn the_check_fails_a_budget_only_when_it_is_newly_missed() {
    check(&figures(95_001), &figures(95_002)).unwrap();
    let error = check(&figures(95_000), &figures(95_001)).unwrap_err();
    assert!(error.contains("commit now misses its budget of 95000"), "{error}");
}

#[test]
fn the_check_fails_a_round_that_the_snapshot_lacks() {
    let mut before = figures(80_000);
    before["rounds"][0]["clients"] = json!(8);
    assert!(check(&before, &figures(80_000)).unwrap_err().contains("not in the snapshot"));
}

#[test]
fn a_transaction_over_arbitrums_limits_fails_the_run() {
    for (field, amount) in [("gas", 32_000_001), ("bytes", 95_000)] {
        let mut figures = figures(80_000);
        figures["rounds"][1]["largest"][field] = json!(amount);
        assert!(show(&figures, &[]).unwrap_err().contains("too large for Arbitrum"));
    }
}

#[test]
fn the_cheaper_edition_is_named() {
    assert!(show(&figures(80_000), &[]).unwrap().contains("Stylus 10,000"));
    assert!(show(&figures(91_000), &[]).unwrap().contains("Solidity 1,000"));
}

#[test]
fn printed_json_gives_the_same_tables_and_a_chart() {
    let printed = serde_json::from_str(&show(&figures(80_000), &["--json"]).unwrap()).unwrap();
    let chart = NamedTempFile::new().unwrap();
    let again = show(&printed, &["--chart", chart.path().to_str().unwrap()]);
    assert_eq!(again.unwrap(), show(&figures(80_000), &[]).unwrap());
    assert!(std::fs::read_to_string(chart).unwrap().contains("Uniswap v3 swap"));
}

#[test]
fn figures_of_another_version_are_refused() {
    assert!(show(&json!({"version": 2}), &[]).unwrap_err().contains("its version is not 1"));
}

#[test]
fn real_tokens_are_named_and_not_held_to_the_budgets() {
    let mut figures = figures(80_000);
    assert!(show(&figures, &[]).unwrap().contains("MISSED"));

    figures["tokens"] = json!("real");

    let shown = show(&figures, &[]).unwrap();
    assert!(shown.contains("USDC and WETH") && !shown.contains("MISSED"), "{shown}");
}
