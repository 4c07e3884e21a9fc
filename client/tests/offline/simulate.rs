use std::fs;

use serde_json::Value;

use crate::{assert_has, refusal, stdout};

fn simulate(args: &str) -> String {
    stdout(
        &["simulate", "--rounds", "96"].into_iter().chain(args.split(' ')).collect::<Vec<_>>(),
        "",
    )
}

/// Some columns of each of an experiment's rows.
fn rows<const N: usize>(experiment: &str, flags: &str, columns: [&str; N]) -> Vec<[f64; N]> {
    let json: Value =
        serde_json::from_str(&simulate(&format!("{experiment} {flags} --json"))).unwrap();
    let row = |row: &Value| columns.map(|name| row[name].as_str().unwrap().parse().unwrap());
    json[experiment]["rows"].as_array().unwrap().iter().map(row).collect()
}

#[test]
fn a_lone_maker_centres_on_the_fair_price_at_the_maximum_width() {
    let columns = ["width_bps", "centre_bps", "profit_per_round"];
    let rows = rows("lone-maker", "--max-width 60 --clients 1", columns);
    let [width, centre, profit] = *rows.iter().max_by(|a, b| a[2].total_cmp(&b[2])).unwrap();

    assert_eq!([width, centre], [60.0, 0.0]);
    // Half the width, on an order of 5,000 on average.
    assert!((10.0..20.0).contains(&profit), "{profit}");
    assert!(rows.contains(&[61.0, 0.0, 0.0]));
}

#[test]
fn a_second_maker_drives_the_spread_to_a_tick_or_two() {
    let rows = rows("competition", "--makers 2", ["spread_ticks", "width_bps", "filled_percent"]);
    assert!((29.9..=30.0).contains(&rows[0][1]), "{rows:?}");
    assert!((1.0..=2.0).contains(&rows[1][0]) && rows[1][2] > 99.9, "{rows:?}");
}

#[test]
fn informed_clients_keep_the_width_open_or_the_makers_out() {
    let columns = ["width_bps", "filled_percent"];
    let [width, _] = rows("competition", "--makers 2 --informed 30", columns)[1];
    assert!((2.0..25.0).contains(&width), "{width}");
    let [_, filled] = rows("competition", "--makers 2 --informed 100 --volatility 100", columns)[1];
    assert_eq!(filled, 0.0);
}

#[test]
fn guessing_pays_less_with_more_notes_and_far_less_beside_a_rival() {
    let rows = rows("guessing", "--notes 512", ["notes", "gain_bps", "rival_gain_bps"]);
    let ([8.0, few, rivalled], [512.0, many, _]) = (rows[0], rows[3]) else { panic!("{rows:?}") };
    assert!(few > 100.0 && many < few / 10.0 && rivalled < few / 20.0, "{rows:?}");
}

#[test]
fn the_seed_decides_the_result() {
    assert_eq!(simulate("lone-maker --seed 5"), simulate("lone-maker --seed 5"));
    assert_ne!(simulate("lone-maker --seed 5"), simulate("lone-maker --seed 6"));
}

#[test]
fn all_experiments_fit_one_csv_and_draw_their_charts() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().to_str().unwrap();
    let csv = stdout(&["simulate", "--rounds", "8", "--csv", "--svg", path], "");

    let records = csv::Reader::from_reader(csv.as_bytes()).into_records();
    let mut names: Vec<_> = records.map(|record| record.unwrap()[0].to_owned()).collect();
    names.dedup();
    assert_eq!(names, ["lone-maker", "competition", "guessing"]);
    for name in ["lone-maker-width", "lone-maker-centre", "competition", "guessing"] {
        assert_has(&fs::read_to_string(format!("{path}/{name}.svg")).unwrap(), "<polyline");
    }
}

#[test]
fn a_parameter_out_of_range_is_refused() {
    for (flag, value, expected) in [
        ("--makers", "0", "makers must be from 1 to 16"),
        ("--clients", "0", "clients must be from 1 to 2048"),
        ("--rounds", "999999999", "rounds must be from 1 to 500000"),
        ("--notes", "7", "each client needs a note"),
        ("--max-width", "any", "at most 1000 bps"),
        ("--volatility", "NaN", "volatility must be"),
        ("--informed", "101", "informed share must be"),
        ("--price", "0.5", "change the tick"),
        ("--order-size", "0", "order size must be"),
    ] {
        assert_has(&refusal(&["simulate", flag, value], ""), expected);
    }
}
