//! A transaction before it is signed, and Arbitrum's limits on one.

use alloy::primitives::{Address, Bytes, U256};
use alloy::sol_types::SolCall;

/// Arbitrum's limit on the gas of one transaction.
pub const MAX_GAS: u64 = 32_000_000;

/// Arbitrum's limit on the size of one transaction.
pub const MAX_TRANSACTION_BYTES: usize = 95_000;

/// A transaction, before it has a nonce and a fee.
#[derive(Clone, Debug, Default)]
pub struct Call {
    /// The contract, or none to create one.
    pub to: Option<Address>,
    /// Calldata or creation code.
    pub data: Bytes,
    /// Native coin sent along.
    pub value: U256,
    /// Gas to allow beyond the estimate, for calls whose cost depends on what lands before them.
    pub extra_gas: u64,
}

impl Call {
    /// A call of a contract's function.
    pub fn new(to: Address, call: impl SolCall) -> Self {
        Self { to: Some(to), data: call.abi_encode().into(), ..Self::default() }
    }

    /// The creation of a contract.
    pub fn create(code: impl Into<Bytes>) -> Self {
        Self { data: code.into(), ..Self::default() }
    }

    /// A plain payment.
    pub fn pay(to: Address, value: U256) -> Self {
        Self { to: Some(to), value, ..Self::default() }
    }

    /// Sends `value` along.
    #[must_use]
    pub fn with_value(self, value: U256) -> Self {
        Self { value, ..self }
    }
}
