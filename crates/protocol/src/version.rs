//! The versions of the protocol. An exchange cannot be upgraded, so the client serves each of them.

use std::fmt;

use alloy::primitives::Address;
use anyhow::{Context, Result, ensure};
use fairtradex_auction::Rule;

use crate::abi::IFairTraDEX::{keyHashCall, ledgerHashCall, versionCall};
use crate::chain::{Chain, ChainError};

/// A version of the contracts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Version {
    /// Only an order's owner can reveal it, and two maker accounts can move the price.
    V1,
    /// Every market trades when markets cross, and anyone can submit signed reveals.
    V2,
}

impl Version {
    /// The version that `deploy` makes.
    pub const LATEST: Self = Self::V2;

    /// The version with this number, if this program knows it.
    pub fn from_number(number: u32) -> Option<Self> {
        [Self::V1, Self::V2].into_iter().find(|version| version.number() == number)
    }

    /// Its number, as the contract and the deployment file state it.
    pub const fn number(self) -> u32 {
        match self {
            Self::V1 => 1,
            Self::V2 => 2,
        }
    }

    /// The rule by which its rounds clear.
    pub fn rule(self) -> Rule {
        match self {
            Self::V1 => Rule::V1,
            Self::V2 => Rule::V2,
        }
    }

    /// Asks the exchange at `address` for its version.
    ///
    /// Version 1 has no such function, and reverts with no data. A failing node can say the same, so
    /// that counts only if the exchange then answers an old function and lacks another new one too.
    ///
    /// # Errors
    /// If the node's answers are anything else, or the version is later than this program.
    pub async fn detect(chain: &Chain, address: Address) -> Result<Self> {
        let unread = || format!("could not read the version of the exchange at {address}");
        let answer = chain.read(address, versionCall {}).await;
        if let Some(number) = unless_missing(answer).with_context(unread)? {
            return Self::from_number(number).with_context(|| {
                format!(
                    "the exchange at {address} is of version {number}, and this program serves versions 1 to {}; upgrade fairtradex",
                    Self::LATEST
                )
            });
        }
        chain.read(address, keyHashCall {}).await.with_context(unread)?;
        let ledger_hash = unless_missing(chain.read(address, ledgerHashCall {}).await);
        ensure!(
            ledger_hash.with_context(unread)?.is_none(),
            "{}: the RPC's answers contradict each other; try again, or use another RPC",
            unread()
        );
        Ok(Self::V1)
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.number().fmt(f)
    }
}

/// None if the call reverted with no data, as a call of a function that is not there does.
fn unless_missing<T>(answer: Result<T, ChainError>) -> Result<Option<T>, ChainError> {
    match answer {
        Err(ChainError::Reverted(data)) if data.is_empty() => Ok(None),
        answer => answer.map(Some),
    }
}
