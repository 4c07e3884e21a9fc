//! What can go wrong between us and a chain.

use alloy::primitives::{Address, B256, Bytes};
use alloy::sol_types::SolInterface;
use fairtradex_protocol::abi::Revert;
use fairtradex_protocol::revert;

/// A failed read or transaction.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ChainError {
    /// No usable answer came, so a transaction may or may not have been sent.
    #[error("the RPC at {host} gave no usable answer ({cause}); check its URL, or try again")]
    Unreachable {
        /// The RPC's host, without any key in its path.
        host: String,
        /// The last failure.
        cause: String,
    },
    /// The node understood the request and refused it.
    #[error("the RPC refused the request: {0}")]
    Refused(String),
    /// The call reverted, with this data.
    #[error("{}", revert::explain(.0))]
    Reverted(Bytes),
    /// The transaction was mined and failed for a reason that a second try no longer shows.
    #[error("transaction {0} failed; try again")]
    Failed(B256),
    /// The account cannot pay for the transaction.
    #[error("{0} has too little of the native coin for this transaction; send it some")]
    NoGasMoney(Address),
    /// The nonce went to a transaction that is not known to be ours.
    #[error("another transaction from {0} was mined in this one's place; check, then try again")]
    Displaced(Address),
    /// The transaction is still pending.
    #[error("transaction {0} is still not mined after fee bumps; try again to replace it")]
    Stuck(B256),
    /// The signer failed or its user declined, so nothing was signed or sent.
    #[error("the signer did not sign: {0}")]
    Unsigned(String),
}

impl ChainError {
    /// A fixed word for programs.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Unreachable { .. } => "rpc_unreachable",
            Self::Refused(_) => "rpc_refused",
            Self::Reverted(_) => "reverted",
            Self::Failed(_) => "transaction_failed",
            Self::NoGasMoney(_) => "no_gas_money",
            Self::Displaced(_) => "transaction_displaced",
            Self::Stuck(_) => "transaction_stuck",
            Self::Unsigned(_) => "unsigned",
        }
    }

    /// The exchange's own error, if that is what this is.
    pub fn revert(&self) -> Option<Revert> {
        match self {
            Self::Reverted(data) => Revert::abi_decode(data).ok(),
            _ => None,
        }
    }

    /// Whether a smaller call might succeed. Nodes have no one way to say that a call needs too much
    /// gas, and a library or a token that runs out of it looks like a revert.
    pub(crate) fn may_be_out_of_gas(&self) -> bool {
        match self.revert() {
            Some(revert) => matches!(revert, Revert::InsufficientGas(_)),
            None => matches!(self, Self::Refused(_) | Self::Reverted(_) | Self::Failed(_)),
        }
    }
}
