//! What the exchange holds for an account outside any round: credits, and prepaid fees.

use alloy_primitives::{Address, U256};
use stylus_sdk::prelude::*;
use stylus_sdk::storage::{StorageMap, StorageU256};

use crate::abi::{Credited, Prepaid, PrepaidCharged, Result, emit};
use crate::tokens::{self, NATIVE};

/// By owner and token, what could not be paid.
#[storage]
pub struct Credits {
    owed: StorageMap<Address, StorageMap<Address, StorageU256>>,
}

impl Credits {
    pub fn of(&self, owner: Address, token: Address) -> U256 {
        self.owed.get(owner).get(token)
    }

    /// Pays with limited gas. If that fails, `owner` gets a credit.
    pub fn pay(&mut self, token: Address, owner: Address, amount: U256) -> Result {
        if !tokens::try_send(token, owner, amount)? {
            let credit = self.of(owner, token).strict_add(amount);
            self.owed.setter(owner).insert(token, credit);
            emit(Credited { owner, token, amount });
        }
        Ok(())
    }

    pub fn pay_native(&mut self, owner: Address, amount: U256) -> Result {
        self.pay(NATIVE, owner, amount)
    }

    pub fn clear(&mut self, owner: Address, token: Address) {
        self.owed.setter(owner).insert(token, U256::ZERO);
    }
}

/// By owner, the native coin from which its signed reveals are paid for.
#[storage]
pub struct PrepaidBalances {
    balances: StorageMap<Address, StorageU256>,
}

impl PrepaidBalances {
    pub fn of(&self, owner: Address) -> U256 {
        self.balances.get(owner)
    }

    pub fn add(&mut self, owner: Address, amount: U256) {
        if !amount.is_zero() {
            self.balances.insert(owner, self.of(owner).strict_add(amount));
            emit(Prepaid { owner, amount });
        }
    }

    /// Takes the cost of a signed reveal, which the balance must cover.
    pub fn charge(&mut self, owner: Address, amount: U256) {
        if !amount.is_zero() {
            self.subtract(owner, amount);
            emit(PrepaidCharged { owner, amount });
        }
    }

    /// The balance must cover `amount`.
    pub fn subtract(&mut self, owner: Address, amount: U256) {
        let mut balance = self.balances.setter(owner);
        let rest = balance.get().strict_sub(amount);
        balance.set(rest);
    }
}
