//! Programs among other contracts, and what the host tells them.

use alloy::hex;
use alloy::primitives::{Address, B256, Bytes, U256, keccak256};
use alloy::sol_types::SolValue;
use serde_json::json;

use crate::node::{ETHER, NOBODY, Node, encode, number, parse, request, sender};
use crate::programs::{EVM_RELAY, data, hook, init_code, program, relay, storer};

/// The input that sends `data` along a chain of relays.
fn route(through: &[Address], data: &[u8]) -> Vec<u8> {
    through.iter().flat_map(|address| address.0).chain(data.iter().copied()).collect()
}

/// What a program leaves in the first bytes of its memory.
async fn output(node: &Node, items: &str, body: &str, length: usize) -> Bytes {
    let body = format!("{body} {}", hook("write_result", &[0, length]));
    node.call(node.install(&program(items, &body)).await, &[]).await.unwrap()
}

#[tokio::test]
async fn calls_and_reverts_pass_both_ways_between_wasm_and_the_evm() {
    let node = Node::start().await;
    let (wasm, evm) = (node.install(&relay("call_contract")).await, node.place(EVM_RELAY).await);
    let identity = Address::with_last_byte(4);
    assert_eq!(node.call(evm, &route(&[wasm, evm, wasm, identity], b"hi")).await, Ok("hi".into()));

    let reverter = node.place(&hex!("602a 5f 53 6001 5f fd")).await;
    assert_eq!(node.call(evm, &route(&[wasm, reverter], &[])).await, Err([42].into()));
}

#[tokio::test]
async fn hundreds_of_nested_frames_fit() {
    let node = Node::start().await;
    let (wasm, evm) = (node.install(&relay("call_contract")).await, node.place(EVM_RELAY).await);
    let path =
        [[wasm, evm].repeat(50), [evm].repeat(150), vec![Address::with_last_byte(4)]].concat();
    assert_eq!(node.call(evm, &route(&path, b"deep")).await, Ok("deep".into()));
}

#[tokio::test]
async fn a_program_knows_when_it_is_entered_again() {
    let node = Node::start().await;
    let answer_if_empty = "(if (i32.eqz (local.get $length)) (then
        (i32.store8 (i32.const 0) (call $msg_reentrant))
        (call $write_result (i32.const 0) (i32.const 1)) (return (i32.const 0))))
        (call $read_args";
    let wat = relay("call_contract").replace("(call $read_args", answer_if_empty);
    let (wasm, evm) = (node.install(&wat).await, node.place(EVM_RELAY).await);
    assert_eq!(node.call(evm, &route(&[wasm], &[])).await, Ok([0].into()));
    assert_eq!(node.call(wasm, &route(&[evm, wasm], &[])).await, Ok([1].into()));
}

#[tokio::test]
async fn a_delegate_call_writes_the_callers_storage() {
    let node = Node::start().await;
    let proxy = node.install(&relay("delegate_call_contract")).await;
    let (storer, word) = (node.install(&storer()).await, B256::repeat_byte(9));
    node.transact(proxy, &route(&[storer], &word.0), U256::ZERO).await;
    assert_eq!((node.slot(proxy, 0).await, node.slot(storer, 0).await), (word, B256::ZERO));
}

#[tokio::test]
async fn a_static_call_may_change_nothing() {
    let node = Node::start().await;
    let guard = node.install(&relay("static_call_contract")).await;
    let evm = node.place(EVM_RELAY).await;
    for write in [
        hook("storage_cache_bytes32", &[0, 0]) + &hook("storage_flush_cache", &[0]),
        hook("transient_store_bytes32", &[0, 0]),
        hook("emit_log", &[0, 0, 0]),
        hook("create1", &[0, 0, 0, 0, 0]),
    ] {
        let writer = node.install(&program("", &write)).await;
        assert!(node.call(writer, &[]).await.is_ok(), "{write}");
        assert!(node.call(guard, &route(&[evm, writer], &[])).await.is_err(), "{write}");
    }
}

#[tokio::test]
async fn writes_are_lost_without_a_flush_or_with_a_revert() {
    let node = Node::start().await;
    let write = hook("storage_cache_bytes32", &[0, 32]);
    let flush = write.clone() + &hook("storage_flush_cache", &[1]);
    let revert = flush.clone() + "(return (i32.const 1))";
    for (body, byte) in [(write, 0), (revert, 0), (flush, 5)] {
        let program = node.install(&program(&data(32, [5; 32]), &body)).await;
        node.transact(program, &[], U256::ZERO).await;
        assert_eq!(node.slot(program, 0).await, B256::repeat_byte(byte));
    }
}

#[tokio::test]
async fn a_program_forwards_value_and_logs() {
    let node = Node::start().await;
    let body = "(call $msg_value (i32.const 32))
        (drop (call $call_contract (i32.const 0) (i32.const 0) (i32.const 0) (i32.const 32)
            (i64.const 0) (i32.const 100)))
        (call $emit_log (i32.const 32) (i32.const 33) (i32.const 1))";
    let program = node.install(&program(&data(0, NOBODY), body)).await;
    let receipt = node.transact(program, &[], ETHER).await;
    assert_eq!(node.balance(NOBODY).await, ETHER);
    let log = &receipt["logs"][0];
    assert_eq!(parse::<Address>(&log["address"]), program);
    assert_eq!((&log["topics"], &log["data"]), (&json!([B256::from(ETHER)]), &json!("0x00")));
}

