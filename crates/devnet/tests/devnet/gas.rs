//! Prices, to the unit.

use alloy::hex;
use alloy::primitives::{Address, B256, U256};
use serde_json::json;

use crate::node::{ARB_WASM, ARB_WASM_CACHE, GAS, Node, encode, number, request};
use crate::programs::{bare, data, hook, program};

const BLOCK: u64 = 2450;
const GAS_INK: u64 = 10_000;
/// Where the measured programs keep zeros, a non-zero word, and the address of an EVM contract.
const ZERO: usize = 0;
const WORD: usize = 32;
const CALLEE: usize = 64;
const OUT: usize = 1024;

/// Measures ink with `evm_ink_left`.
struct Meter {
    node: Node,
    callee: Address,
}

impl Meter {
    async fn start() -> Self {
        let node = Node::start().await;
        // Returns 100 bytes, for 17 gas.
        let callee = node.place(&hex!("6064 5f f3")).await;
        Self { node, callee }
    }

    /// The ink of `body` after `setup`, in a program whose slot [`WORD`] is already set.
    async fn ink(&self, setup: &str, body: &str) -> u64 {
        let items = data(WORD, [7; 32])
            + &data(CALLEE, self.callee)
            + "(global $global (mut i32) (i32.const 0)) (table funcref (elem $two))
               (type $two (func (param i32 i32))) (func $two (type $two))";
        let timed = format!(
            "{setup} (local.set $ink (call $evm_ink_left)) {body}
            (i64.store (i32.const 0) (i64.sub (local.get $ink) (call $evm_ink_left)))
            (call $write_result (i32.const 0) (i32.const 8))"
        );
        let program = self.node.install(&program(&items, &timed)).await;
        let slot = json!([program, B256::repeat_byte(7), B256::with_last_byte(1)]);
        self.node.rpc("anvil_setStorageAt", slot).await;
        let output = self.node.call(program, &[]).await.unwrap();
        let stopwatch = BLOCK + 210 + 1 + 75 + 3800 + 8400;
        u64::from_le_bytes(output[..].try_into().unwrap()) - stopwatch
    }

    /// The ink of a hook alone, without its arguments and the call to it.
    async fn hook(&self, setup: &str, name: &str, args: &[usize]) -> u64 {
        self.ink(setup, &hook(name, args)).await - args.len() as u64 - 3800 - BLOCK
    }

    /// The same for a hook whose result must be dropped.
    async fn valued(&self, setup: &str, name: &str, args: &[usize]) -> u64 {
        let body = hook(name, args) + " drop";
        self.ink(setup, &body).await - args.len() as u64 - 3800 - BLOCK - 9
    }
}

fn call(to: usize, value: usize) -> String {
    format!(
        "(drop (call $call_contract (i32.const {to}) (i32.const 0) (i32.const 0)
            (i32.const {value}) (i64.const -1) (i32.const {OUT})))"
    )
}

#[tokio::test]
async fn host_calls_cost_what_nitro_asserts() {
    let meter = Meter::start().await;
    let load = hook("storage_load_bytes32", &[ZERO, OUT]);
    assert_eq!(meter.hook("", "storage_load_bytes32", &[ZERO, OUT]).await, 21_068_480);
    assert_eq!(meter.hook(&load, "storage_load_bytes32", &[ZERO, OUT]).await, 18_480);
    for (key, ink) in [(ZERO, 221_068_073), (WORD, 50_068_073)] {
        let write = hook("storage_cache_bytes32", &[key, WORD]);
        assert_eq!(meter.hook(&write, "storage_flush_cache", &[0]).await, ink);
    }
    for (bytes, ink) in [(10, 121_800), (100, 163_800), (1000, 751_800)] {
        assert_eq!(meter.hook("", "native_keccak256", &[0, bytes, OUT]).await, ink);
    }
    assert_eq!(meter.hook("", "emit_log", &[0, 0, 0]).await, 3_834_454);
    assert_eq!(meter.hook("", "emit_log", &[0, 228, 4]).await, 26_845_234);
    assert_eq!(meter.valued("", "account_code_size", &[CALLEE]).await, 33_068_073);
    assert_eq!(meter.valued(&call(CALLEE, ZERO), "read_return_data", &[OUT, 0, 100]).await, 75_153);
}

