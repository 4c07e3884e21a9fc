use alloy::primitives::U256;
use fairtradex::units::{Scale, UnitError, format_amount, format_width, parse_amount, parse_width};
use fairtradex_auction::{MaxWidth, Price, Tick};

use crate::{assert_has, scale};

#[test]
fn amounts_are_read_exactly() {
    for (text, atoms) in [
        ("0", 0),
        ("2.5", 2_500_000),
        (".5", 500_000),
        ("+7.", 7_000_000),
        ("0.000001000000", 1),
        ("1.5E+3", 1_500_000_000),
        ("1e-6", 1),
        ("340282366920938463463374607431768.211455", u128::MAX),
    ] {
        assert_eq!(parse_amount(text, 6), Ok(atoms), "{text}");
    }
}

#[test]
fn bad_amounts_are_refused_with_their_cause() {
    for text in ["", ".", "e5", "1e", "1,5", "1.2.3", "0x10", "NaN", "--1", "١"] {
        assert!(matches!(parse_amount(text, 6), Err(UnitError::NotANumber { .. })), "{text}");
    }
    let message = |text| parse_amount(text, 6).unwrap_err().to_string();
    assert_has(&message("-1"), "negative");
    assert_has(&message("0.0000001"), "more than 6 decimals");
    assert_has(&message("340282366920938463463374607431768.211456"), "too large");
}

#[test]
fn amounts_are_written_without_needless_zeros() {
    assert_eq!(format_amount(0_u128, 18), "0");
    assert_eq!(format_amount(1_u128, 18), "0.000000000000000001");
    assert_eq!(format_amount(1_200_u128, 0), "1200");
    assert_eq!(format_amount(U256::from(1_200_000_000), 6), "1200");
    assert_eq!(format_amount(-50_i128, 3), "-0.05");
}

#[test]
fn a_tick_becomes_a_ratio_of_atoms() {
    let tick = |text, base, quote| Scale::parse(text, base, quote).map(Scale::tick).ok();
    assert_eq!(tick("0.010", 18, 6), Tick::new(1, 10_u128.pow(14)));
    assert_eq!(tick("0.25", 6, 18), Tick::new(250_000_000_000, 1));
    assert_eq!([tick("0", 18, 6), tick("1e-30", 18, 6), tick("1", 0, 255)], [None; 3]);
}

#[test]
fn a_price_must_be_on_the_tick_and_in_range() {
    assert_eq!(scale().parse_price("1540.50").map(Price::ticks), Ok(154_050));
    assert_eq!(scale().parse_price("2814749767106.55"), Ok(Price::MAX));
    let message = |text| scale().parse_price(text).unwrap_err().to_string();
    assert_has(&message("1540.505"), "the tick (0.01); the next price below is 1540.5");
    assert_has(&message("0"), "below the lowest price");
    assert_has(&message("2814749767106.56"), "the most is 2814749767106.55");
}

#[test]
fn rounding_to_the_tick_sees_the_last_of_many_decimals() {
    let rounded = |text: &str| {
        [scale().price_down(text), scale().price_up(text)].map(|price| price.unwrap().ticks())
    };
    assert_eq!(rounded(&format!("1540.{}1", "0".repeat(200))), [154_000, 154_001]);
    assert_eq!(rounded(&format!("1539.{}", "9".repeat(200))), [153_999, 154_000]);
    assert_eq!(rounded(&format!("1540.{}", "0".repeat(200))), [154_000, 154_000]);
}

#[test]
fn a_price_with_endless_decimals_is_cut_to_twenty_digits() {
    let thirds = Scale::new(Tick::new(1, 3).unwrap(), 0, 0);
    assert_eq!(thirds.format_price(Price::new(4).unwrap()), "1.3333333333333333333");
    assert_eq!(thirds.format_price(Price::new(6).unwrap()), "2");
}

#[test]
fn widths_are_basis_points_or_any() {
    for (text, ppm) in [("0", 0), ("0.65", 65), ("30", 3_000), ("any", u32::MAX)] {
        assert_eq!(parse_width(text), Ok(MaxWidth::from_ppm(ppm)));
        assert_eq!(format_width(MaxWidth::from_ppm(ppm)), text);
    }
    assert_has(&parse_width("0.001").unwrap_err().to_string(), "more than 2 decimals");
    assert_has(&parse_width("42949672.95").unwrap_err().to_string(), "or write any");
}
