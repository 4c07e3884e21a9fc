use std::io;

use fairtradex::book::{BookFile, MAX_CELL_BYTES, MAX_ROW_BYTES, Row};
use fairtradex_auction::{Limit, MaxWidth, Order, Side};

use crate::{BOOK, HEADER, assert_has, read, scale, utf16};

fn error(bytes: impl AsRef<[u8]>) -> String {
    read(bytes).unwrap_err().to_string()
}

#[test]
fn rows_keep_their_order_when_a_makers_sides_are_apart() {
    let rows = "m,maker,sell,65,1541,\na,client,buy,5,market,\nm,maker,buy,900,1539,\n";
    let book = read([HEADER, rows].concat()).unwrap();

    assert_eq!(book.rows(), [Row::Market(0, Side::Sell), Row::Order(0), Row::Market(0, Side::Buy)]);
    assert_eq!(book.rows().iter().map(|&row| book.id(row)).collect::<String>(), "mam");
    let (limit, max_width) = (Limit::Market, MaxWidth::ANY);
    assert_eq!(book.orders(), [Order { side: Side::Buy, amount: 5_000_000, limit, max_width }]);
    assert_eq!((book.markets()[0].bid.ticks(), book.markets()[0].bid_size), (153_900, 900_000_000));
}

#[test]
fn every_unicode_encoding_gives_the_same_book() {
    let text = BOOK.replace("alice", "Zoë 💶");
    let marked = format!("\u{FEFF}{text}");
    assert_eq!(read(&marked).unwrap(), read(&text).unwrap());
    for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        assert_eq!(read(utf16(&marked, bytes)).unwrap(), read(&text).unwrap());
        assert_eq!(read(utf16(&text, bytes)).unwrap(), read(&text).unwrap());
    }
}

#[test]
fn a_spreadsheets_habits_give_the_same_book() {
    let german = BOOK.replace(',', ";").replace('.', ",");
    for variant in [
        format!("```csv\n{BOOK}```\n"),
        format!("sep=;\n{german}"),
        german.replace("5000", "5.000").replace("1539", "1.539"),
        german.replace("100000", "100\u{A0}000"),
        BOOK.replace("5000", "\"5,000\"").replace("100000", "1.00E+05"),
        BOOK.replace(',', "\t"),
        BOOK.replace(',', " , "),
        BOOK.replace("2.5", "\"2,5\""),
        BOOK.replace('\n', "\r"),
        BOOK.replace('\n', "\r\n,,,,,\r\n\r\n"),
        BOOK.replace("bps", "bps,note").replace("any", "any,\"a note,\non two lines\""),
        BOOK.replace(",\n", "\n"),
        BOOK.replace("max_width_bps", "Max width (bps)").replace("client,buy", "CLIENT,Buy"),
        format!("Orders; \"price\" in USDC,,,\n\n{BOOK}"),
    ] {
        assert_eq!(read(&variant).unwrap(), read(BOOK).unwrap(), "{variant}");
    }
}

#[test]
fn a_mark_that_no_other_number_explains_is_ambiguous() {
    let semicolons = HEADER.replace(',', ";");
    assert_has(&error(format!("{semicolons}a;client;buy;1.234;market;")), "\"1.234\" is ambiguous");
    assert_has(
        &error(format!("{HEADER}a,client,buy,\"1,234\",market,")),
        "1234 for the one or 1,2340",
    );

    let amount = |text: String| read(text).unwrap().orders()[0].amount;
    assert_eq!(amount(format!("{HEADER}a,client,buy,1.234,market,")), 1_234_000);
    assert_eq!(amount(format!("{semicolons}a;client;buy;1.234;market;0.5")), 1_234_000);
    let second = "b;client;buy;0,5;market;";
    assert_eq!(amount(format!("{semicolons}a;client;buy;1.234;market;\n{second}")), 1_234_000_000);
}

