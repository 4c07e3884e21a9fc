//! The failures that a deployer would act on.

use std::path::PathBuf;

use alloy::primitives::Address;
use fairtradex_protocol::units::Amount;

pub(crate) const DEVELOPMENT_KEY_DANGER: &str =
    "with the development proving key, whoever kept its secret can take every escrow";

/// Why a deployment was refused. Downcast an [`anyhow::Error`] to it.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message shows what its fields are")]
pub enum DeployError {
    /// The node serves another chain than the parameter file names.
    #[error("the parameters are for chain {expected} and the RPC serves chain {served}")]
    WrongChain { expected: u64, served: u64 },
    /// A deployment file is never overwritten. The difference follows in the chain of errors.
    #[error("{} exists and is not this deployment; move it away", path.display())]
    OutputTaken { path: PathBuf },
    /// Another deployment was begun with the same output file.
    #[error("{} is an unfinished deployment from {account} on chain {chain_id}; finish it with that account", path.display())]
    OtherJournal { path: PathBuf, account: Address, chain_id: u64 },
    /// Use a ceremony's key, or set [`Job::allow_unsafe_key`](crate::Job::allow_unsafe_key).
    #[error("chain {chain_id} is not local, and {DEVELOPMENT_KEY_DANGER}")]
    UnsafeKey { chain_id: u64 },
    /// The chain can still take the Solidity edition.
    #[error("{cause}")]
    StylusUnavailable { cause: String },
    /// Nothing was sent.
    #[error(
        "the account holds {balance} and needs {needed}, of which about {cost} is spent; add the difference"
    )]
    InsufficientFunds { balance: Amount, needed: Amount, cost: Amount },
    /// The exchange is deployed, but the files for verifying it are not all written.
    #[error(
        "no copy of {path} was found that is as it was compiled; it is in a clone of this release, once `npm ci` has been run there"
    )]
    NoSource { path: String },
    /// Accounts are funded only on a local chain.
    #[error("chain {chain_id} is not local, so no test money is handed out")]
    NotLocal { chain_id: u64 },
}

impl DeployError {
    /// A fixed word for programs.
    pub fn code(&self) -> &'static str {
        match self {
            Self::WrongChain { .. } => "wrong_chain",
            Self::OutputTaken { .. } | Self::OtherJournal { .. } => "output_taken",
            Self::UnsafeKey { .. } => "unsafe_key",
            Self::StylusUnavailable { .. } => "stylus_unavailable",
            Self::InsufficientFunds { .. } => "insufficient_balance",
            Self::NoSource { .. } => "no_source",
            Self::NotLocal { .. } => "not_local",
        }
    }
}
