//! The settings of a new chain.

use std::time::Duration;

/// How a chain starts.
#[derive(Clone, Debug)]
pub struct Config {
    /// The port on 127.0.0.1. The default, 0, takes any that is free.
    pub port: u16,
    /// The chain id. The default is 412346, that of Nitro's development chains.
    pub chain_id: u64,
    /// The Unix time of block 0, from which the clock runs on. The default is now.
    pub genesis_timestamp: Option<u64>,
    /// The time between blocks. By default each transaction is mined as it arrives.
    pub block_time: Option<Duration>,
    /// Whether to refuse every Stylus activation, as a paused Arbitrum chain does.
    pub activations_paused: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            port: 0,
            chain_id: 412_346,
            genesis_timestamp: None,
            block_time: None,
            activations_paused: false,
        }
    }
}
