//! What a transaction offers for its gas. A node wants the whole gas limit times the fee cap in the
//! account, though it charges far less, so both shrink when the balance is low.

use alloy::consensus::TxEip1559;
use alloy::primitives::U256;

/// Bumps stop at this multiple of the gas price that the node quotes.
const MAX_FEE_MULTIPLE: u128 = 20;

/// What gas costs now, and what the account has.
#[derive(Clone, Copy)]
pub struct Budget {
    pub base_fee: u128,
    /// The base fee with the usual tip.
    pub gas_price: u128,
    pub balance: U256,
    /// The least gas with which the call succeeds.
    pub least_gas: u64,
}

impl Budget {
    /// `transaction`, cut down to what the account can pay for, or none if that could not be mined. The
    /// fee cap gives way first, down to an eighth above the base fee, then the spare gas, then that eighth.
    pub fn fit(&self, mut transaction: TxEip1559) -> Option<TxEip1559> {
        let spare: u128 = self.balance.checked_sub(transaction.value)?.saturating_to();
        let (gas, cap) = (transaction.gas_limit, transaction.max_fee_per_gas);
        if cap.saturating_mul(gas.into()) <= spare {
            return Some(transaction);
        }
        let modest_cap = self.base_fee.saturating_add(self.base_fee / 8).min(cap).max(1);
        let affordable = u64::try_from(spare / modest_cap).unwrap_or(u64::MAX);
        let gas = affordable.max(self.least_gas).min(gas).max(1);
        let cap = cap.min(spare / u128::from(gas));
        transaction.gas_limit = gas;
        transaction.max_fee_per_gas = cap;
        transaction.max_priority_fee_per_gas = transaction.max_priority_fee_per_gas.min(cap);
        (cap >= self.base_fee).then_some(transaction)
    }

    /// `transaction` with both fees a quarter higher (nodes ask a tenth for a replacement), and at least
    /// twice today's price. None if that would be far above today's price.
    pub fn raise(&self, transaction: &TxEip1559) -> Option<TxEip1559> {
        let raise = |fee: u128| fee.saturating_add(fee / 4 + 1);
        let cap = raise(transaction.max_fee_per_gas).max(self.gas_price.saturating_mul(2));
        (cap <= self.gas_price.max(1).saturating_mul(MAX_FEE_MULTIPLE)).then(|| TxEip1559 {
            max_fee_per_gas: cap,
            max_priority_fee_per_gas: raise(transaction.max_priority_fee_per_gas),
            ..transaction.clone()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_transaction_fits_whenever_the_balance_pays_for_its_least_gas() {
        let wanted = |base_fee: u128| TxEip1559 {
            gas_limit: 50,
            max_fee_per_gas: 2 * base_fee + 3,
            max_priority_fee_per_gas: 3,
            value: U256::from(7),
            ..TxEip1559::default()
        };
        for (base_fee, balance) in (0..40).flat_map(|fee| (0..4_500).map(move |wei| (fee, wei))) {
            let budget = Budget {
                base_fee,
                gas_price: base_fee,
                balance: U256::from(balance),
                least_gas: 20,
            };
            let fitted = budget.fit(wanted(base_fee));
            assert_eq!(fitted.is_some(), balance >= 7 + 20 * base_fee, "{base_fee} {balance}");
            let Some(fitted) = fitted else { continue };
            let (gas, cap) = (u128::from(fitted.gas_limit), fitted.max_fee_per_gas);
            assert!(7 + gas * cap <= balance && gas >= 20 && cap >= base_fee);
            assert!(fitted.max_priority_fee_per_gas <= cap);
            assert!(gas == 50 || balance < 7 + 50 * (base_fee * 9 / 8).max(1));
        }
    }
}
