//! Arbitrum's system contracts for Stylus programs.

use alloy::primitives::{Address, address};

use crate::chain::{Chain, ChainError};

pub use contracts::{ArbOwnerPublic, ArbWasm, ArbWasmCache, StylusDeployer};

/// Tells what the chain's owner has set.
const ARB_OWNER_PUBLIC: Address = Address::with_last_byte(0x6b);
/// Activates programs and keeps them alive.
pub const ARB_WASM: Address = Address::with_last_byte(0x71);
/// Marks programs as cached, for those who manage the cache.
pub const ARB_WASM_CACHE: Address = Address::with_last_byte(0x72);
/// Creates, activates and initialises a program in one transaction. The address is cargo-stylus's.
pub const STYLUS_DEPLOYER: Address = address!("0xcEcba2F1DC234f70Dd89F2041029807F8D03A990");
/// A chain pauses activations by charging more gas than this for one, which is also how cargo-stylus detects a pause.
const PAUSED_ACTIVATION_GAS: u64 = 30_000_000;

#[allow(missing_docs)]
mod contracts {
    alloy::sol! {
        interface ArbWasm {
            error ProgramUpToDate();

            function activateProgram(address program) external payable returns (uint16 version, uint256 dataFee);
            function codehashKeepalive(bytes32 codehash) external payable;
            function programTimeLeft(address program) external view returns (uint64 secs);
            function activationGas() external view returns (uint64 gas);
            function stylusVersion() external view returns (uint16 version);
        }

        interface ArbOwnerPublic {
            function getMaxStylusContractFragments() external view returns (uint8);
        }

        interface ArbWasmCache {
            function cacheProgram(address program) external;
            function codehashIsCached(bytes32 codehash) external view returns (bool);
        }

        interface StylusDeployer {
            error ContractInitializationError(address newContract, bytes data);

            function deploy(bytes bytecode, bytes initData, uint256 initValue, bytes32 salt)
                external payable returns (address);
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

/// Whether the chain runs Stylus programs, and has the contract that deploys them.
pub async fn has_stylus(chain: &Chain) -> Result<bool, ChainError> {
    let version = if_answered(chain.read(ARB_WASM, ArbWasm::stylusVersionCall {}).await)?;
    Ok(version.is_some() && !chain.code(STYLUS_DEPLOYER).await?.is_empty())
}

/// Whether the chain's owner has paused new activations. An ArbOS that cannot do so lacks the function.
pub async fn activations_paused(chain: &Chain) -> Result<bool, ChainError> {
    let gas = if_answered(chain.read(ARB_WASM, ArbWasm::activationGasCall {}).await)?;
    Ok(gas.is_some_and(|gas| gas > PAUSED_ACTIVATION_GAS))
}

/// How many fragments a Stylus program may have. An ArbOS that takes none lacks the function.
pub async fn max_fragments(chain: &Chain) -> Result<u8, ChainError> {
    match chain.read(ARB_OWNER_PUBLIC, ArbOwnerPublic::getMaxStylusContractFragmentsCall {}).await {
        Err(ChainError::Reverted(_)) => Ok(0),
        answer => answer,
    }
}

/// Takes a refusal or a revert for "no", and keeps the error only if the node said nothing.
pub fn if_answered<T>(answer: Result<T, ChainError>) -> Result<Option<T>, ChainError> {
    match answer {
        Err(error @ ChainError::Unreachable { .. }) => Err(error),
        answer => Ok(answer.ok()),
    }
}
