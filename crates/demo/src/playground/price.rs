//! A made-up price that wanders, and never far.

use std::sync::{Mutex, PoisonError};

use anyhow::Result;
use async_trait::async_trait;
use fairtradex_sdk::exchange::Exchange;
use fairtradex_sdk::maker::PriceOracle;
use rand::Rng;

/// The price stays within two dollars of 1,540, so that a limit of 1,545 or 1,535 always trades. In cents.
const RANGE: [u64; 2] = [153_800, 154_200];
const STEP_SECONDS: u64 = 5;
const LARGEST_STEP: u64 = 25;
/// After this many steps the price could be anywhere, so a longer pause needs no more.
const MOST_STEPS: u64 = 1_000;

/// A random walk, which takes its steps only when it is asked.
pub struct DriftingPrice {
    /// The price in cents, and how many steps have been due.
    state: Mutex<(u64, u64)>,
}

impl DriftingPrice {
    pub fn new(exchange: &Exchange) -> Self {
        Self { state: Mutex::new((RANGE[0].midpoint(RANGE[1]), steps_due(exchange))) }
    }

    pub fn cents(&self, exchange: &Exchange) -> u64 {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let ((mut cents, taken), due) = (*state, steps_due(exchange));
        for _ in 0..due.saturating_sub(taken).min(MOST_STEPS) {
            let next = rand::thread_rng().gen_range(cents - LARGEST_STEP..=cents + LARGEST_STEP);
            cents = next.clamp(RANGE[0], RANGE[1]);
        }
        *state = (cents, due);
        cents
    }
}

#[async_trait]
impl PriceOracle for DriftingPrice {
    async fn price(&self, exchange: &Exchange) -> Result<String> {
        Ok(format!("{}e-2", self.cents(exchange)))
    }
}

fn steps_due(exchange: &Exchange) -> u64 {
    exchange.clock().now().as_secs() / STEP_SECONDS
}
