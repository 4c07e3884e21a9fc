//! Where the system contracts are.

use alloy::primitives::{Address, address};

pub const ARB_SYS: Address = Address::with_last_byte(0x64);
pub const ARB_OWNER_PUBLIC: Address = Address::with_last_byte(0x6b);
pub const ARB_WASM: Address = Address::with_last_byte(0x71);
pub const ARB_WASM_CACHE: Address = Address::with_last_byte(0x72);
pub const PRECOMPILES: [Address; 4] = [ARB_SYS, ARB_OWNER_PUBLIC, ARB_WASM, ARB_WASM_CACHE];
/// Where cargo-stylus expects StylusDeployer.
pub const DEPLOYER: Address = address!("cEcba2F1DC234f70Dd89F2041029807F8D03A990");
/// The code of a system contract, so that Solidity will call it.
pub const CODE: &[u8] = &[0xFE];
