//! Building the code that the tests run.

use std::io::Write;

use alloy::hex;

/// Each hook's name, parameters and result.
const HOOKS: &[(&str, &str, &str)] = &[
    ("account_balance account_codehash math_div math_mod math_pow write_result", "i32 i32", ""),
    ("storage_load_bytes32 storage_cache_bytes32", "i32 i32", ""),
    ("transient_load_bytes32 transient_store_bytes32", "i32 i32", ""),
    ("block_basefee block_coinbase contract_address msg_sender msg_value tx_origin", "i32", ""),
    ("pay_for_memory_grow read_args storage_flush_cache tx_gas_price", "i32", ""),
    ("block_gas_limit block_number block_timestamp chainid evm_gas_left evm_ink_left", "", "i64"),
    ("msg_reentrant return_data_size tx_ink_price", "", "i32"),
    ("emit_log math_add_mod math_mul_mod native_keccak256", "i32 i32 i32", ""),
    ("account_code_size", "i32", "i32"),
    ("account_code", "i32 i32 i32 i32", "i32"),
    ("read_return_data", "i32 i32 i32", "i32"),
    ("call_contract", "i32 i32 i32 i32 i64 i32", "i32"),
    ("delegate_call_contract static_call_contract", "i32 i32 i32 i64 i32", "i32"),
    ("create1", "i32 i32 i32 i32 i32", ""),
    ("create2", "i32 i32 i32 i32 i32 i32", ""),
];

/// A module with every hook and one page, whose entrypoint runs `body` and succeeds.
pub fn program(items: &str, body: &str) -> String {
    let mut imports = String::new();
    for (names, params, result) in HOOKS {
        for name in names.split(' ') {
            let func = format!("(func ${name} (param {params}) (result {result}))");
            imports += &format!(r#"(import "vm_hooks" "{name}" {func})"#);
        }
    }
    format!(
        r#"(module {imports} (memory (export "memory") 1) {items}
            (func (export "user_entrypoint") (param $length i32) (result i32)
                (local $narrow i32) (local $wide i64) (local $ink i64)
                {body} (i32.const 0)))"#
    )
}

/// A module with nothing but `items` and an entrypoint that succeeds.
pub fn bare(items: &str) -> String {
    let entry = r#"(func (export "user_entrypoint") (param i32) (result i32) (i32.const 0))"#;
    format!("(module {items} {entry})")
}

/// A call to a hook with constant 32-bit arguments.
pub fn hook(name: &str, args: &[usize]) -> String {
    let args: String = args.iter().map(|arg| format!(" (i32.const {arg})")).collect();
    format!("(call ${name}{args})")
}

/// A data segment.
pub fn data(at: usize, bytes: impl AsRef<[u8]>) -> String {
    let text: String = bytes.as_ref().iter().map(|byte| format!("\\{byte:02x}")).collect();
    format!(r#"(data (i32.const {at}) "{text}")"#)
}

pub fn compress(wasm: &[u8]) -> Vec<u8> {
    let mut writer = brotli::CompressorWriter::new(Vec::new(), 4096, 5, 22);
    writer.write_all(wasm).unwrap();
    writer.into_inner()
}

/// A program as account code.
pub fn code(wat: &str) -> Vec<u8> {
    [&hex!("eff00000")[..], &compress(&wat::parse_str(wat).unwrap())].concat()
}

/// EVM code that deploys `code`.
pub fn init_code(code: &[u8]) -> Vec<u8> {
    let length = (code.len() as u16).to_be_bytes();
    [&hex!("61")[..], &length, &hex!("80 600a 5f 39 5f f3"), code].concat()
}

/// EVM code that calls the address in its first 20 bytes with the rest, and ends as that does.
pub const EVM_RELAY: &[u8] = &hex!(
    "36 5f 5f 37"                              // copy the input
    "5f 5f 6014 36 03 6014 5f 5f35 6060 1c 5a f1" // call
    "3d 5f 5f 3e"                              // copy the output
    "601e 57 3d 5f fd 5b 3d 5f f3"             // revert or return
);

/// The same as a program, through `call_contract` or one of its kin.
pub fn relay(call: &str) -> String {
    let value = if call == "call_contract" { "(i32.const 60000)" } else { "" };
    let body = format!(
        "(call $read_args (i32.const 0))
        (local.set $narrow (call ${call} (i32.const 0) (i32.const 20)
            (i32.sub (local.get $length) (i32.const 20)) {value} (i64.const -1) (i32.const 61000)))
        (call $write_result (i32.const 0)
            (call $read_return_data (i32.const 0) (i32.const 0) (i32.load (i32.const 61000))))
        (return (local.get $narrow))"
    );
    program("", &body)
}

/// A program that stores its 32 bytes of input in slot 0.
pub fn storer() -> String {
    let steps = [
        hook("read_args", &[32]),
        hook("storage_cache_bytes32", &[0, 32]),
        hook("storage_flush_cache", &[0]),
    ];
    program("", &steps.concat())
}
