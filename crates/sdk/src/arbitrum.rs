//! Arbitrum's system contracts for Stylus programs.

use std::ops::RangeInclusive;

use alloy::primitives::{Address, U256, address};
use alloy::sol_types::SolError;
use anyhow::bail;

use crate::chain::{Chain, ChainError, MAX_GAS};
use crate::error::Error;

pub use contracts::{ArbOwnerPublic, ArbWasm, ArbWasmCache, StylusDeployer};

/// Tells what the chain's owner has set.
const ARB_OWNER_PUBLIC: Address = Address::with_last_byte(0x6b);
/// Activates programs and keeps them alive.
pub const ARB_WASM: Address = Address::with_last_byte(0x71);
/// Marks programs as cached, for those who manage the cache.
pub const ARB_WASM_CACHE: Address = Address::with_last_byte(0x72);
/// Creates, activates and initialises a program in one transaction. The address is cargo-stylus's.
pub const STYLUS_DEPLOYER: Address = address!("0xcEcba2F1DC234f70Dd89F2041029807F8D03A990");
/// The gas limit of a transaction that activates the exchange, since Nitro refuses to estimate one. By
/// Nitro's prices the activation takes about 7M, and the constructor and its calldata about 5M.
pub const ACTIVATION_GAS: RangeInclusive<u64> = 14_000_000..=MAX_GAS;
/// 0.005 of the native coin, sent to cover a program's data fee, which is about a tenth of that while few
/// programs are being activated. ArbWasm returns the rest.
pub const DATA_FEE_ALLOWANCE: U256 = U256::from_limbs([5_000_000_000_000_000, 0, 0, 0]);
/// A chain pauses activations by charging more gas than this for one, which is also how cargo-stylus detects a pause.
const PAUSED_ACTIVATION_GAS: u64 = 30_000_000;

#[allow(missing_docs)]
mod contracts {
    alloy::sol! {
        interface ArbWasm {
            error ProgramUpToDate();
            error ProgramExpired(uint64 ageInSeconds);
            error ProgramNeedsUpgrade(uint16 version, uint16 stylusVersion);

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

/// Whether a Stylus program can be called, and if not, why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProgramState {
    /// It can be called.
    Active {
        /// The seconds until it expires.
        seconds_left: u64,
    },
    /// Nobody renewed it in time.
    Expired,
    /// The chain has moved to another version of Stylus.
    NeedsUpgrade {
        /// The version that the program was activated for.
        version: u16,
        /// The chain's.
        current: u16,
    },
    /// No program was ever activated at this address.
    Missing,
}

impl ProgramState {
    /// The state of the program at `program`.
    pub async fn of(chain: &Chain, program: Address) -> Result<Self, ChainError> {
        let data = match chain.read(ARB_WASM, ArbWasm::programTimeLeftCall { program }).await {
            Err(ChainError::Reverted(data)) => data,
            answer => return Ok(Self::Active { seconds_left: answer? }),
        };
        if let Ok(error) = ArbWasm::ProgramNeedsUpgrade::abi_decode(&data) {
            return Ok(Self::NeedsUpgrade { version: error.version, current: error.stylusVersion });
        }
        // Some gateways leave a revert's data out, so only the lack of code shows that there is no program.
        let expired = data.starts_with(&ArbWasm::ProgramExpired::SELECTOR)
            || (data.is_empty() && !chain.code(program).await?.is_empty());
        Ok(if expired { Self::Expired } else { Self::Missing })
    }
}

/// Fails unless the Stylus program at `address` can be called.
///
/// # Errors
/// [`Error::ProgramExpired`] or [`Error::ProgramNeedsUpgrade`] if anyone can activate it again now,
/// [`Error::ActivationsPaused`] if nobody can, and [`Error::NoProgram`].
pub async fn check_program(chain: &Chain, address: Address) -> anyhow::Result<()> {
    let (error, why) = match ProgramState::of(chain, address).await? {
        ProgramState::Active { .. } => return Ok(()),
        ProgramState::Missing => bail!(Error::NoProgram { address }),
        ProgramState::Expired => (Error::ProgramExpired { address }, "has expired"),
        ProgramState::NeedsUpgrade { version, current } => (
            Error::ProgramNeedsUpgrade { address, version, current },
            "was stopped by a new version of Stylus",
        ),
    };
    let paused = activations_paused(chain).await?;
    bail!(if paused { Error::ActivationsPaused { address, why } } else { error })
}

/// `error`, from a call of the program at `address`, or the reason why that program has stopped.
pub(crate) async fn explain(
    chain: &Chain,
    address: Address,
    error: anyhow::Error,
) -> anyhow::Error {
    let Some(ChainError::Reverted(_) | ChainError::Refused(_)) = error.downcast_ref() else {
        return error;
    };
    check_program(chain, address).await.err().filter(|it| it.is::<Error>()).unwrap_or(error)
}

/// The seconds until the Stylus program at `program` expires. Zero if it needs activating again.
pub async fn time_left(chain: &Chain, program: Address) -> Result<u64, ChainError> {
    Ok(match ProgramState::of(chain, program).await? {
        ProgramState::Active { seconds_left } => seconds_left,
        _ => 0,
    })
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
