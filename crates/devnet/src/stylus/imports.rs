//! The functions that a program may import from `vm_hooks`.

use wasmparser::ValType::{self, I32, I64};

/// The parameters and results of a hook, or `None` if there is no such hook.
#[rustfmt::skip]
pub fn signature(name: &str) -> Option<(&'static [ValType], &'static [ValType])> {
    Some(match name {
        "msg_reentrant" | "return_data_size" | "tx_ink_price" => (&[], &[I32]),
        "block_gas_limit" | "block_number" | "block_timestamp" | "chainid" | "evm_gas_left"
        | "evm_ink_left" => (&[], &[I64]),
        "block_basefee" | "block_coinbase" | "contract_address" | "exit_early" | "msg_sender"
        | "msg_value" | "pay_for_memory_grow" | "read_args" | "storage_flush_cache"
        | "tx_gas_price" | "tx_origin" => (&[I32], &[]),
        "account_balance" | "account_codehash" | "math_div" | "math_mod" | "math_pow"
        | "storage_cache_bytes32" | "storage_load_bytes32" | "transient_load_bytes32"
        | "transient_store_bytes32" | "write_result" => (&[I32; 2], &[]),
        "emit_log" | "math_add_mod" | "math_mul_mod" | "native_keccak256" => (&[I32; 3], &[]),
        "create1" => (&[I32; 5], &[]),
        "create2" => (&[I32; 6], &[]),
        "account_code_size" => (&[I32], &[I32]),
        "read_return_data" => (&[I32; 3], &[I32]),
        "account_code" => (&[I32; 4], &[I32]),
        "call_contract" => (&[I32, I32, I32, I32, I64, I32], &[I32]),
        "delegate_call_contract" | "static_call_contract" => (&[I32, I32, I32, I64, I32], &[I32]),
        _ => return None,
    })
}
