//! Files that released versions wrote. They are never changed or regenerated: each new version adds a
//! folder, and every folder must keep opening. The journals of makers and deployments, and the
//! relayer's store, are read by tests beside their code.

mod envelopes;
mod vectors;

use std::path::{Path, PathBuf};

use alloy::primitives::{address, b256, uint};
use fairtradex::abi::IFairTraDEX::OrderCommitted;
use fairtradex::auction::{Limit, Price, Side};
use fairtradex::deploy::Config;
use fairtradex::deployment::{Deployment, DeploymentFile, Edition};
use fairtradex::files::Versioned;
use fairtradex::ledger::Ledger;
use fairtradex::version::Version;
use fairtradex::wallet::{Seed, Stage, Wallet, renewal_index};

fn v1() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/v1")
}

fn deployment() -> Deployment {
    Deployment::load(&v1().join("deployment.json")).unwrap()
}

fn wallet() -> (Seed, Wallet) {
    let seed = Seed::load(&v1(), "only-for-this-guide").unwrap();
    let wallet = Wallet::new(&seed, &deployment(), &v1());
    (seed, wallet)
}

#[test]
fn a_version_1_deployment_file_opens() {
    let deployment = deployment();

    assert_eq!((deployment.chain_id, deployment.edition), (412_346, Edition::Stylus));
    assert_eq!(deployment.quote.show(deployment.params.clientEscrow), "10000 USDC");
    assert_eq!(deployment.scale().unwrap().format_tick(), "0.01");
}

#[test]
fn a_deployment_file_is_written_again_as_the_version_that_it_was() {
    for (folder, version) in [("v1", Version::V1), ("v2", Version::V2)] {
        let original = v1().with_file_name(folder).join("deployment.json");
        let (file, copies) =
            (DeploymentFile::load(&original).unwrap(), tempfile::tempdir().unwrap());
        let [stated, unstated] = ["a", "b"].map(|name| copies.path().join(name));

        file.save(&stated).unwrap();
        Deployment::load(&original).unwrap().save(&unstated).unwrap();

        assert_eq!(file.version, version);
        for copy in [stated, unstated] {
            assert_eq!(std::fs::read(copy).unwrap(), std::fs::read(&original).unwrap());
        }
    }
}

#[test]
fn a_version_1_parameter_file_opens() {
    Config::load(&v1().join("parameters.toml")).unwrap();
}

#[test]
fn version_2_renewals_have_the_indices_that_they_had() {
    let renewals = [110, 0x8037_0000, 0x8037_7fff].map(renewal_index);

    assert_eq!(renewals, [Some(0x8037_0000), Some(0x8037_0001), None]);
}

#[test]
fn a_version_1_wallet_opens_with_its_unfinished_orders() {
    let (seed, wallet) = wallet();
    let owner = address!("0xbEe37793F4317Cf23B2F945BF4D7dCe8026425ad");

    let trades = wallet.history(&Ledger::default()).unwrap();

    assert_eq!(seed.account().unwrap().address(), owner);
    assert!(
        trades
            .iter()
            .all(|t| t.stage == Stage::Uncommitted && t.intent.owner == owner && t.intent.renew)
    );
    let mut orders: Vec<_> = trades.iter().map(|trade| trade.intent.order).collect();
    orders.sort_by_key(|order| order.amount);
    let orders: Vec<_> =
        orders.iter().map(|order| (order.side, order.amount, order.limit)).collect();
    let limit = |ticks| Limit::At(Price::new(ticks).unwrap());
    assert_eq!(
        orders,
        [(Side::Buy, 5_000_000_000, limit(154_500)), (Side::Sell, 10_u128.pow(18), limit(153_230))]
    );
}

#[test]
fn version_1_notes_and_memos_are_derived_as_they_were() {
    let (_, wallet) = wallet();
    let commit = OrderCommitted {
        round: 1,
        serial: uint!(0x05ddae714580f4bb08de76fd012172a1a39188c09eec5e1381eaaec70e6f7bc8_U256),
        orderHash: b256!("0xbc234dd98dbacf4358ce1dbb903a1cc2ac214e418a66dd53d381aade2f50dcb5"),
        memo: [
            b256!("0xbe89fa95c9d0cdf1c8d9737eda39799d5d38bfb478115932fd92947c479d6a96"),
            b256!("0xb082ac6bc3b3a2523459471f70c3db3339e7a15e84fb72f1f110b20e89d4de53"),
        ],
    };
    let notes = [110, 111].map(|index| wallet.keys().note(index));
    let mut tree = fairtradex::circuits::Tree::default();
    tree.extend(&notes.each_ref().map(|note| note.leaf())).unwrap();

    let checkpoint = uint!(0x2283bfbcd8512afc1e1e119b58e3c75161822ac7a2566195aebccd3f9d924bb7_U256);
    assert_eq!(tree.root_at(2), Some(checkpoint));
    assert!(notes.iter().any(|note| note.serial() == commit.serial));
    assert!(wallet.keys().open(&commit).is_some());
    assert!(wallet.keys().open(&OrderCommitted { round: 2, ..commit }).is_none());
}
