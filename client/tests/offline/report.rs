use fairtradex::book::{BookFile, Row};
use fairtradex::report::Report;
use fairtradex_auction::{Fill, Price, Rule};
use serde_json::{Value, json};

use crate::{BOOK, CROSSED_BOOK, HEADER, assert_has, read, scale};

fn report(csv: &str) -> Report {
    Report::clear_under(Rule::V2, read(csv).unwrap()).unwrap()
}

fn outcomes(rows: &str) -> Vec<Value> {
    let json = json!(report(&[HEADER, rows].concat()));
    json["fills"].as_array().unwrap().iter().map(|fill| fill["outcome"].clone()).collect()
}

#[test]
fn each_order_says_why_it_traded_as_it_did() {
    let with_makers = "a,client,buy,5000,market,\n b,client,buy,10,1540,\n c,client,buy,10,1500,
        d,client,buy,10,market,1\n m,maker,buy,900,1539,\n m,maker,sell,1,1540,
        w,maker,buy,900,1530,\n w,maker,sell,1,1550,";
    let (limit, wide) = ("limit_not_met", "market_too_wide");
    let expected = ["rationed", "outranked", limit, wide, limit, "filled", "lost", "lost"];
    assert_eq!(outcomes(with_makers), expected);
    assert_eq!(outcomes("a,client,buy,1,market,\nb,client,sell,1,9,"), ["no_market", "no_trade"]);
}

#[test]
fn a_crossed_book_is_explained_by_the_rule_that_cleared_it() {
    let (old, new) = (Report::clear(read(CROSSED_BOOK).unwrap()).unwrap(), report(CROSSED_BOOK));
    let honest = |report: &Report| [1, 2].map(|row| json!(report)["fills"][row]["outcome"].clone());
    assert_eq!((old.rule(), new.rule()), (Rule::V1, Rule::V2));
    assert_eq!(honest(&old), ["lost", "lost"]);
    assert_eq!(honest(&new), ["limit_not_met", "rationed"]);

    assert_has(&old.to_string(), "rule    v1: only the winning market and sides that cross it");
    assert_has(&new.to_string(), "rule    v2: markets cross, so every market is in the book");
    assert_has(&old.html(""), "market lost");
    assert!(!new.html("").contains("market lost"));
    assert_has(&new.html(""), "Cleared by rule v2: markets cross");
}

#[test]
fn a_result_from_a_chain_equals_the_offline_one_only_under_the_same_rule() {
    let cleared = report(CROSSED_BOOK);
    let given = |rule| {
        let mut fills = cleared.fills().iter();
        let fill = |_| *fills.next().unwrap();
        Report::new_under(rule, cleared.book().clone(), Some(1), cleared.price(), fill)
    };
    assert_eq!(given(Rule::V2), cleared);
    assert_ne!(given(Rule::V1), cleared);
}

#[test]
fn given_fills_are_reported_as_given_inside_a_larger_object() {
    #[derive(serde::Serialize)]
    struct Round {
        round: u64,
        #[serde(flatten)]
        report: Report,
    }
    let file = read(BOOK).unwrap();
    let makers = ["0xA", "0xB"].map(|id| (id.into(), file.markets()[0]));
    let book = BookFile::new(scale(), [("0xC".into(), file.orders()[0])], makers);
    let fill = |row| Fill { spent: u128::from(row == Row::Order(0)), received: 0 };

    let json = json!(Round { round: 7, report: Report::new(book, Some(1), Price::new(5), fill) });
    assert_eq!(
        [&json["round"], &json["price"], &json["maker"]],
        [&json!(7), &json!("0.05"), &json!("0xB")]
    );
    assert_eq!(json["fills"][0]["spent"], "0.000001");
    assert_eq!([&json["fills"][2]["id"], &json["fills"][2]["side"]], ["0xA", "sell"]);
}

#[test]
fn users_text_cannot_steer_a_terminal() {
    let report =
        report(&BOOK.replace("m1", "\"m\u{1B}[2J\n\u{202E}1\"")).with_symbols("\u{7}", "$");
    let text = report.to_string();
    assert_has(&text, r"market  m\u{1b}[2J\n\u{202e}1:");
    assert!(text.chars().all(|c| c == '\n' || c == ' ' || c.is_ascii_graphic()));
}

#[test]
fn users_text_stays_text_on_the_page() {
    let report = report(&BOOK.replace("m1", "<script>1")).with_symbols("<script>2", "<script>3");
    let page = report.html("<script>4");
    assert!(!page.contains("<script"));
    (1..=4).for_each(|n| assert_has(&page, &format!("&lt;script&gt;{n}")));
}

#[test]
fn the_page_has_curves_fills_and_reasons() {
    let page = report(BOOK).html("Round 1");
    for part in
        ["<polyline", "<circle", "<dd>1540.5</dd>", "3.2456994482310938", "beyond this limit"]
    {
        assert_has(&page, part);
    }
    assert!(!page.contains("src=") && !page.contains("href="));
    assert_has(&report(HEADER).html(""), "The book is empty.");
}

#[test]
fn the_page_of_a_huge_book_stays_small() {
    let row = |i: usize| format!("c{i},client,{},1,{},\n", ["buy", "sell"][i % 2], 100_000 + i);
    let page = report(&(HEADER.to_owned() + &(0..20_000).map(row).collect::<String>())).html("");
    assert_has(&page, "The first 4096 of 20000 rows.");
    assert!(page.len() < 3_000_000);
}