#[tokio::test]
async fn the_other_host_calls_follow_the_price_list() {
    let meter = Meter::start().await;
    let numbers = "block_number block_timestamp chainid block_gas_limit msg_reentrant evm_gas_left \
        tx_ink_price return_data_size";
    for name in numbers.split(' ') {
        assert_eq!(meter.valued("", name, &[]).await, 8400, "{name}");
    }
    let values = "msg_sender msg_value contract_address tx_origin tx_gas_price block_basefee \
        block_coinbase";
    for name in values.split(' ') {
        assert_eq!(meter.hook("", name, &[OUT]).await, 13_440, "{name}");
    }
    let prices: [(&str, &[usize], u64); 13] = [
        ("read_args", &[OUT], 8400 + 5040),
        ("write_result", &[0, 42], 8400 + 2 * (16_381 + 550)),
        ("storage_cache_bytes32", &[ZERO, WORD], 18_480),
        ("transient_load_bytes32", &[ZERO, OUT], 78_153 + 100 * GAS_INK),
        ("transient_store_bytes32", &[ZERO, WORD], 78_153 + 100 * GAS_INK),
        ("account_balance", &[CALLEE, OUT], 78_153 + 2600 * GAS_INK),
        ("account_codehash", &[CALLEE, OUT], 78_153 + 2600 * GAS_INK),
        ("math_div", &[OUT, WORD], 43_520),
        ("math_mod", &[OUT, WORD], 43_520),
        ("math_add_mod", &[OUT, WORD, WORD], 49_560),
        ("math_mul_mod", &[OUT, WORD, WORD], 52_660),
        ("math_pow", &[OUT, 3], 26_520 + 17_500 * 4),
        ("pay_for_memory_grow", &[0], 8400),
    ];
    for (name, args, ink) in prices {
        assert_eq!(meter.hook("", name, args).await, ink, "{name}");
    }
    let code = meter.valued("", "account_code", &[CALLEE, 0, 4, OUT]).await;
    assert_eq!(code, 68_073 + 3300 * GAS_INK + 5040);
}

#[tokio::test]
async fn a_call_costs_the_evms_base_price_and_the_callees_gas() {
    let meter = Meter::start().await;
    let fixed = 6 + 3800 + BLOCK + 9 + 83_193 + 2 * 16_381;
    let call = call(CALLEE, ZERO);
    assert_eq!(meter.ink("", &call).await, fixed + (2600 + 17) * GAS_INK);
    assert_eq!(meter.ink(&call, &call).await, fixed + (100 + 17) * GAS_INK);
}

#[tokio::test]
async fn a_busy_storage_cache_pays_a_surcharge() {
    let meter = Meter::start().await;
    let (load, cache) = ("storage_load_bytes32", "storage_cache_bytes32");
    let reads = [(load, 32, 0), (load, 33, 2), (load, 128, 2), (load, 129, 10)];
    let writes = [(cache, 8, 0), (cache, 9, 7), (cache, 64, 7), (cache, 65, 10)];
    for (name, nth, gas) in reads.into_iter().chain(writes) {
        let earlier = hook(name, &[ZERO, OUT]).repeat(nth - 1);
        assert_eq!(meter.hook(&earlier, name, &[ZERO, OUT]).await, 18_480 + gas * GAS_INK);
    }
}

#[tokio::test]
async fn arithmetic_follows_the_price_list() {
    let meter = Meter::start().await;
    let prices = [
        (2, "eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u", [170, 225]),
        (2, "add sub and or xor shl shr_s shr_u rotl rotr", [70, 100]),
        (2, "mul", [160, 160]),
        (2, "div_s div_u rem_s rem_u", [1120, 1270]),
        (1, "eqz", [170, 225]),
        (1, "clz ctz", [210, 210]),
        (1, "popcnt", [2650, 6000]),
        (1, "extend8_s extend16_s", [100, 100]),
    ];
    for (operands, names, inks) in prices {
        for (ty, ink) in ["i32", "i64"].into_iter().zip(inks) {
            let args = format!("({ty}.const 1)").repeat(operands);
            let uses: Vec<_> =
                names.split(' ').map(|op| format!("(drop ({ty}.{op} {args}))")).collect();
            let expected = uses.len() as u64 * (operands as u64 + ink + 9);
            assert_eq!(meter.ink("", &uses.concat()).await, expected, "{ty} {names}");
        }
    }
}