#[test]
fn another_column_never_turns_a_fraction_into_thousands() {
    let pasted = BOOK.replace(',', ";").replace("2.5", "2,125");
    assert_has(&error(pasted), "row 3, column amount: \"2,125\" is ambiguous");
}

#[test]
fn a_bad_cell_is_named_by_row_and_column() {
    for (row, expected) in [
        (",client,buy,1,market,", "column id: it is empty"),
        ("bob,client,buy,1,market,", "column id: \"bob\" is already used in row 3"),
        ("m1,client,buy,1,market,", "column id: \"m1\" is already used in row 4"),
        ("m1,maker,sell,1,1541,", "column id: \"m1\" is already used in row 4"),
        ("bob,maker,buy,1,1541,", "column id: \"bob\" is already used in row 3"),
        ("x,taker,buy,1,market,", "column role: \"taker\" is not known"),
        ("x,client,bid,1,market,", "column side: \"bid\" is not known"),
        ("x,maker,buy,1,1539,", "column side: maker \"x\" has no sell row"),
        ("x,client,buy,$$5,market,", "column amount: \"$$5\" is not a number"),
        ("x,client,sell,$5,market,", "column amount: \"$5\" is ambiguous, as a sell's amount"),
        (
            "x,client,buy,$5,1540 €,",
            "column price: \"1540 €\" and \"$5\" in row 6 are in different",
        ),
        ("x,client,buy,1,market,$3", "column max_width_bps: \"$3\" is not a number"),
        ("x,client,buy,-5,market,", "column amount: -5 is negative"),
        ("x,client,buy,0.0000001,market,", "column amount: 0.0000001 has more than 6 decimals"),
        ("x,client,sell,6e15,market,", "column amount: 6e15 is too large"),
        (
            "x,client,buy,\"2,5\",market,",
            "column amount: \"2,5\" and \"2.5\" in row 3 use different",
        ),
        ("x,client,buy,1,,", "column price: it is empty"),
        ("x,client,buy,1,1540.001,", "column price: 1540.001 is not a multiple of the tick"),
        ("x,maker,buy,1,market,", "column price: a maker cannot quote at market"),
        ("x,maker,buy,1,1539,30", "column max_width_bps: only a client"),
        ("x,client,buy,1,market,3%", "column max_width_bps: \"3%\" is not a number"),
    ] {
        assert_has(&error([BOOK, row].concat()), &format!("row 6, {expected}"));
    }
    let crossed = error(BOOK.replace("1539.50", "1541"));
    assert_has(&crossed, "row 5, column price: maker \"m1\" bids 1541, above its offer of 1540.5");
}

#[test]
fn row_numbers_count_titles_and_blank_lines() {
    for end in ["\n", "\r\n", "\r"] {
        let text = format!("Title\n\n{HEADER}\n\na,client,buy,x,market,\n").replace('\n', end);
        assert_has(&error(text), "row 6, column amount");
    }
}

#[test]
fn an_unquoted_comma_in_a_number_does_not_shift_the_cells() {
    assert_has(&error([BOOK, "x,client,buy,2,5,1540,30"].concat()), "row 6: it has 7 cells");
    assert_has(&error([BOOK, "x,client,buy,2,5,1540,"].concat()), "row 6: it has 7 cells");
    assert_has(&error(BOOK.replace("5000,market,30", "5,1,1540,")), "row 2: it has 7 cells");
}

#[test]
fn no_order_is_dropped_silently() {
    assert_has(
        &error(["x,client,buy,1,market,\n", BOOK].concat()),
        "row 1: this order stands above",
    );
    let open_quote = BOOK.replace("bps", "bps,note").replace(",30", ",30,\"oops");
    assert_has(&error(open_quote), "row 2: a quote is never closed");
}

