//! Envelopes, and the beacon in a deployment file. tlock-js encrypted the two in `envelopes.hex`, to
//! quicknet's round 1,000.

use std::path::{Path, PathBuf};

use alloy::hex;
use alloy::primitives::{Address, B256, U256};
use fairtradex::abi::{Market, Order, SignedMarket, SignedOrder};
use fairtradex::beacon::{Beacon, Network};
use fairtradex::deployment::{Deployment, DeploymentFile};
use fairtradex::envelope::{self, Envelope, EnvelopeError, Label, SignedReveal};
use fairtradex::files::Versioned;
use fairtradex::reveal::Presence;

const FEE: u128 = 1_000_000_000_000_000;

fn v2(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/v2").join(name)
}

fn beacon() -> Beacon {
    let signature = hex!(
        "b44679b9a59af2ec876b1a6b1ad52ea9b1615fc3982b19576350f93447cb1125e342b73a8dd2bacbe47e4b6b63ed5e39"
    );
    Network::quicknet().verify(1_000, &signature).unwrap()
}

fn order() -> SignedOrder {
    let [serial, leaf] = [0x11, 0x44].map(|byte| U256::from_be_bytes([byte; 32]));
    let (salt, owner) = (B256::repeat_byte(0x55), Address::repeat_byte(0x22));
    let order =
        Order { serial, isBuy: true, amount: 5_000_000_000, limit: 154_500, maxWidth: 5_000, salt };
    SignedOrder { owner, order, newLeaf: leaf, fee: FEE, signature: [0x66; 65].into() }
}

fn market() -> SignedMarket {
    let market = Market {
        bid: 153_900,
        bidSize: 100_000_000_000,
        offer: 154_100,
        offerSize: 65_000_000_000_000_000_000,
        salt: B256::repeat_byte(0x55),
    };
    let maker = Address::repeat_byte(0x33);
    SignedMarket { maker, market, fee: FEE, signature: [0x66; 65].into() }
}

#[test]
fn an_orders_and_a_markets_envelope_open_as_they_did_and_new_ones_open_the_same() {
    let (quicknet, stored) = (Network::quicknet(), std::fs::read_to_string(v2("envelopes.hex")));
    let stored: Vec<Envelope> = stored.unwrap().lines().map(|it| it.parse().unwrap()).collect();
    let reveals = [SignedReveal::Order(order()), SignedReveal::Market(market())];

    assert_eq!(stored.len(), reveals.len());
    for (old, reveal) in stored.into_iter().zip(reveals) {
        for sealed in [old, reveal.seal(&quicknet, 1_000).unwrap()] {
            let label = Label { subject: reveal.subject(), beacon_round: 1_000 };
            assert_eq!(Label::of(&sealed), Ok(label));
            assert_eq!(SignedReveal::open(&quicknet, &beacon(), &sealed).as_ref(), Ok(&reveal));
            let file = envelope::to_age(&quicknet, &sealed).unwrap();
            assert!(file.starts_with(b"age-encryption.org/v1\n-> tlock 1000 52db9ba7"));
        }
    }
}

#[test]
fn the_largest_values_fit_and_one_more_is_refused_by_name() {
    let quicknet = Network::quicknet();
    let sealed = |amount, limit, fee| {
        let terms = Order { amount, limit, ..order().order };
        let reveal = SignedReveal::Order(SignedOrder { order: terms, fee, ..order() });
        let sealed = reveal.seal(&quicknet, 1_000)?;
        SignedReveal::open(&quicknet, &beacon(), &sealed).map(|opened| opened == reveal)
    };

    assert_eq!(sealed((1 << 112) - 1, (1 << 48) - 1, (1 << 96) - 1), Ok(true));
    assert_eq!(sealed(1 << 112, 0, 0), Err(EnvelopeError::TooLarge("amount")));
    assert_eq!(sealed(0, 1 << 48, 0), Err(EnvelopeError::TooLarge("limit")));
    assert_eq!(sealed(0, 0, 1 << 96), Err(EnvelopeError::TooLarge("fee")));
    let contract = SignedReveal::Order(SignedOrder { signature: [1; 130].into(), ..order() });
    assert_eq!(contract.seal(&quicknet, 1), Err(EnvelopeError::NotPlainSignature));
}

#[test]
fn every_beacon_that_is_picked_is_15_seconds_past_the_deadline_and_well_before_the_last_call() {
    let quicknet = Network::quicknet();
    for (deadline, window) in
        (0..3).flat_map(|late| (1..700).map(move |it| (1_800_000_000 + late, it)))
    {
        for (presence, wanted) in [(Presence::Leaves, 15), (Presence::Stays, 15.max(window / 2))] {
            let delay =
                quicknet.time_of(presence.beacon_round(&quicknet, deadline, window)) - deadline;
            let allowed = presence.leaves_time(&quicknet, deadline, window);

            assert!((wanted..wanted + 3).contains(&(delay as u32)), "{window}: {delay}");
            assert!(!allowed || delay + 15 <= window.into(), "{window}: {delay}");
            assert!(allowed || window < 34, "{window}");
        }
    }
}

#[test]
fn a_deployment_file_keeps_its_beacon_even_through_a_program_that_knows_of_none() {
    let (original, copies) = (v2("deployment-with-beacon.json"), tempfile::tempdir().unwrap());
    let [stated, unstated] = ["a", "b"].map(|name| copies.path().join(name));
    let file = DeploymentFile::load(&original).unwrap();

    file.save(&stated).unwrap();
    Deployment::load(&original).unwrap().save(&unstated).unwrap();

    assert_eq!(file.beacon.unwrap().network, Network::quicknet());
    for copy in [stated, unstated] {
        assert_eq!(std::fs::read(copy).unwrap(), std::fs::read(&original).unwrap());
    }
}

#[test]
fn a_beacon_that_was_tampered_with_is_refused_with_the_reason() {
    let text = std::fs::read_to_string(v2("deployment-with-beacon.json")).unwrap();
    for (old, new, complaint) in [
        ("1692803367", "1692893367", "not all of its hash, key, genesis time and period"),
        ("\"period\": 3", "\"period\": 0", "at least one second"),
        ("0x83cf", "0x03cf", "not a compressed point"),
        ("g1-rfc9380", "on-g1", "knows only bls-unchained-g1-rfc9380"),
        ("\"https://relay.example\"", "", "at least one relay"),
        ("https://relay", "ftp://relay", "must be an http"),
    ] {
        let error = DeploymentFile::parse("it", &text.replace(old, new)).unwrap_err();
        assert!(format!("{error:#}").contains(complaint), "{error:#}");
    }
}
