//! Finding out which version of the protocol an exchange speaks.

use alloy::primitives::Address;
use anyhow::{Context, Result, ensure};
use fairtradex_protocol::abi::IFairTraDEX::{keyHashCall, ledgerHashCall, versionCall};

use crate::chain::{Chain, ChainError};
use crate::error::Error;
pub use fairtradex_protocol::version::Version;

/// Asks the exchange at `address` for its version.
///
/// Version 1 has no such function, and reverts with no data. A failing node can say the same, so
/// that counts only if the exchange then answers an old function and lacks another new one too.
///
/// # Errors
/// If the node's answers are anything else, or the version is later than this program.
pub async fn detect(chain: &Chain, address: Address) -> Result<Version> {
    let unread = || format!("could not read the version of the exchange at {address}");
    let answer = chain.read(address, versionCall {}).await;
    if let Some(number) = unless_missing(answer).with_context(unread)? {
        return Ok(Version::from_number(number).ok_or(Error::NewerExchange { address, number })?);
    }
    chain.read(address, keyHashCall {}).await.with_context(unread)?;
    let ledger_hash = unless_missing(chain.read(address, ledgerHashCall {}).await);
    ensure!(ledger_hash.with_context(unread)?.is_none(), Error::VersionUnclear { address });
    Ok(Version::V1)
}

/// None if the call reverted with no data, as a call of a function that is not there does.
fn unless_missing<T>(answer: Result<T, ChainError>) -> Result<Option<T>, ChainError> {
    match answer {
        Err(ChainError::Reverted(data)) if data.is_empty() => Ok(None),
        answer => answer.map(Some),
    }
}
