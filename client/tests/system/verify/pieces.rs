//! Every piece of every known build, as it was deployed and then changed.

use std::io::{Read, Write};

use alloy::primitives::B256;
use fairtradex::circuits::VerifyingKey;
use fairtradex::deployment::{Deployment, Edition};
use fairtradex::version::Version;
use fairtradex_harness::contracts::artifact;
use fairtradex_harness::{assert_has, on_both_editions};
use serde_json::Value;

use super::{code, faulty, inspect, own_verdict, refusal, set_code, start};

const VERSIONS: [Version; 2] = [Version::V1, Version::V2];

fn pieces(edition: Edition, version: Version) -> Vec<&'static str> {
    let mut pieces = match (edition, version) {
        (Edition::Solidity, _) => vec!["FairTraDEX", "PoseidonT3", "empty roots", "verifying key"],
        (Edition::Stylus, _) => vec!["data contract", "program"],
    };
    pieces.extend(match (edition, version) {
        (_, Version::V1) => &[][..],
        (Edition::Solidity, _) => &["Deposits", "Reveals", "Settlement", "Spends"],
        (Edition::Stylus, _) => &["fragment 1", "fragment 2", "fragment 3"],
    });
    pieces
}

on_both_editions!(
    async fn a_known_build_passes_until_any_piece_is_changed_or_swapped(edition: Edition) {
        for version in VERSIONS {
            let fixture = start(edition, version).await;
            let known = own_verdict(&fixture).await;
            known.require_known().unwrap();
            assert_eq!(known.key, Some(VerifyingKey::development().words()));
            let names = pieces(edition, version);
            assert_eq!(known.pieces.len(), names.len() + 1, "every piece, and the creation");

            for (at, name) in names.iter().enumerate() {
                let address = known.address_of(name).unwrap();
                let original = code(&fixture, address).await;
                let neighbour = known.address_of(names[(at + 1) % names.len()]).unwrap();
                let mut changes = vec![Vec::new(), code(&fixture, neighbour).await];
                for offset in [0, 5, original.len() / 2, original.len() - 2] {
                    changes.push(original.clone());
                    changes.last_mut().unwrap()[offset] ^= 0x04;
                }

                for changed in changes {
                    set_code(&fixture, address, &changed).await;
                    let verdict = own_verdict(&fixture).await;
                    assert!(!verdict.is_known(), "{name} of version {version}");
                    // A fragment means nothing alone, so the whole program is named.
                    let blamed = if name.starts_with("fragment") { "program" } else { name };
                    if *name != "program" {
                        assert!(faulty(&verdict).contains(&blamed), "{name}: {verdict:?}");
                    }
                }
                set_code(&fixture, address, &original).await;
            }
            own_verdict(&fixture).await.require_known().unwrap();
        }
    }

    async fn the_code_must_hold_what_the_deployment_states(edition: Edition) {
        let fixture = start(edition, Version::V2).await;
        let changes: [fn(&mut Deployment); 6] = [
            |it| it.params.noteFee += 1,
            |it| it.params.graceBlocks += 1,
            |it| it.params.tickDenominator += 1,
            |it| it.params.base = it.params.quote,
            |it| it.key_hash = B256::repeat_byte(1),
            |it| {
                let stylus = it.edition == Edition::Stylus;
                it.edition = if stylus { Edition::Solidity } else { Edition::Stylus };
            },
        ];
        for change in changes {
            let mut deployment = fixture.exchange.deployment().clone();
            change(&mut deployment);
            assert_eq!(faulty(&inspect(&fixture, &deployment).await).len(), 1, "{deployment:?}");
        }
    }
);

/// The views read one copy of an immutable, and a payment may read another.
#[tokio::test]
async fn every_copy_of_every_immutable_and_link_is_checked() {
    let descriptions =
        ["crates/sdk/src/verify/v1/solidity.json", "contracts/artifacts/solidity/code.json"];
    for (version, description) in VERSIONS.into_iter().zip(descriptions) {
        let fixture = start(Edition::Solidity, version).await;
        let known = own_verdict(&fixture).await;
        let description = std::fs::read(fairtradex_harness::root().join(description)).unwrap();
        let description: Value = serde_json::from_slice(&description).unwrap();

        let mut tried = 0;
        for (name, template) in description["deployed"].as_object().unwrap() {
            let address = known.address_of(name).unwrap();
            let original = code(&fixture, address).await;
            for (kind, length) in [("immutables", 32), ("links", 20)] {
                for (blank, offsets) in template[kind].as_object().unwrap() {
                    let offsets: Vec<usize> = serde_json::from_value(offsets.clone()).unwrap();
                    let last = &offsets[offsets.len() - 1..];
                    for (copies, byte) in [(&offsets[..], length - 1), (&offsets, 0), (last, 19)] {
                        let mut changed = original.clone();
                        copies.iter().for_each(|offset| changed[offset + byte] ^= 1);
                        set_code(&fixture, address, &changed).await;
                        assert!(!own_verdict(&fixture).await.is_known(), "{blank} of {name}");
                    }
                    tried += 1;
                }
            }
            set_code(&fixture, address, &original).await;
        }
        assert!(tried > 21, "the exchange alone has 21 immutables");
    }
}

#[tokio::test]
async fn only_the_project_hash_is_left_out_and_decompression_is_bounded() {
    let fixture = start(Edition::Stylus, Version::V2).await;
    let mut wasm = Vec::new();
    let committed = artifact("stylus/exchange.bin");
    brotli::Decompressor::new(&committed[4..], 4096).read_to_end(&mut wasm).unwrap();
    let program = |wasm: &[u8]| {
        let mut writer = brotli::CompressorWriter::new(vec![0xEF, 0xF0, 0, 0], 4096, 0, 22);
        writer.write_all(wasm).unwrap();
        writer.into_inner()
    };
    let with_section = |name: &[u8; 12]| [&wasm[..], b"\x00\x2d\x0c", name, &[7; 32]].concat();
    let address = fixture.exchange.deployment().address;

    set_code(&fixture, address, &program(&with_section(b"project_hash"))).await;
    assert_eq!(faulty(&own_verdict(&fixture).await), ["creation"]);

    for (code, cause) in [
        (program(&with_section(b"project_hush")), "not the known code"),
        (program(&vec![0; 4 << 20]), "larger than any Stylus program"),
        (vec![0xEF, 0xF0, 0, 0, 0x11, 30, 0xff, 0xff], "does not decompress"),
        ([&[0xEF, 0xF0, 2, 0, 0, 0, 0, 1][..], &[9; 100]].concat(), "not the known code"),
    ] {
        set_code(&fixture, address, &code).await;
        assert_has(&refusal(&own_verdict(&fixture).await), cause);
    }
}
