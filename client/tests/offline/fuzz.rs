//! Seeded mutation fuzzing. `FUZZ_CASES` and `FUZZ_SEED` make a longer or another run.

use std::env;

use alloy::primitives::U512;
use fairtradex::book::{BookFile, Row};
use fairtradex::report::Report;
use fairtradex::units::{Scale, format_amount, format_width, parse_amount, parse_width};
use fairtradex_auction::{Limit, Order, Price, Rule, Side, Tick};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng as Random;

use crate::{BOOK, CROSSED_BOOK, read, scale, utf16};

const NUMBERS: [&str; 6] =
    ["0", "1540.25", ".000001", "12e-3", "42949672.94", "340282366920938463463374607431768211455"];
const SPLICES: [&str; 24] = [
    "0",
    "1",
    "9",
    "000",
    "99999999",
    ".",
    ",",
    ";",
    "\t",
    "\"",
    "\n",
    "\r",
    " ",
    "-",
    "e",
    "E+9",
    "\0",
    "\u{A0}",
    "\u{FEFF}",
    "é",
    "<x>",
    "any",
    "market",
    "\nz,client,sell,3,1539,\n",
];

/// Runs cases that say whether their input was accepted, and sees that enough of them are.
fn fuzz(mut case: impl FnMut(&mut Random) -> bool) {
    let setting = |name, default: u64| env::var(name).map_or(default, |text| text.parse().unwrap());
    let (seed, cases) = (setting("FUZZ_SEED", 0), setting("FUZZ_CASES", 2_000));
    let mut random = Random::seed_from_u64(seed);
    let accepted = (0..cases).filter(|_| case(&mut random)).count() as u64;
    assert!(accepted > cases / 50, "only {accepted} of {cases} inputs were accepted");
}