#[tokio::test]
async fn variables_and_memory_follow_the_price_list() {
    let meter = Meter::start().await;
    for (body, ink) in [
        ("nop", 1),
        ("(local.set $narrow (local.tee $narrow (local.get $narrow)))", 210 + 75 + 75),
        ("(global.set $global (global.get $global))", 575 + 225),
        ("(drop (select (i32.const 1) (i32.const 1) (i32.const 1)))", 9 + 1250 + 3),
        ("(drop (i32.wrap_i64 (i64.extend_i32_u (memory.size))))", 9 + 200 + 3000),
        ("(i32.store8 (i32.const 0) (i32.load (i32.const 0)))", 825 + 670 + 2),
        ("(i64.store (i32.const 0) (i64.load16_s (i32.const 0)))", 950 + 680 + 2),
        ("(memory.fill (i32.const 0) (i32.const 0) (i32.const 70))", 3 + 950 + 7000),
        ("(memory.copy (i32.const 0) (i32.const 9) (i32.const 5))", 3 + 950 + 500),
        ("(drop (memory.grow (i32.const 1)))", 9 + 8050 + 1),
        ("(drop (memory.grow (i32.const 16)))", 9 + 8050 + 1 + (15_000 + 9 - 1) * GAS_INK),
    ] {
        assert_eq!(meter.ink("", body).await, ink, "{body}");
    }
}

#[tokio::test]
async fn each_basic_block_is_charged_whole_on_entry() {
    let meter = Meter::start().await;
    let count_to_three = "(loop (br_if 0 (i32.ne (i32.const 3)
        (local.tee $narrow (i32.add (local.get $narrow) (i32.const 1))))))";
    let turn = BLOCK + 1 + 75 + 1 + 70 + 75 + 170 + 765;
    for (body, ink) in [
        ("(block nop)", 3 + BLOCK),
        ("(block (br 0) nop)", 1 + 765 + BLOCK),
        ("(if (i32.const 0) (then nop))", 1 + 765 + BLOCK),
        ("(if (i32.const 1) (then nop) (else nop nop))", 1 + 765 + 2 + 2 * BLOCK),
        ("(block (br_table 0 0 0 (i32.const 1)))", 2 + 2400 + 2 * 325 + BLOCK),
        (count_to_three, 1 + 3 * turn + 1 + 2 * BLOCK),
        ("(call $two (i32.const 0) (i32.const 0))", 2 + 3800 + 1 + 2 * BLOCK),
        (
            "(call_indirect (type $two) (i32.const 0) (i32.const 0) (i32.const 0))",
            3 + 13_610 + 2 * 650 + 1 + 2 * BLOCK,
        ),
    ] {
        assert_eq!(meter.ink("", body).await, ink, "{body}");
    }
}

