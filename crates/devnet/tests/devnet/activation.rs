//! What activation accepts and refuses.

use alloy::hex;
use alloy::primitives::{Address, B256, Bytes, U256, keccak256};
use alloy::sol_types::SolValue;
use fairtradex_devnet::Config;
use serde_json::json;

use crate::node::{
    ARB_WASM, ETHER, GAS, NOBODY, Node, activation, assert_mentions, encode, number, parse, sender,
};
use crate::programs::{bare, code, compress, data, init_code};

const MEMORY: &str = r#"(memory (export "memory") 1 1)"#;

async fn assert_refused(node: &Node, code: &[u8], reason: &str) {
    let program = node.place(code).await;
    assert_mentions(&node.refusal("eth_call", json!([activation(program)])).await, reason);
    let receipt = node.activate(program).await;
    assert_eq!((&receipt["status"], number(&receipt["gasUsed"])), (&json!("0x0"), GAS));
}

#[tokio::test]
async fn features_beyond_stylus_are_refused() {
    let node = Node::start().await;
    for (items, reason) in [
        ("(func (drop (f32.const 1)))", "floating-point"),
        ("(func (local f64))", "floating-point"),
        ("(func (result i32 i32) (i32.const 0) (i32.const 0))", "multi-value"),
        ("(func (drop (ref.null func)))", "reference types"),
        ("(func (drop (v128.const i64x2 0 0)))", "SIMD"),
        ("(func $tail (return_call $tail))", "tail calls"),
        ("(func $first) (start $first)", "start function"),
        (r#"(data "") (func (data.drop 0))"#, "data count"),
        (
            "(table 1 funcref) (func (table.copy (i32.const 0) (i32.const 0) (i32.const 0)))",
            "unsupported instruction",
        ),
        ("(memory 1 1)", "multiple memories"),
        (r#"(data (i32.const 65536) "x")"#, "out of bounds"),
        (r#"(func (export "stylus_ink_left"))"#, "reserved name"),
    ] {
        assert_refused(&node, &code(&bare(&format!("{MEMORY} {items}"))), reason).await;
    }
}

#[tokio::test]
async fn a_wrong_interface_is_refused() {
    let node = Node::start().await;
    let importing = |import: &str| bare(&format!("(import {import}) {MEMORY}"));
    for (wat, reason) in [
        (bare(""), "no memory"),
        (bare("(memory 1 1)"), "no memory"),
        (bare(r#"(memory (export "memory") 1)"#), "pay_for_memory_grow"),
        (format!("(module {MEMORY})"), "user_entrypoint"),
        (format!(r#"(module {MEMORY} (func (export "user_entrypoint")))"#), "take and return"),
        (importing(r#""vm_hooks" "no_such_hook" (func)"#), "unknown import"),
        (importing(r#""console" "log_i32" (func (param i32))"#), "unknown import"),
        (importing(r#""vm_hooks" "chainid" (global i64)"#), "unknown import"),
        (importing(r#""vm_hooks" "read_args" (func)"#), "wrong type"),
    ] {
        assert_refused(&node, &code(&wat), reason).await;
    }
}

#[tokio::test]
async fn each_limit_is_exact() {
    type Items = fn(usize) -> String;
    let limits: [(usize, &str, Items); 8] = [
        (348, "locals", |n| format!("(func (param i32) (local {}))", "i32 ".repeat(n))),
        (65_536, "instructions", |n| format!("(func {})", "nop ".repeat(n - 1))),
        (4096, "functions", |n| "(func)".repeat(n - 1)),
        (4096, "operands", |n| format!("(func {} unreachable)", "(i32.const 0)".repeat(n))),
        (128, "data segments", |n| data(0, [1]).repeat(n)),
        (128, "element", |n| format!("(table 1 funcref) {}", "(elem (i32.const 0))".repeat(n))),
        (4096, "table entries", |n| format!("(table {n} funcref)")),
        (1024, "exports", |n| (2..n).map(|i| format!(r#"(export "{i}" (func 0))"#)).collect()),
    ];
    let node = Node::start().await;
    for (limit, reason, items) in limits {
        node.install(&bare(&format!("{MEMORY} {}", items(limit)))).await;
        assert_refused(&node, &code(&bare(&format!("{MEMORY} {}", items(limit + 1)))), reason)
            .await;
    }
    let pages = |n| bare(&format!(r#"(memory (export "memory") {n} {n})"#));
    node.install(&pages(128)).await;
    assert_refused(&node, &code(&pages(129)), "pages").await;
}

#[tokio::test]
async fn code_that_is_too_large_or_malformed_is_refused() {
    let node = Node::start().await;
    let with_data = |bytes: Vec<u8>| {
        code(&bare(&format!(r#"(memory (export "memory") 8 8) {}"#, data(0, bytes))))
    };
    let noise = (0..800_u32).flat_map(|i| keccak256(i.to_be_bytes())).collect();
    assert_refused(&node, &with_data(noise), "bytes of code").await;
    assert_refused(&node, &with_data(vec![1; 90_000]), "entry cost").await;
    assert_refused(&node, &with_data(vec![1; 256 * 1024]), "256 KiB").await;
    assert_refused(&node, &hex!("eff00000 ffffffff"), "brotli").await;
    assert_refused(&node, &hex!("eff00009 00"), "dictionary").await;
    assert_refused(&node, &[&hex!("eff00000")[..], &compress(b"text")].concat(), "WASM").await;
}

#[tokio::test]
async fn fragments_are_activated_through_their_root() {
    let node = Node::start().await;
    let wasm = wat::parse_str(bare(MEMORY)).unwrap();
    let compressed = compress(&wasm);
    let mut parts = Vec::new();
    for part in compressed.chunks(compressed.len().div_ceil(4)) {
        let init = Bytes::from(init_code(&[&hex!("eff001"), part].concat()));
        parts.push(parse(&node.send(json!({"data": init})).await["contractAddress"]));
    }
    let root = |length: usize, parts: &[Address]| {
        let addresses = parts.iter().flat_map(|part| part.0).collect::<Vec<_>>();
        [&hex!("eff00200")[..], &(length as u32).to_be_bytes(), &addresses].concat()
    };

    let program = node.place(&root(wasm.len(), &parts)).await;
    assert_eq!(node.activate(program).await["status"], "0x1");
    assert_eq!(node.call(program, &[]).await, Ok(Bytes::new()));
    let most: u64 =
        node.view(Address::with_last_byte(0x6b), "getMaxStylusContractFragments()", ()).await;
    assert_eq!(most, 4);

    assert_refused(&node, &hex!("eff001 00"), "activate its root").await;
    assert_refused(&node, &root(wasm.len() + 1, &parts), "length").await;
    assert_refused(&node, &root(wasm.len(), &[]), "addresses").await;
    assert_refused(&node, &root(wasm.len(), &[NOBODY]), "not a fragment").await;
    assert_refused(&node, &root(wasm.len(), &[parts[0]; 5]), "too many fragments").await;
}

#[tokio::test]
async fn activation_takes_the_data_fee_and_returns_the_rest() {
    let node = Node::start().await;
    let code = code(&bare(MEMORY));
    let deployed = node.send(json!({"data": Bytes::from(init_code(&code))})).await;
    let program: Address = parse(&deployed["contractAddress"]);
    let call = json!([{"to": program}]);
    assert_mentions(&node.refusal("eth_call", call).await, "not activated");
    let unpaid = node.call(ARB_WASM, &encode("activateProgram(address)", program)).await;

    let before = node.balance(sender()).await;
    let receipt = node.activate(program).await;
    let log = &receipt["logs"][0];
    let event = keccak256("ProgramActivated(bytes32,bytes32,address,uint256,uint16)");
    assert_eq!(log["topics"], json!([event, keccak256(&code)]));
    let (_, logged, fee, version) =
        <(B256, Address, U256, u16)>::abi_decode(&parse::<Bytes>(&log["data"])).unwrap();
    assert_eq!((logged, version), (program, 2));
    assert!(ETHER / U256::from(100_000) < fee && fee < ETHER / U256::from(10_000));
    assert_eq!(unpaid, Err(encode("ProgramInsufficientValue(uint256,uint256)", (0, fee))));

    let gas = U256::from(number(&receipt["gasUsed"]) * number(&receipt["effectiveGasPrice"]));
    assert_eq!(node.balance(sender()).await, before - gas - fee);
    assert_eq!(node.balance(ARB_WASM).await, U256::ZERO);
    let twin = node.place(&code).await;
    assert_eq!(node.call(twin, &[]).await, Ok(Bytes::new()));
}

#[tokio::test]
async fn arb_wasm_names_what_is_wrong() {
    let node = Node::start().await;
    let program = node.install(&bare(MEMORY)).await;
    for (call, error) in [
        (encode("activateProgram(address)", program), "ProgramUpToDate()"),
        (encode("activateProgram(address)", NOBODY), "ProgramNotWasm()"),
        (encode("programVersion(address)", NOBODY), "ProgramNotActivated()"),
        (encode("codehashVersion(bytes32)", B256::ZERO), "ProgramNotActivated()"),
    ] {
        assert_eq!(node.call(ARB_WASM, &call).await, Err(encode(error, ())));
    }
}

#[tokio::test]
async fn other_code_that_starts_with_ef_cannot_be_deployed() {
    let node = Node::start().await;
    let init = Bytes::from(init_code(&hex!("eff00300")));
    assert_eq!(node.send(json!({"data": init})).await["status"], "0x0");
}

#[tokio::test]
async fn a_paused_chain_says_so_and_activates_nothing() {
    let node = Node::with(Config { activations_paused: true, ..Config::default() }).await;
    assert!(node.view::<u64>(ARB_WASM, "activationGas()", ()).await > 30_000_000);
    assert_refused(&node, &code(&bare(MEMORY)), "paused").await;
    assert_eq!(Node::start().await.view::<u64>(ARB_WASM, "activationGas()", ()).await, 0);
}

#[tokio::test]
async fn an_activation_is_mined_but_not_simulated() {
    let node = Node::strict(Config::default()).await;
    let program = node.place(&code(&bare(MEMORY))).await;
    for method in ["eth_call", "eth_estimateGas"] {
        let refusal = node.refusal(method, json!([activation(program)])).await;
        assert_mentions(&refusal, "stylus activations not allowed for this request");
    }
    assert_eq!(node.activate(program).await["status"], "0x1");
    assert_eq!(node.call(program, &[]).await, Ok(Bytes::new()));
}