fn mutate(random: &mut Random, mut bytes: Vec<u8>) -> Vec<u8> {
    for _ in 0..random.gen_range(1..=3) {
        let start = random.gen_range(0..=bytes.len());
        let end = bytes.len().min(start + random.gen_range(0..3));
        let patch = match random.gen_range(0..8) {
            0 => vec![random.r#gen()],
            1 => Vec::new(),
            2 => bytes[random.gen_range(0..=start)..end].to_vec(),
            _ => SPLICES.choose(random).unwrap().as_bytes().to_vec(),
        };
        bytes.splice(start..end, patch);
    }
    bytes
}

fn number(random: &mut Random) -> String {
    let seed = NUMBERS.choose(random).unwrap().as_bytes().to_vec();
    String::from_utf8_lossy(&mutate(random, seed)).into()
}

/// A number from 1 to 2^bits − 1, with every length as likely.
fn magnitude(random: &mut Random, bits: u32) -> u128 {
    (random.r#gen::<u128>() >> (128 - random.gen_range(1..=bits))).max(1)
}

#[test]
fn amounts_and_widths_agree_with_the_float_parser_and_round_trip() {
    fuzz(|random| {
        let (text, decimals) = (number(random), random.gen_range(0..=24));
        if let Ok(width) = parse_width(&text) {
            assert_eq!(parse_width(&format_width(width)), Ok(width), "{text:?}");
        }
        let Ok(atoms) = parse_amount(&text, decimals) else { return false };
        let written = format_amount(atoms, decimals);
        assert_eq!(written.parse::<f64>().unwrap(), text.trim().parse::<f64>().unwrap());
        assert_eq!(parse_amount(&written, decimals), Ok(atoms), "{text:?}");
        true
    });
}

#[test]
fn any_tick_that_is_accepted_writes_prices_that_read_back() {
    fuzz(|random| {
        let (text, base) = (number(random), random.r#gen::<u8>());
        let quote = base.wrapping_sub(random.gen_range(0..24));
        let Ok(scale) = Scale::parse(&text, base, quote) else { return false };
        assert_eq!(Scale::parse(&scale.format_tick(), base, quote), Ok(scale), "{text:?}");
        let price = Price::new(magnitude(random, 48) as u64).unwrap();
        assert_eq!(scale.parse_price(&scale.format_price(price)), Ok(price), "{text:?}");
        true
    });
}

#[test]
fn rounding_to_any_tick_agrees_with_wide_division() {
    fuzz(|random| {
        let tick = Tick::new(magnitude(random, 80), magnitude(random, 112)).unwrap();
        let [base, quote, places] = [24, 24, 50].map(|most| random.gen_range(0..=most));
        let (scale, digits) = (Scale::new(tick, base, quote), magnitude(random, 128));
        let ten = |power: u8| U512::from(10).pow(U512::from(power));
        let above = U512::from(digits) * U512::from(tick.denominator()) * ten(quote);
        let below = U512::from(tick.numerator()) * ten(base + places);
        let price = |ticks: U512| u64::try_from(ticks).ok().and_then(Price::new);

        let text = format_amount(digits, places);
        assert_eq!(scale.price_down(&text).ok(), price(above / below), "{text} at {scale:?}");
        assert_eq!(scale.price_up(&text).ok(), price(above.div_ceil(below)), "{text} at {scale:?}");
        let Some(price) = price(above / below) else { return false };
        assert_eq!(scale.price_up(&scale.format_price(price)), Ok(price), "{scale:?}");
        true
    });
}

#[test]
fn a_mutated_book_is_refused_or_reads_the_same_however_it_is_saved() {
    let german = BOOK.replace(',', ";").replace('.', ",").replace("5000", "5.000");
    let seeds = [BOOK.into(), CROSSED_BOOK.into(), german.into(), utf16(BOOK, u16::to_le_bytes)];
    fuzz(|random| {
        let seed = seeds.choose(random).unwrap().clone();
        let bytes = mutate(random, seed);
        let book = match read(&bytes) {
            Ok(book) => book,
            Err(error) => {
                assert!(!error.to_string().contains(char::is_control), "{error:?}");
                return false;
            }
        };
        assert_eq!(read(save(random, &book)).unwrap(), book, "{bytes:?}");

        let report =
            Report::clear_under(*[Rule::V1, Rule::V2].choose(random).unwrap(), book).unwrap();
        let rows = report.book().rows().len();
        assert_eq!(serde_json::json!(report)["fills"].as_array().unwrap().len(), rows);
        assert!(report.to_string().lines().count() <= rows + 6, "{bytes:?}");
        assert!(!report.html("").contains("<x>"), "{bytes:?}");
        true
    });
}

/// The book as some spreadsheet would save it.
fn save(random: &mut Random, book: &BookFile) -> Vec<u8> {
    let mark = *[".", ","].choose(random).unwrap();
    let mut columns = [0, 1, 2, 3, 4, 5];
    columns.shuffle(random);
    let mut writer = csv::WriterBuilder::new()
        .delimiter(*b",;\t".choose(random).unwrap())
        .terminator(*[csv::Terminator::CRLF, csv::Terminator::Any(b'\r')].choose(random).unwrap())
        .from_writer("\u{FEFF}A title\n\n".as_bytes().to_vec());
    let header = ["ID", "Role", "Side", "Amount", "Price", "Max width bps"];
    writer.write_record(columns.map(|column| header[column])).unwrap();
    for &row in book.rows() {
        let order = book.order(row);
        // Four decimals cannot be a group of thousands.
        let number = |text: String| {
            text.split_once('.').map_or(text.clone(), |(a, b)| format!("{a}{mark}{b:0<4}"))
        };
        let cells = [
            book.id(row).into(),
            if matches!(row, Row::Order(_)) { "Client" } else { "Maker" }.into(),
            if order.side == Side::Buy { "BUY" } else { "SELL" }.into(),
            number(format_amount(order.amount, scale().decimals(order.side))),
            match order.limit {
                Limit::Market => "Market".into(),
                Limit::At(price) => number(scale().format_price(price)),
            },
            number(format_width(order.max_width)),
        ];
        writer.write_record(columns.map(|column| &cells[column])).unwrap();
    }
    let text = String::from_utf8(writer.into_inner().unwrap()).unwrap();
    if random.r#gen() { utf16(&text, u16::to_be_bytes) } else { text.into() }
}

#[test]
fn packed_orders_that_unpack_pack_to_the_same_bytes() {
    fuzz(|random| {
        let fill = *[0, 1, 0xFF].choose(random).unwrap();
        let bytes =
            std::array::from_fn(|_| if random.gen_bool(0.3) { random.r#gen() } else { fill });
        let unpacked = Order::unpack(&bytes);
        assert_eq!(
            unpacked.map(|(owner, order)| order.pack(owner)),
            (bytes[20] <= 1).then_some(bytes)
        );
        unpacked.is_some()
    });
}
