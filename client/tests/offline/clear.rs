use std::fs;

use serde::Deserialize;

use crate::{BOOK, CROSSED_BOOK, HEADER, assert_has, refusal, run, stdout};

#[derive(Deserialize)]
struct Case {
    name: String,
    args: Vec<String>,
    csv: String,
    expected: Cleared,
    expected_in_version_1: Option<Cleared>,
}

#[derive(Debug, PartialEq, Deserialize)]
struct Cleared {
    price: Option<String>,
    maker: Option<String>,
    fills: Vec<Fill>,
}

#[derive(Debug, PartialEq, Deserialize)]
struct Fill {
    id: String,
    side: String,
    spent: String,
    received: String,
}

/// The cases were cleared by an independent search over every tick, in exact fractions.
#[test]
fn every_model_book_clears_to_the_atom_under_both_rules() {
    let cases: Vec<Case> = serde_json::from_str(include_str!("model.json")).unwrap();
    let differing = cases.iter().filter(|case| case.expected_in_version_1.is_some());
    assert_eq!((cases.len(), differing.count()), (69, 17));
    for case in cases {
        let in_version_1 = case.expected_in_version_1.as_ref().unwrap_or(&case.expected);
        for (flags, expected) in [(&[][..], &case.expected), (&["--rule", "v1"], in_version_1)] {
            let mut args = [&["clear", "-", "--json"], flags].concat();
            args.extend(case.args.iter().map(String::as_str));
            let cleared: Cleared = serde_json::from_str(&stdout(&args, &case.csv)).unwrap();
            assert_eq!(&cleared, expected, "{} with {flags:?}", case.name);
        }
    }
}

#[test]
fn the_rule_is_version_2s_unless_a_flag_says_otherwise() {
    for (flags, start) in [
        (&[][..], r#"{"price":"1540.77","maker":"tight","rule":"v2","#),
        (&["--rule", "v2"], r#"{"price":"1540.77","maker":"tight","rule":"v2","#),
        (&["--rule", "v1"], r#"{"price":"1694","maker":"tight","rule":"v1","#),
    ] {
        assert_has(&stdout(&[&["clear", "-", "--json"], flags].concat(), CROSSED_BOOK), start);
    }
    let unknown = run(&["clear", "-", "--rule", "v3"], "");
    assert_has(&String::from_utf8_lossy(&unknown.stderr), "possible values: v1, v2");
}

#[test]
fn a_file_gives_a_table_and_a_page() {
    let folder = tempfile::tempdir().unwrap();
    let [book, page] = ["book.csv", "page.html"].map(|name| folder.path().join(name));
    fs::write(&book, BOOK).unwrap();

    let text = stdout(&["clear", book.to_str().unwrap(), "--html", page.to_str().unwrap()], "");
    assert_has(&text, "price   1540.5 quote per base\n");
    assert_has(&text, "market  m1: 1539.5 @ 1540.5, 6.5 bps wide\n");
    assert_has(&text, "alice  client  buy   market");
    assert_has(&fs::read_to_string(page).unwrap(), "<title>book.csv</title>");
}

#[test]
fn a_page_never_overwrites_the_book() {
    let folder = tempfile::tempdir().unwrap();
    let book = folder.path().join("book.csv");
    fs::write(&book, BOOK).unwrap();

    let path = book.to_str().unwrap();
    assert_has(&refusal(&["clear", path, "--html", path], ""), "name a .html file");
    assert_eq!(fs::read_to_string(book).unwrap(), BOOK);
}

#[test]
fn an_empty_book_trades_nothing() {
    let json = stdout(&["clear", "-", "--json"], HEADER);
    assert_eq!(json, "{\"price\":null,\"maker\":null,\"rule\":\"v2\",\"fills\":[]}\n");
}

#[test]
fn a_refusal_names_the_file_or_the_flag() {
    let bad_cell = refusal(&["clear", "-"], &BOOK.replace("2.5", "two"));
    assert_has(&bad_cell, "standard input: row 3, column amount");
    assert_has(&refusal(&["clear", "missing.csv"], ""), "cannot open missing.csv");
    assert_has(&refusal(&["clear", "-", "--tick", "0"], ""), "--tick: 0 cannot be the tick");
}