#[tokio::test]
async fn a_program_creates_contracts_and_reads_their_code() {
    let node = Node::start().await;
    let init = init_code(b"\0stored");
    let body = [
        hook("create1", &[200, init.len(), 100, 0, 300]),
        hook("create2", &[200, init.len(), 100, 100, 20, 300]),
        format!("(drop {})", hook("account_code", &[0, 1, 99, 40])),
        hook("write_result", &[0, 46]),
    ];
    let program = node.install(&program(&data(200, &init), &body.concat())).await;
    let created = [program.create(0), program.create2_from_code(B256::ZERO, &init)];
    assert_eq!(node.call(program, &[]).await, Ok(route(&created, b"stored").into()));
}

#[tokio::test]
async fn a_failed_creation_gives_no_address_and_its_revert_data() {
    let node = Node::start().await;
    let items = data(0, [1; 24]) + &data(200, hex!("6003 5f fd"));
    let result = output(&node, &items, &hook("create1", &[200, 4, 100, 0, 20]), 24).await;
    assert_eq!(result, route(&[Address::ZERO], &3_u32.to_le_bytes()));
}

#[tokio::test]
async fn math_hashing_and_transient_storage_give_the_right_words() {
    let node = Node::start().await;
    let operands = data(0, (17, 5, 7).abi_encode());
    for (body, word) in [
        (hook("math_div", &[0, 32]), U256::from(3)),
        (hook("math_div", &[0, 96]), U256::ZERO),
        (hook("math_mod", &[0, 32]), U256::from(2)),
        (hook("math_pow", &[0, 32]), U256::from(1_419_857)),
        (hook("math_add_mod", &[0, 32, 64]), U256::from(1)),
        (hook("math_mul_mod", &[0, 64, 32]), U256::from(4)),
        (hook("native_keccak256", &[0, 0, 0]), keccak256([]).into()),
        (hook("account_codehash", &[96, 0]), U256::ZERO),
        (
            hook("transient_store_bytes32", &[32, 64]) + &hook("transient_load_bytes32", &[32, 0]),
            U256::from(7),
        ),
    ] {
        assert_eq!(output(&node, &operands, &body, 32).await, word.abi_encode(), "{body}");
    }
}

#[tokio::test]
async fn a_program_sees_its_surroundings() {
    let node = Node::start().await;
    let body = "(call $msg_sender (i32.const 0)) (call $tx_origin (i32.const 20))
        (call $contract_address (i32.const 40)) (i64.store (i32.const 60) (call $chainid))
        (i64.store (i32.const 68) (call $block_timestamp))
        (call $write_result (i32.const 0) (i32.const 76))";
    let (wasm, evm) = (node.install(&program("", body)).await, node.place(EVM_RELAY).await);
    let time = number(&node.head().await["timestamp"]) + 10_000;
    node.rpc("evm_setNextBlockTimestamp", json!([time])).await;
    let call = request(evm, wasm.as_slice(), U256::ZERO);
    let seen: Bytes = parse(&node.rpc("eth_call", json!([call, "pending"])).await);
    let numbers = [412_346, time].map(u64::to_le_bytes).concat();
    assert_eq!(seen, route(&[evm, sender(), wasm], &numbers));
}

#[tokio::test]
async fn arb_sys_answers_programs_and_has_code() {
    let node = Node::start().await;
    let (wasm, arb_sys) =
        (node.install(&relay("static_call_contract")).await, Address::with_last_byte(0x64));
    for (function, answer) in
        [("arbBlockNumber()", 1), ("arbChainID()", 412_346), ("arbOSVersion()", 115)]
    {
        let output = node.call(wasm, &route(&[arb_sys], &encode(function, ()))).await;
        assert_eq!(output, Ok(answer.abi_encode().into()));
    }
    assert_eq!(node.rpc("eth_getCode", json!([arb_sys, "latest"])).await, "0xfe");
}

#[tokio::test]
async fn a_long_run_of_every_kind_of_instruction_takes_no_native_stack() {
    let node = Node::start().await;
    let items = "(table funcref (elem $same)) (func $same (param i32) (result i32) (local.get 0))";
    let body = "(loop $again
        (memory.fill (i32.const 0) (call $msg_reentrant) (i32.const 1))
        (memory.copy (i32.const 8) (memory.grow (i32.const 0)) (memory.size))
        (i64.store (i32.const 0) (i64.div_u (i64.load (i32.const 8)) (i64.const 3)))
        (block (br_table 0 0 (call_indirect (param i32) (result i32) (i32.const 1) (i32.const 0))))
        (local.set $narrow (i32.add (call $same (local.get $narrow)) (i32.const 1)))
        (br_if $again (i32.lt_u (local.get $narrow) (i32.const 300000))))";
    let program = node.install(&program(items, body)).await;
    assert_eq!(node.call(program, &[]).await, Ok(Bytes::new()));
}

#[tokio::test]
async fn a_call_sees_the_coinbase_of_the_newest_block_as_on_nitro() {
    let node = Node::start().await;
    let body = format!("{} {}", hook("block_coinbase", &[12]), hook("write_result", &[0, 32]));
    let readers =
        [node.install(&program("", &body)).await, node.place(&hex!("41 5f 52 6020 5f f3")).await];
    let sequencer = Address::from(hex!("a4b000000000000000000073657175656e636572"));

    node.rpc("anvil_setCoinbase", json!([NOBODY])).await;
    for coinbase in [sequencer, NOBODY] {
        assert_eq!(node.head().await["miner"], json!(coinbase));
        for reader in readers {
            assert_eq!(node.call(reader, &[]).await, Ok(coinbase.into_word().into()));
            let pending = node.rpc("eth_call", json!([{"to": reader}, "pending"])).await;
            assert_eq!(pending, json!(coinbase.into_word()));
        }
        node.rpc("evm_mine", json!([])).await;
    }
}
