//! Safe forms of the host's calls, including those that the SDK does not wrap.

use alloc::vec::Vec;

use alloy_primitives::{Address, U256};
use stylus_sdk::call::RawCall;
use stylus_sdk::deploy::RawDeploy;
use stylus_sdk::host::WasmVM;

use super::codec::Word;

pub const VM: WasmVM = WasmVM {};

/// As a call's gas: all that the EVM lets a caller pass on.
pub const ALL_GAS: u64 = u64::MAX;

#[link(wasm_import_module = "vm_hooks")]
unsafe extern "C" {
    fn account_code(address: *const u8, offset: usize, size: usize, dest: *mut u8) -> usize;
    fn math_add_mod(value: *mut u8, addend: *const u8, modulus: *const u8);
    fn math_mul_mod(value: *mut u8, multiplier: *const u8, modulus: *const u8);
    fn transient_load_bytes32(key: *const u8, dest: *mut u8);
    fn transient_store_bytes32(key: *const u8, value: *const u8);
}

/// Up to `size` bytes of an account's code. The SDK would first pay to ask for its size.
pub fn code(account: Address, size: usize) -> Vec<u8> {
    let mut code = Vec::with_capacity(size);
    // SAFETY: the host writes at most `size` bytes, and returns how many.
    unsafe {
        let written = account_code(account.as_ptr(), 0, size, code.as_mut_ptr());
        code.set_len(written);
    }
    code
}

#[inline(always)]
pub fn add_mod(value: &mut Word, addend: &Word, modulus: &Word) {
    // SAFETY: each pointer is to 32 bytes.
    unsafe { math_add_mod(value.as_mut_ptr(), addend.as_ptr(), modulus.as_ptr()) }
}

#[inline(always)]
pub fn mul_mod(value: &mut Word, multiplier: &Word, modulus: &Word) {
    // SAFETY: each pointer is to 32 bytes.
    unsafe { math_mul_mod(value.as_mut_ptr(), multiplier.as_ptr(), modulus.as_ptr()) }
}

pub fn transient_load(key: &Word) -> Word {
    let mut value = [0; 32];
    // SAFETY: each pointer is to 32 bytes.
    unsafe { transient_load_bytes32(key.as_ptr(), value.as_mut_ptr()) };
    value
}

pub fn transient_store(key: &Word, value: &Word) {
    // SAFETY: each pointer is to 32 bytes.
    unsafe { transient_store_bytes32(key.as_ptr(), value.as_ptr()) }
}

/// Calls `to`, and returns at most one word of its answer, or `None` if it reverts.
pub fn call(to: Address, value: U256, gas: u64, data: &[u8]) -> Option<Vec<u8>> {
    let call = RawCall::new_with_value(&VM, value).gas(gas).limit_return_data(0, 32);
    // SAFETY: storage is flushed for the callee to view, and the guard keeps it from changing any.
    unsafe { call.flush_storage_cache().call(to, data) }.ok()
}

/// The first `N` words that a static call returns, or `None` if it reverts or returns fewer.
pub fn view<const N: usize>(to: Address, data: &[u8]) -> Option<[Word; N]> {
    let call = RawCall::new_static(&VM).limit_return_data(0, 32 * N);
    // SAFETY: storage is flushed for the callee to view, and a static call cannot change any.
    let answer = unsafe { call.flush_storage_cache().call(to, data) }.ok()?;
    answer.as_chunks().0.try_into().ok()
}

/// Creates a contract, and returns its address.
pub fn create(init_code: &[u8]) -> Option<Address> {
    // SAFETY: the only init code that is given calls nothing, so storage cannot change.
    unsafe { RawDeploy::new().deploy(&VM, init_code, U256::ZERO) }.ok()
}

/// The input of a call whose arguments are single words.
pub fn calldata(selector: [u8; 4], arguments: &[Word]) -> Vec<u8> {
    [&selector, arguments.as_flattened()].concat()
}
