//! What an exchange's parameters mean for those who use it.

use alloy::primitives::U256;

use crate::deployment::Deployment;
use crate::error::Warning;
use crate::progress::Progress;

/// Warns of parameters that the contract takes, but that weaken its guarantees.
pub fn warn_of_params(Deployment { params, quote, .. }: &Deployment, progress: &Progress) {
    if params.clientEscrow > params.minNotional {
        let warning = Warning::EscrowAboveMinNotional {
            client_escrow: quote.amount(U256::from(params.clientEscrow)),
            min_notional: quote.amount(U256::from(params.minNotional)),
        };
        progress.warn_of(&warning.into());
    }
}
