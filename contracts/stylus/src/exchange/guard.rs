//! The re-entry guard, in transient storage. A revert releases it by itself.

use super::abi::{Reentered, Result, require};
use super::codec::{ToWord, Word};
use super::host;

const SLOT: Word = [0; 32];

pub fn enter() -> Result {
    require(host::transient_load(&SLOT) == false.word(), Reentered {})?;
    host::transient_store(&SLOT, &true.word());
    Ok(())
}

pub fn leave() {
    host::transient_store(&SLOT, &false.word());
}
