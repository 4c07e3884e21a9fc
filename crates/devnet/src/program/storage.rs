//! The storage host calls.

use super::cache::Slot;
use super::host::{Host, Stop};

/// A write needs more gas at hand than a transfer's stipend (EIP-2200).
const SENTRY_GAS: u64 = 2300;
const MAX_SURCHARGE_GAS: u64 = 10;
/// Gas for leaving WASM on a cache miss.
const MISS_GAS: u64 = 5;
const COLD_GAS: u64 = 2100;
const WARM_GAS: u64 = 100;

impl Host<'_, '_, '_> {
    pub fn storage_load(&mut self, key_at: u64, value_at: u64) -> Result<(), Stop> {
        self.pay_ink(18_480)?;
        self.require_gas(COLD_GAS + MISS_GAS + MAX_SURCHARGE_GAS)?;
        let key = self.read_word(key_at)?;

        let cache = &mut self.session.storage;
        cache.reads += 1;
        let mut gas = match cache.reads {
            ..=32 => 0,
            33..=128 => 2,
            _ => MAX_SURCHARGE_GAS,
        };
        let slot = cache.slots.entry(key).or_insert_with(|| {
            let load = self.frame.sload(key);
            gas += MISS_GAS + if load.is_cold { COLD_GAS } else { WARM_GAS };
            Slot { value: load.data, stored: Some(load.data) }
        });
        let value = slot.value;

        self.pay_gas(gas)?;
        self.write_word(value_at, value)
    }

    pub fn storage_cache(&mut self, key_at: u64, value_at: u64) -> Result<(), Stop> {
        self.pay_ink(18_480)?;
        self.require_gas(SENTRY_GAS + MAX_SURCHARGE_GAS)?;
        let (key, value) = (self.read_word(key_at)?, self.read_word(value_at)?);

        let cache = &mut self.session.storage;
        cache.slots.entry(key).or_insert(Slot { value, stored: None }).value = value;
        cache.writes += 1;
        let gas = match cache.writes {
            ..=8 => 0,
            9..=64 => 7,
            _ => MAX_SURCHARGE_GAS,
        };
        self.pay_gas(gas)
    }

    pub fn storage_flush(&mut self, clear: bool) -> Result<(), Stop> {
        self.pay_ink(68_073)?;
        self.require_gas(SENTRY_GAS)?;

        let mut slots = std::mem::take(&mut self.session.storage.slots);
        for (key, slot) in slots.iter_mut().filter(|(_, slot)| slot.stored != Some(slot.value)) {
            self.require_writable()?;
            let gas = self.frame.sstore(*key, slot.value);
            self.pay_gas(gas)?;
            slot.stored = Some(slot.value);
        }
        if !clear {
            self.session.storage.slots = slots;
        }
        Ok(())
    }
}
