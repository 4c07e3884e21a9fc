//! The pieces of the Solidity edition. Its constructor cannot see which code its libraries have, and each
//! of them runs with the exchange's storage and tokens.

use std::collections::VecDeque;

use alloy::primitives::{Address, B256, U256};
use fairtradex_circuits::{DEPTH, poseidon};

use super::builds::{SolidityBuild, read_key};
use super::creation::{Creation, code_at};
use super::verdict::{Verdict, require};
use crate::chain::{Chain, ChainError};
use crate::deployment::Deployment;

const EXCHANGE: &str = "FairTraDEX";
const HASHER: &str = "PoseidonT3";
const KEY: &str = "verifying key";
const EMPTY_ROOTS: &str = "empty roots";
/// Starts the code of a data contract, so that it cannot be run.
const STOP: u8 = 0;
/// How many of the deployer's earlier transactions may have created a library.
const NONCES_BACK: u64 = 1_024;

/// Checks the exchange's code, and that of every contract that it leads to.
pub async fn check_pieces(
    chain: &Chain,
    deployment: &Deployment,
    build: &SolidityBuild,
    verdict: &mut Verdict,
) -> Result<(), ChainError> {
    let mut pending = VecDeque::from([(EXCHANGE, deployment.address)]);
    while let Some((name, address)) = pending.pop_front() {
        let code = chain.code(address).await?;
        let data = code.strip_prefix(&[STOP]).unwrap_or_default();
        match name {
            KEY => verdict.key = verdict.record(name, address, read_key(data, deployment.key_hash)),
            EMPTY_ROOTS => {
                let roots = require(data == empty_roots(), "it is not the table of empty subtrees");
                verdict.record(name, address, roots);
            }
            _ => {
                let named = check_contract(deployment, build, name, address, &code);
                pending.extend(verdict.record(name, address, named).unwrap_or_default());
            }
        }
    }
    Ok(())
}

/// Checks one contract's code and immutables, and returns the other contracts that it names.
fn check_contract<'a>(
    deployment: &Deployment,
    build: &'a SolidityBuild,
    name: &str,
    address: Address,
    code: &[u8],
) -> Result<Vec<(&'a str, Address)>, String> {
    let template = build.deployed.get(name).ok_or("no such contract is known")?;
    let mut named = Vec::new();
    for (blank, value) in template.read(code)? {
        let other = Address::from_word(value);
        // A library holds its own address, so that it can refuse a direct call.
        let own = (blank == name).then(|| address.into_word());
        let expected = own.or_else(|| stated(deployment, blank)).unwrap_or_else(|| {
            named.push((piece_named_by(blank), other));
            other.into_word()
        });
        require(value == expected, &format!("its {blank} is not what the deployment states"))?;
    }
    Ok(named)
}

fn piece_named_by(blank: &str) -> &str {
    match blank {
        "POSEIDON" => HASHER,
        "KEY" => KEY,
        "EMPTY_ROOTS" => EMPTY_ROOTS,
        library => library,
    }
}

/// The value that the deployment gives to an immutable of `Instance.sol`.
fn stated(deployment: &Deployment, immutable: &str) -> Option<B256> {
    let p = &deployment.params;
    let number = match immutable {
        "BASE" => return Some(p.base.into_word()),
        "QUOTE" => return Some(p.quote.into_word()),
        "keyHash" => return Some(deployment.key_hash),
        "LEAF_FEES" => return Some(p.note_fees().into()),
        "TICK_NUMERATOR" => p.tickNumerator,
        "TICK_DENOMINATOR" => p.tickDenominator,
        "CLIENT_ESCROW" => p.clientEscrow,
        "MAX_SELL" => p.maxSell,
        "MIN_NOTIONAL" => p.minNotional,
        "MAKER_ESCROW" => p.makerEscrow,
        "RELAYER_FEE" => p.relayerFee,
        "RESOLVER_FEE" => p.resolverFee,
        "NOTE_FEE" => p.noteFee,
        "COMMIT_WINDOW" => p.commitWindow.into(),
        "REVEAL_WINDOW" => p.revealWindow.into(),
        "GRACE_WINDOW" => p.graceWindow.into(),
        "GRACE_BLOCKS" => p.graceBlocks.into(),
        "ORDERS_PER_ROUND" => p.max_orders().into(),
        _ => return None,
    };
    Some(U256::from(number).into())
}

/// The root of an empty subtree of each height.
fn empty_roots() -> Vec<u8> {
    let roots = std::iter::successors(Some(U256::ZERO), |&below| Some(poseidon(below, below)));
    roots.take(DEPTH).flat_map(|root| root.to_be_bytes::<32>()).collect()
}

/// Checks that the exchange's own constructor made it, and that its libraries have never had other code.
///
/// A contract can be created, used and destroyed in one transaction, and `CREATE2` can then put other code
/// at its address. That cannot have happened to a library that was there before the exchange.
pub async fn check_creation(
    chain: &Chain,
    build: &SolidityBuild,
    creation: &Creation,
    verdict: &Verdict,
) -> Result<(), String> {
    let constructor = creation.code.get(..build.creation.bytes).unwrap_or_default();
    require(build.creation.read(constructor).is_ok(), Creation::OTHER_CONSTRUCTOR)?;

    let is_library =
        |name: &str| build.deployed.contains_key(name) && ![EXCHANGE, HASHER].contains(&name);
    for library in verdict.pieces.iter().filter(|piece| is_library(&piece.name)) {
        let mut nonces = (creation.nonce.saturating_sub(NONCES_BACK)..creation.nonce).rev();
        let was_there = nonces.any(|nonce| creation.sender.create(nonce) == library.address)
            || code_at(chain, library.address, creation.block.saturating_sub(1))
                .await
                .is_some_and(|code| !code.is_empty());
        let fault = format!(
            "nothing shows that {} was there before the exchange, so other code may have run in its place",
            library.name
        );
        require(was_there, &fault)?;
    }
    Ok(())
}
