//! Safe forms of the host's calls, including those that the SDK does not wrap.

use alloc::vec::Vec;

use alloy_primitives::{Address, U256};
use stylus_sdk::call::RawCall;
use stylus_sdk::deploy::RawDeploy;
use stylus_sdk::host::WasmVM;

/// A 256-bit number as the host and the precompiles take it: big-endian.
pub type Word = [u8; 32];

pub const ZERO: Word = [0; 32];
pub const ONE: Word = U256::ONE.to_be_bytes();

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

/// Up to `size` bytes of an account's code, from `offset`. The SDK would first pay to ask for its size.
pub fn code(account: Address, offset: usize, size: usize) -> Vec<u8> {
    let mut code = Vec::with_capacity(size);
    // SAFETY: the host writes at most `size` bytes, and returns how many.
    unsafe {
        let written = account_code(account.as_ptr(), offset, size, code.as_mut_ptr());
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

/// Runs the code of `to` as this contract, and returns its data if it reverts. That code must be
/// our own, and touch no storage.
pub fn delegate(to: Address, gas: u64, data: &[u8]) -> Result<(), Vec<u8>> {
    // SAFETY: storage is flushed for whoever that code calls to view, and the guard keeps them from
    // changing any.
    unsafe { RawCall::new_delegate(&VM).gas(gas).flush_storage_cache().call(to, data) }.map(drop)
}

/// The first word that a static call returns, or `None` if it reverts or returns less.
pub fn view(to: Address, gas: u64, data: &[u8]) -> Option<Word> {
    let call = RawCall::new_static(&VM).gas(gas).limit_return_data(0, 32);
    // SAFETY: storage is flushed for the callee to view, and a static call cannot change any.
    unsafe { call.flush_storage_cache().call(to, data) }.ok()?.try_into().ok()
}

/// The `N` words that a precompile returns, or `None` if it fails or returns fewer.
pub fn precompile<const N: usize>(number: u8, input: &[Word]) -> Option<[Word; N]> {
    let call = RawCall::new_static(&VM).limit_return_data(0, 32 * N);
    // SAFETY: a precompile neither reads nor changes our storage.
    let answer =
        unsafe { call.call(Address::with_last_byte(number), input.as_flattened()) }.ok()?;
    answer.as_chunks().0.try_into().ok()
}

/// Creates a contract, and returns its address.
pub fn create(init_code: &[u8]) -> Option<Address> {
    // SAFETY: the only init code that is given calls nothing, so storage cannot change.
    unsafe { RawDeploy::new().deploy(&VM, init_code, U256::ZERO) }.ok()
}
