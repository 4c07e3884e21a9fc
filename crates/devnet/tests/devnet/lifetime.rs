//! Expiry, keepalive and the cache.

use alloy::primitives::{Address, B256, U256, keccak256};
use fairtradex_devnet::Config;
use serde_json::json;

use crate::node::{ARB_WASM, ARB_WASM_CACHE, ETHER, NOBODY, Node, encode};
use crate::programs::{code, program};

/// On the hour, as ArbOS dates an activation.
const START: u64 = 1_800_000_000;
const DAY: u64 = 86_400;

async fn activated() -> (Node, Address, B256) {
    let node = Node::with(Config { genesis_timestamp: Some(START), ..Config::default() }).await;
    let wat = program("", "");
    let program = node.install(&wat).await;
    (node, program, keccak256(code(&wat)))
}

#[tokio::test]
async fn a_program_expires_after_365_days_and_can_be_activated_again() {
    let (node, program, _) = activated().await;
    assert_eq!(node.view::<u64>(ARB_WASM, "expiryDays()", ()).await, 365);
    node.rpc("evm_mine", json!([START + 365 * DAY])).await;
    assert_eq!(node.view::<u64>(ARB_WASM, "programTimeLeft(address)", program).await, 0);
    assert!(node.call(program, &[]).await.is_ok());

    node.rpc("evm_mine", json!([START + 365 * DAY + 1])).await;
    let version = node.call(ARB_WASM, &encode("programVersion(address)", program)).await;
    assert_eq!(version, Err(encode("ProgramExpired(uint64)", 365 * DAY + 1)));
    assert_eq!(node.transact(program, &[], U256::ZERO).await["status"], "0x0");

    node.activate(program).await;
    assert_eq!(node.transact(program, &[], U256::ZERO).await["status"], "0x1");
}

#[tokio::test]
async fn a_keepalive_is_taken_after_31_days_and_starts_a_new_year() {
    let (node, program, hash) = activated().await;
    let keepalive = encode("codehashKeepalive(bytes32)", hash);
    assert_eq!(node.view::<u64>(ARB_WASM, "keepaliveDays()", ()).await, 31);
    node.rpc("evm_mine", json!([START + 31 * DAY - 1])).await;
    let too_soon = encode("ProgramKeepaliveTooSoon(uint64)", 31 * DAY - 1);
    assert_eq!(node.call(ARB_WASM, &keepalive).await, Err(too_soon));

    node.rpc("evm_setNextBlockTimestamp", json!([START + 31 * DAY])).await;
    let receipt = node.transact(ARB_WASM, &keepalive, ETHER).await;
    let event = keccak256("ProgramLifetimeExtended(bytes32,uint256)");
    assert_eq!(receipt["logs"][0]["topics"], json!([event, hash]));
    assert_eq!(node.view::<u64>(ARB_WASM, "programTimeLeft(address)", program).await, 365 * DAY);
}

#[tokio::test]
async fn anyone_may_cache_and_evict_an_active_program() {
    let (node, program, hash) = activated().await;
    let is_cached =
        async || node.view::<bool>(ARB_WASM_CACHE, "codehashIsCached(bytes32)", hash).await;
    assert!(!is_cached().await);
    node.transact(ARB_WASM_CACHE, &encode("cacheProgram(address)", program), U256::ZERO).await;
    assert!(is_cached().await);
    node.transact(ARB_WASM_CACHE, &encode("evictCodehash(bytes32)", hash), U256::ZERO).await;
    assert!(!is_cached().await);

    let inactive = node.call(ARB_WASM_CACHE, &encode("cacheProgram(address)", NOBODY)).await;
    assert_eq!(inactive, Err(encode("ProgramNeedsUpgrade(uint16,uint16)", (0, 2))));
    assert!(node.view::<Vec<Address>>(ARB_WASM_CACHE, "allCacheManagers()", ()).await.is_empty());
}

#[tokio::test]
async fn a_revert_undoes_an_activation() {
    let node = Node::start().await;
    let program = node.place(&code(&program("", ""))).await;
    let snapshot = node.rpc("evm_snapshot", json!([])).await;
    node.activate(program).await;
    assert_eq!(node.view::<u16>(ARB_WASM, "programVersion(address)", program).await, 2);
    node.rpc("evm_revert", json!([snapshot])).await;
    assert_eq!(node.transact(program, &[], U256::ZERO).await["status"], "0x0");
}

#[tokio::test]
async fn a_new_version_of_stylus_stops_a_program_until_it_is_activated_again() {
    let (node, program, _) = activated().await;
    node.rpc("devnet_setStylusVersion", json!([3])).await;
    let left = node.call(ARB_WASM, &encode("programTimeLeft(address)", program)).await;
    assert_eq!(left, Err(encode("ProgramNeedsUpgrade(uint16,uint16)", (2, 3))));
    assert_eq!(node.transact(program, &[], U256::ZERO).await["status"], "0x0");

    node.rpc("devnet_setActivationsPaused", json!([true])).await;
    assert_eq!(node.activate(program).await["status"], "0x0");
    node.rpc("devnet_setActivationsPaused", json!([false])).await;
    node.activate(program).await;
    assert_eq!(node.view::<u16>(ARB_WASM, "programVersion(address)", program).await, 3);
    assert_eq!(node.transact(program, &[], U256::ZERO).await["status"], "0x1");
}
