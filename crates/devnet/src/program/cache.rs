//! The storage cache that each frame keeps between host calls.

use std::collections::BTreeMap;

use alloy::primitives::U256;

/// The slots that a frame has read or written.
#[derive(Default)]
pub struct Cache {
    pub slots: BTreeMap<U256, Slot>,
    pub reads: u32,
    pub writes: u32,
}

pub struct Slot {
    pub value: U256,
    /// What the frame last saw in storage.
    pub stored: Option<U256>,
}
