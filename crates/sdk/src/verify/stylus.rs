//! The pieces of the Stylus edition: the program, whole or in fragments behind a root, and its data contract.

use std::io::Read;

use alloy::primitives::{Address, U256};
use alloy::sol_types::SolValue;
use fairtradex_protocol::version::Version;

use super::builds::{OTHER_CODE, StylusBuild, read_key, sha256};
use super::creation::Creation;
use super::verdict::{Verdict, require};
use crate::chain::{Chain, ChainError};
use crate::deployment::Deployment;

/// The last byte of this prefix, and of the root's, says that brotli used no dictionary.
const WHOLE: [u8; 4] = [0xEF, 0xF0, 0x00, 0x00];
const FRAGMENT: [u8; 3] = [0xEF, 0xF0, 0x01];
const ROOT: [u8; 4] = [0xEF, 0xF0, 0x02, 0x00];
/// Arbitrum's limits.
const MAX_FRAGMENTS: usize = 4;
const MAX_WASM_BYTES: usize = 256 * 1024;
/// How the custom section starts that cargo-stylus appends. The 32 bytes that follow depend on the folder
/// of the build, and are never run.
const PROJECT_HASH: &[u8] = b"\x00\x2d\x0cproject_hash";
/// The first seven bits of a brotli stream that may ask for a window of up to a gigabyte.
const LARGE_WINDOW: u8 = 0x11;

/// Whether `wasm` is the program that this release deploys, with or without a project hash.
pub fn is_known_program(wasm: &[u8]) -> bool {
    sha256(without_project_hash(wasm)) == StylusBuild::of(Version::LATEST).wasm_sha256
}

/// Creation code that returns `code` as it is: a fragment, a root or a whole program. It is cargo-stylus's.
pub fn creation_code(code: &[u8]) -> Vec<u8> {
    const PUSH32: u8 = 0x7f;
    // DUP1, PUSH1 43, PUSH1 0, CODECOPY, PUSH1 0, RETURN, and a version.
    const COPY_AND_RETURN: [u8; 10] = [0x80, 0x60, 43, 0x60, 0, 0x39, 0x60, 0, 0xf3, 0];
    [&[PUSH32][..], &U256::from(code.len()).abi_encode(), &COPY_AND_RETURN, code].concat()
}

/// Checks the program whose account has `code`, and its data contract.
pub async fn check_pieces(
    chain: &Chain,
    deployment: &Deployment,
    build: &StylusBuild,
    code: &[u8],
    verdict: &mut Verdict,
) -> Result<(), ChainError> {
    let wasm = match root_of(code) {
        Some((length, fragments)) => {
            let compressed = join(chain, fragments, verdict).await?;
            decompress(&compressed).and_then(|wasm| {
                require(wasm.len() == length, "its root states another length").map(|()| wasm)
            })
        }
        None => code.strip_prefix(&WHOLE).ok_or_else(|| OTHER_CODE.to_owned()).and_then(decompress),
    };
    let hash = wasm.map(|wasm| sha256(without_project_hash(&wasm)));
    verdict.wasm_sha256 = hash.as_ref().ok().copied();
    let known = hash.and_then(|hash| require(hash == build.wasm_sha256, OTHER_CODE));
    if verdict.record("program", deployment.address, known).is_some() {
        // The program works this address out, so nothing in its storage can point it elsewhere.
        let address = deployment.address.create(1);
        let key = check_data(deployment, build, &chain.code(address).await?);
        verdict.key = verdict.record("data contract", address, key);
    }
    Ok(())
}

/// Checks that creating the account did nothing but give it `code`. The program's own constructor is
/// called afterwards, and is part of that code.
pub fn check_creation(creation: &Creation, code: &[u8]) -> Result<(), String> {
    require(creation.code == creation_code(code), Creation::OTHER_CONSTRUCTOR)
}

/// The length of the WASM and the fragments' addresses, if `code` is a root.
fn root_of(code: &[u8]) -> Option<(usize, &[[u8; 20]])> {
    let (length, addresses) = code.strip_prefix(&ROOT)?.split_first_chunk()?;
    let (fragments, rest) = addresses.as_chunks();
    let fits = rest.is_empty() && fragments.len() <= MAX_FRAGMENTS;
    fits.then_some((u32::from_be_bytes(*length) as usize, fragments))
}

async fn join(
    chain: &Chain,
    fragments: &[[u8; 20]],
    verdict: &mut Verdict,
) -> Result<Vec<u8>, ChainError> {
    let mut compressed = Vec::new();
    for (number, address) in (1..).zip(fragments.iter().map(Address::from)) {
        let code = chain.code(address).await?;
        let part = code.strip_prefix(&FRAGMENT).ok_or_else(|| "it is not a fragment".to_owned());
        compressed.extend(
            verdict.record(&format!("fragment {number}"), address, part).unwrap_or_default(),
        );
    }
    Ok(compressed)
}

fn decompress(compressed: &[u8]) -> Result<Vec<u8>, String> {
    const INVALID: &str = "it does not decompress";
    require(compressed.first().is_some_and(|first| first & 0x7f != LARGE_WINDOW), INVALID)?;
    let mut wasm = Vec::new();
    let reader = brotli_decompressor::Decompressor::new(compressed, 4096);
    require(reader.take(MAX_WASM_BYTES as u64 + 1).read_to_end(&mut wasm).is_ok(), INVALID)?;
    require(wasm.len() <= MAX_WASM_BYTES, "it is larger than any Stylus program").map(|()| wasm)
}

fn without_project_hash(wasm: &[u8]) -> &[u8] {
    let before_hash = wasm.split_last_chunk::<32>().map(|(before, _)| before);
    before_hash.and_then(|before| before.strip_suffix(PROJECT_HASH)).unwrap_or(wasm)
}

/// The data contract holds the code that takes a deposit, the parameters, the verifying key and
/// Poseidon's tables. Returns the key.
fn check_data(
    deployment: &Deployment,
    build: &StylusBuild,
    code: &[u8],
) -> Result<[U256; 22], String> {
    let rest = code.strip_prefix(&build.data_prefix[..]).ok_or(OTHER_CODE)?;
    let rest = rest
        .strip_prefix(deployment.params.abi_encode().as_slice())
        .ok_or("it holds other parameters than the deployment states")?;
    let (key, tables) = rest.split_at_checked(22 * 32).ok_or(OTHER_CODE)?;
    require(sha256(tables) == build.tables_sha256, "its Poseidon tables are not the known ones")?;
    read_key(key, deployment.key_hash)
}
