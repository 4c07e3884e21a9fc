//! What others pay for a swap and for joining a private group, on Anvil.

use std::io::Write;
use std::process::{Command, Stdio};

use alloy::primitives::{Address, Bytes, U256};
use alloy::sol_types::SolValue;
use anyhow::{Context, Result};
use fairtradex::chain::Call;
use fairtradex::deployment::Edition;
use fairtradex_harness::contracts::{BASE, QUOTE, TOOLSMITH, created};
use fairtradex_harness::fixture::{self, Fixture, Setup};
use fairtradex_harness::participants::{STRANGER, note};
use serde_json::{Value, json};

use super::figures::{Cost, Tokens};
use crate::pair::{ETH, USDC};
use crate::solo::used;
use crate::uniswap::Router;

/// The size of the group before the insertions.
pub const MEMBERS: u64 = 100_000;
/// An insertion hashes once for each bit that is set in its index, so the mean of a run is taken.
const INSERTIONS: u64 = 128;
const GROUP: &str = "bench/solidity/Group.sol";

alloy::sol! {
    function addMember(uint256 leaf);
}

/// The swap and the insertion.
pub async fn measure(tokens: Tokens) -> Result<(Cost, Cost)> {
    let tokens =
        if tokens == Tokens::Real { fixture::Tokens::Real } else { fixture::Tokens::Plain };
    let fixture =
        Fixture::with_setup(Edition::Solidity, Setup { tokens, ..Setup::default() }).await;
    Ok((swap(&fixture).await?, insertion(&fixture).await?))
}

async fn swap(fixture: &Fixture) -> Result<Cost> {
    let router = Router::v3(fixture).await?;
    router.admit(fixture, STRANGER).await;
    Ok(cost(fixture, router.swap([QUOTE, BASE], 10_000 * USDC, 6 * ETH, STRANGER)).await)
}

async fn insertion(fixture: &Fixture) -> Result<Cost> {
    let code = compile_group(fixture.create("PoseidonT3", &[]).await)?;
    let code = [code.to_vec(), U256::from(MEMBERS).abi_encode()].concat();
    let group = created(&fixture.transact(TOOLSMITH, Call::create(code)).await);

    let mut sum = Cost::default();
    for number in 0..INSERTIONS {
        let one =
            cost(fixture, Call::new(group, addMemberCall { leaf: note(number).leaf() })).await;
        sum = Cost { gas: sum.gas + one.gas, bytes: sum.bytes + one.bytes };
    }
    Ok(Cost { gas: sum.gas / INSERTIONS, bytes: sum.bytes / INSERTIONS })
}

async fn cost(fixture: &Fixture, call: Call) -> Cost {
    Cost { bytes: call.data.len() as u64, gas: used(fixture.transact(STRANGER, call).await) }
}

/// The creation code of `Group`, linked to the library at `poseidon`.
fn compile_group(poseidon: Address) -> Result<Bytes> {
    const POSEIDON: &str = "poseidon-solidity/PoseidonT3.sol";
    const TREE: &str = "@zk-kit/lean-imt.sol/InternalLeanIMT.sol";
    const CONSTANTS: &str = "@zk-kit/lean-imt.sol/Constants.sol";

    let read = |path: &str| {
        std::fs::read_to_string(fairtradex_harness::root().join(path))
            .with_context(|| format!("could not read {path}; run `npm ci`"))
    };
    let mut sources = json!({GROUP: {"content": read(GROUP)?}});
    for import in [POSEIDON, TREE, CONSTANTS] {
        sources[import] = json!({"content": read(&format!("node_modules/{import}"))?});
    }
    let settings = json!({
        "evmVersion": "cancun",
        "optimizer": {"enabled": true},
        "libraries": {POSEIDON: {"PoseidonT3": poseidon}},
        "outputSelection": {GROUP: {"Group": ["evm.bytecode.object"]}},
    });
    let output = solc(&json!({"language": "Solidity", "sources": sources, "settings": settings}))?;
    let code = output["contracts"][GROUP]["Group"]["evm"]["bytecode"]["object"].as_str();
    Ok(code.with_context(|| format!("could not compile {GROUP}: {}", output["errors"]))?.parse()?)
}

fn solc(input: &Value) -> Result<Value> {
    let mut command = Command::new(fairtradex_harness::root().join("contracts/solidity/solc.sh"));
    command.arg("--standard-json").stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut solc = command.spawn().context("could not start solc")?;
    solc.stdin.take().context("solc has no input")?.write_all(input.to_string().as_bytes())?;
    serde_json::from_slice(&solc.wait_with_output()?.stdout).context("solc failed; run `npm ci`")
}
