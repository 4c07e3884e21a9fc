//! Arbitrum's precompiles for Stylus programs.

use alloy::primitives::{Address, address};

use crate::chain::{Chain, ChainError};

pub use precompile::ArbWasm;

/// Activates programs and keeps them alive.
pub const ARB_WASM: Address = address!("0x0000000000000000000000000000000000000071");

#[allow(missing_docs)]
mod precompile {
    alloy::sol! {
        interface ArbWasm {
            function activateProgram(address program) external payable returns (uint16 version, uint256 dataFee);
            function codehashKeepalive(bytes32 codehash) external payable;
            function programTimeLeft(address program) external view returns (uint64 secs);
            function activationGas() external view returns (uint64 gas);
        }
    }
}

/// The seconds until the Stylus program at `program` expires. Zero if it needs activating again.
pub async fn time_left(chain: &Chain, program: Address) -> Result<u64, ChainError> {
    match chain.read(ARB_WASM, ArbWasm::programTimeLeftCall { program }).await {
        Err(ChainError::Reverted(_)) => Ok(0),
        answer => answer,
    }
}
