use std::fs;

use serde::Deserialize;

use crate::{BOOK, HEADER, assert_has, refusal, stdout};

#[derive(Deserialize)]
struct Case {
    name: String,
    args: Vec<String>,
    csv: String,
    expected: Cleared,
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
fn every_model_book_clears_to_the_atom() {
    let cases: Vec<Case> = serde_json::from_str(include_str!("model.json")).unwrap();
    assert_eq!(cases.len(), 51);
    for case in cases {
        let mut args = vec!["clear", "-", "--json"];
        args.extend(case.args.iter().map(String::as_str));
        let cleared: Cleared = serde_json::from_str(&stdout(&args, &case.csv)).unwrap();
        assert_eq!(cleared, case.expected, "{}", case.name);
    }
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
    assert_eq!(json, "{\"price\":null,\"maker\":null,\"fills\":[]}\n");
}

#[test]
fn a_refusal_names_the_file_or_the_flag() {
    let bad_cell = refusal(&["clear", "-"], &BOOK.replace("2.5", "two"));
    assert_has(&bad_cell, "standard input: row 3, column amount");
    assert_has(&refusal(&["clear", "missing.csv"], ""), "cannot open missing.csv");
    assert_has(&refusal(&["clear", "-", "--tick", "0"], ""), "--tick: 0 cannot be the tick");
}
