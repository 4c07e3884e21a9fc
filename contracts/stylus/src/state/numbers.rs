//! Reading and writing the SDK's stored numbers as Rust's own.

use alloy_primitives::Uint;
use alloy_sol_types::sol_data::{IntBitCount, SupportedInt};
use stylus_sdk::storage::{StorageU128, StorageUint};

/// Holds a round's number or a time. A round takes a second or more, so either lasts 34,000 years.
pub type StorageU40 = StorageUint<40, 1>;

/// These are never inlined, so that the program has one copy of the SDK's code for each width.
pub trait StoredNumber<T> {
    fn read(&self) -> T;

    /// Traps if the value does not fit.
    fn write(&mut self, value: T);
}

impl<const BITS: usize> StoredNumber<u64> for StorageUint<BITS, 1>
where
    IntBitCount<BITS>: SupportedInt,
{
    #[inline(never)]
    fn read(&self) -> u64 {
        self.get().as_limbs()[0]
    }

    #[inline(never)]
    fn write(&mut self, value: u64) {
        self.set(Uint::from_limbs([value]));
    }
}

impl StoredNumber<u128> for StorageU128 {
    #[inline(never)]
    fn read(&self) -> u128 {
        let [low, high] = self.get().into_limbs();
        u128::from(high) << 64 | u128::from(low)
    }

    #[inline(never)]
    fn write(&mut self, value: u128) {
        self.set(Uint::from_limbs([value as u64, (value >> 64) as u64]));
    }
}