#[tokio::test]
async fn entry_is_cheaper_once_cached_or_called_in_the_block() {
    let node = Node::start().await;
    let functions = "(func (param i32 i64) (result i32) (i32.const 0))".repeat(9);
    let wat =
        bare(&format!(r#"(memory (export "memory") 2 2) {functions} {}"#, data(0, [1; 1000])));
    let size = wat::parse_str(&wat).unwrap().len() as u64;
    // Ten functions with 29 parameters and results, four globals, a segment of 1006 bytes.
    let cached = 352 + 1 + size * 122 / 100_000 + 6 + 756 + 2 * 5;
    let uncached = cached + 8832 + 82 + 30 + size * 1286 / 10_000;
    let program = node.install(&wat).await;
    let stated: (u64, u64) = node.view(ARB_WASM, "programInitGas(address)", program).await;
    assert_eq!(stated, (uncached, cached));

    node.rpc("evm_setAutomine", json!([false])).await;
    let call = json!([request(program, &[], U256::ZERO)]);
    let first = node.rpc("eth_sendTransaction", call.clone()).await;
    let second = node.rpc("eth_sendTransaction", call).await;
    node.rpc("evm_setAutomine", json!([true])).await;
    assert_eq!(number(&node.receipt(&first).await["gasUsed"]), 21_000 + uncached + 1);
    assert_eq!(number(&node.receipt(&second).await["gasUsed"]), 21_000 + cached + 1);
    assert_eq!(node.gas(program).await, uncached + 1);

    node.transact(ARB_WASM_CACHE, &encode("cacheProgram(address)", program), U256::ZERO).await;
    assert_eq!(node.gas(program).await, cached + 1);
}

/// The gas of a call, apart from entering the program.
async fn running_gas(node: &Node, wat: &str) -> u64 {
    let program = node.install(wat).await;
    let (entry, _): (u64, u64) = node.view(ARB_WASM, "programInitGas(address)", program).await;
    node.gas(program).await - entry
}

#[tokio::test]
async fn memory_costs_by_the_page_and_by_the_peak() {
    let node = Node::start().await;
    for (pages, gas) in [(2, 0), (3, 1000), (17, 15_000 + 9 - 1), (64, 62_000 + 5645 - 1)] {
        let wat = bare(&format!(r#"(memory (export "memory") {pages} {pages})"#));
        assert_eq!(running_gas(&node, &wat).await, gas + 1, "{pages} pages");
    }
}

#[tokio::test]
async fn pages_count_across_frames_until_they_close() {
    let mut meter = Meter::start().await;
    meter.callee = meter.node.install(&bare(r#"(memory (export "memory") 16 16)"#)).await;
    let (_, entry): (u64, u64) =
        meter.node.view(ARB_WASM, "programInitGas(address)", meter.callee).await;
    let fixed = 6 + 3800 + BLOCK + 9 + 83_193 + 2 * 16_381;
    let call = call(CALLEE, ZERO);
    assert_eq!(meter.ink(&call, &call).await, fixed + (100 + entry + 15_000 + 1) * GAS_INK);
}

#[tokio::test]
async fn a_large_result_costs_at_least_the_evms_memory() {
    let node = Node::start().await;
    let program = node.install(&program("", &hook("write_result", &[0, 65_536]))).await;
    node.transact(ARB_WASM_CACHE, &encode("cacheProgram(address)", program), U256::ZERO).await;
    assert_eq!(node.gas(program).await, 3 * 2048 + 2048 * 2048 / 512);
}

#[tokio::test]
async fn clearing_a_slot_earns_the_refund() {
    let node = Node::start().await;
    let body = hook("storage_cache_bytes32", &[0, 0]) + &hook("storage_flush_cache", &[0]);
    let program = node.install(&program("", &body)).await;
    let unchanged = node.gas(program).await;
    node.rpc("anvil_setStorageAt", json!([program, "0x0", B256::with_last_byte(1)])).await;
    assert_eq!(node.gas(program).await, unchanged - 2200 + 5000 - 4800);
}

#[tokio::test]
async fn a_trap_keeps_its_gas_but_running_out_takes_all() {
    let node = Node::start().await;
    for (body, takes_all) in [
        ("unreachable", false),
        ("(drop (i32.div_u (i32.const 1) (i32.const 0)))", false),
        ("(call $msg_sender (i32.const 65530))", false),
        ("(loop (br 0))", true),
        ("(memory.fill (i32.const 0) (i32.const 0) (i32.const -1))", true),
        ("(drop (memory.grow (i32.const 128)))", true),
        ("(call $forever)", true),
    ] {
        let program = node.install(&program("(func $forever (call $forever))", body)).await;
        let receipt = node.transact(program, &[], U256::ZERO).await;
        assert_eq!(receipt["status"], "0x0", "{body}");
        assert_eq!(number(&receipt["gasUsed"]) == GAS, takes_all, "{body}");
    }
}

#[tokio::test]
async fn the_stack_holds_22000_words() {
    let node = Node::start().await;
    // A frame of 2 operands, 94 locals and 4 words, which leaves by a branch. The entry takes 8.
    let descend = format!(
        "(func $descend (param i32) (local {}) (br_if 0 (i32.eqz (local.get 0)))
            (call $descend (i32.sub (local.get 0) (i32.const 1))))",
        "i64 ".repeat(94)
    );
    for (frames, status) in [(219, "0x1"), (220, "0x0")] {
        let twice = hook("descend", &[frames - 1]).repeat(2);
        let program = node.install(&program(&descend, &twice)).await;
        assert_eq!(node.transact(program, &[], U256::ZERO).await["status"], status);
    }
}
