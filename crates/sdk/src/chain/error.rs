//! What can go wrong between us and a chain.

use std::time::Duration;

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
    /// Two of the nodes serve different chains.
    #[error(
        "the RPC at {host} serves chain {served}, and the one at {first} serves chain {expected}"
    )]
    MixedChains {
        /// The node that differs.
        host: String,
        /// Its chain.
        served: u64,
        /// The node that answered first.
        first: String,
        /// That node's chain.
        expected: u64,
    },
    /// A node lacks the newest blocks or their logs, or gets no transaction mined. This is only ever a warning.
    #[error("the RPC at {host} is stuck or behind: {sign}")]
    Behind {
        /// The node.
        host: String,
        /// What shows it.
        sign: String,
    },
}

/// Why a node served no logs. Ranges are counted in blocks.
#[derive(Debug, thiserror::Error)]
pub enum LogsError {
    /// The node has refused for its rate for twice the timeout. The range may be fine.
    #[error("{error}")]
    RateLimit {
        /// How long it last asked us to wait, or a second if it did not say.
        wait: Duration,
        /// The failure in words.
        error: ChainError,
    },
    /// The range is too long, or has too many logs.
    #[error("{error}")]
    RangeLimit {
        /// The longest range that the node ever serves, if it says.
        cap: Option<u64>,
        /// The range that it would serve from the same first block, if it says.
        suggested: Option<u64>,
        /// The failure in words.
        error: ChainError,
    },
    /// Any other failure.
    #[error(transparent)]
    Other(ChainError),
}

impl From<LogsError> for ChainError {
    fn from(error: LogsError) -> Self {
        let (LogsError::RateLimit { error, .. }
        | LogsError::RangeLimit { error, .. }
        | LogsError::Other(error)) = error;
        error
    }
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
            Self::MixedChains { .. } => "wrong_chain",
            Self::Behind { .. } => "rpc_behind",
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
