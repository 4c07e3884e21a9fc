//! Why a request fails, in the words that clients know from geth and Anvil.

use alloy::primitives::Bytes;
use alloy::sol_types::{Revert, SolError};
use revm::context::result::{HaltReason, InvalidTransaction};

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the request is not JSON: {0}")]
    Parse(serde_json::Error),
    #[error("invalid request: {0}")]
    InvalidRequest(&'static str),
    #[error("the method {0} does not exist/is not available")]
    UnknownMethod(String),
    #[error("{0}")]
    InvalidParams(String),
    #[error("header not found")]
    UnknownBlock,
    #[error("{0}")]
    Rejected(String),
    #[error("execution reverted{}", reason(.0))]
    Reverted(Bytes),
    #[error("{}", halt(.0))]
    Halted(HaltReason),
}

impl Error {
    /// The JSON-RPC error code.
    pub fn code(&self) -> i32 {
        match self {
            Self::Parse(_) => -32700,
            Self::InvalidRequest(_) => -32600,
            Self::UnknownMethod(_) => -32601,
            Self::InvalidParams(_) => -32602,
            Self::UnknownBlock | Self::Halted(_) => -32000,
            Self::Rejected(_) => -32003,
            Self::Reverted(_) => 3,
        }
    }
}

impl From<InvalidTransaction> for Error {
    fn from(invalid: InvalidTransaction) -> Self {
        Self::Rejected(match invalid {
            InvalidTransaction::LackOfFundForMaxFee { fee, balance } => {
                format!("insufficient funds for gas * price + value: have {balance} want {fee}")
            }
            InvalidTransaction::CallGasCostMoreThanGasLimit { initial_gas, gas_limit } => {
                format!("intrinsic gas too low: have {gas_limit}, want {initial_gas}")
            }
            other => other.to_string(),
        })
    }
}

fn reason(data: &[u8]) -> String {
    Revert::abi_decode(data).map(|revert| format!(": {}", revert.reason)).unwrap_or_default()
}

fn halt(reason: &HaltReason) -> String {
    match reason {
        HaltReason::OutOfGas(_) => "out of gas".into(),
        HaltReason::NotActivated => {
            "the program is not activated or has expired: call ArbWasm.activateProgram".into()
        }
        other => other.to_string(),
    }
}