#[test]
fn a_file_that_is_no_book_is_refused() {
    assert_has(&error(""), "there is no header");
    assert_has(&error(BOOK.replace("max_width_bps", "width")), "no column max_width_bps");
    assert_has(&error(BOOK.replace("bps", "bps,Price")), "the column price twice");
    assert_has(&error(b"PK\x03\x04"), "save the sheet as CSV");
}

/// [`BOOK`] with these bytes in place of Bob's name.
fn with_id(id: &[u8]) -> Vec<u8> {
    let (before, after) = BOOK.split_once("bob").unwrap();
    [before.as_bytes(), id, after.as_bytes()].concat()
}

#[test]
fn a_western_code_page_is_read_and_the_guess_is_told() {
    for (bytes, id) in
        [(&b"Zo\xEB"[..], "Zoë"), (b"Concei\xE7\xE3o", "Conceição"), (b"O\x92Neil", "O’Neil")]
    {
        let reading = BookFile::read_in(&with_id(bytes)[..], scale(), None).unwrap();
        assert_eq!(reading.book, read(BOOK.replace("bob", id)).unwrap());
        assert_eq!(reading.guessed_id.as_deref(), Some(id));
    }

    let titled = [b"\xC7\xE0\xFF\xE2\xEA\xE8\n", BOOK.as_bytes()].concat();
    let reading = BookFile::read_in(&titled[..], scale(), None).unwrap();
    assert_eq!((reading.book, reading.guessed_id), (read(BOOK).unwrap(), None));
}

#[test]
fn another_code_page_is_refused_until_it_is_named() {
    for (bytes, name, id) in [
        (&b"\xC8\xE2\xE0\xED"[..], "windows-1251", "Иван"),
        (b"\xA3ukasz", "cp1250", "Łukasz"),
        (b"\x93\x63\x92\x86", "shift_jis", "田中"),
    ] {
        assert_has(&error(with_id(bytes)), "row 3: the text is neither UTF-8");
        let reading = BookFile::read_in(&with_id(bytes)[..], scale(), name.parse().ok()).unwrap();
        assert_eq!(reading.book, read(BOOK.replace("bob", id)).unwrap());
        assert_eq!(reading.guessed_id, None);
    }
    let damaged = [BOOK.replace("bob", "Zoë").as_bytes(), b"Jos\xE9,client,buy,1,market,"].concat();
    assert_has(&error(damaged), "row 6: the text is neither UTF-8");
}

#[test]
fn money_may_have_its_currencys_sign() {
    let german = BOOK.replace(',', ";").replace('.', ",");
    for variant in [
        BOOK.replace("5000", "$5000").replace("100000", "\"$100,000.00\""),
        BOOK.replace("1538.00", "\"$ 1,538.00\""),
        german.replace("5000", "5.000,00\u{A0}€").replace("1539,50", "1.539,50 €"),
    ] {
        assert_eq!(read(&variant).unwrap(), read(BOOK).unwrap(), "{variant}");
    }

    let priced = |price| format!("{HEADER}a,client,buy,\"$5,000\",{price},");
    assert_eq!(read(priced("$1540.50")).unwrap().orders()[0].amount, 5_000_000_000);
    assert_has(&error(priced("1540.50")), "\"5,000\" is ambiguous");
}

#[test]
fn input_over_a_limit_is_refused() {
    assert!(read(BOOK.replace("bob", &"b".repeat(MAX_CELL_BYTES))).is_ok());
    let long_cell = BOOK.replace("bob", &"b".repeat(MAX_CELL_BYTES + 1));
    assert_has(&error(long_cell), "row 3, column id: it is longer than the limit of 256 bytes");
    let long_row = [BOOK, &",".repeat(10 * MAX_ROW_BYTES)].concat();
    assert_has(&error(long_row), "row 6: it is longer than the limit of 65536 bytes");
    let endless = BookFile::read(io::repeat(b'x'), scale()).unwrap_err();
    assert_has(&endless.to_string(), "larger than the limit of 256 MiB");
}
