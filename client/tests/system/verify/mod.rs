//! Checking an exchange's code, and fetching its proving key.

mod commands;
mod creation;
mod keys;
mod pieces;

use alloy::primitives::{Address, Bytes};
use fairtradex::deployment::{Deployment, Edition};
use fairtradex::progress::Progress;
use fairtradex::verify::{self, Verdict};
use fairtradex::version::Version;
use fairtradex_harness::live::{LiveFixture, LiveSetup};

async fn start(edition: Edition, version: Version) -> LiveFixture {
    LiveFixture::quiet(LiveSetup { version, ..LiveSetup::new(edition) }).await
}

/// The verdict on a deployment of the fixture's version, on its chain.
async fn inspect(fixture: &LiveFixture, deployment: &Deployment) -> Verdict {
    let (chain, version) = (fixture.exchange.chain(), fixture.exchange.version());
    verify::inspect(chain, deployment, version, None, &Progress::default()).await.unwrap()
}

async fn own_verdict(fixture: &LiveFixture) -> Verdict {
    inspect(fixture, fixture.exchange.deployment()).await
}

/// The names of the pieces that are at fault.
fn faulty(verdict: &Verdict) -> Vec<&str> {
    let faulty = verdict.pieces.iter().filter(|piece| piece.fault.is_some());
    faulty.map(|piece| piece.name.as_str()).collect()
}

fn refusal(verdict: &Verdict) -> String {
    verdict.require_known().unwrap_err().to_string()
}

async fn code(fixture: &LiveFixture, address: Address) -> Vec<u8> {
    fixture.exchange.chain().code(address).await.unwrap().to_vec()
}

async fn set_code(fixture: &LiveFixture, address: Address, code: &[u8]) {
    fixture.steer("anvil_setCode", (address, Bytes::copy_from_slice(code))).await;
}
