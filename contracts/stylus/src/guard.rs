//! The re-entry guard, in transient storage. A revert releases it by itself.

use crate::abi::{Reentered, Result, require};
use crate::host::{self, ONE, Word, ZERO};

const SLOT: Word = ZERO;

pub fn enter() -> Result {
    require(host::transient_load(&SLOT) == ZERO, Reentered {})?;
    host::transient_store(&SLOT, &ONE);
    Ok(())
}

pub fn leave() {
    host::transient_store(&SLOT, &ZERO);
}
