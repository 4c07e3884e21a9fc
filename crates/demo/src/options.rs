//! What the caller chooses, and what it must provide.

use std::num::NonZeroU32;
use std::sync::Arc;

use alloy::primitives::{Address, U256};
use fairtradex_circuits::Prover;
use fairtradex_sdk::deployment::Edition;

use crate::local;

/// How to play a book.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Stylus on the devnet, or Solidity on Anvil.
    pub edition: Edition,
    /// Whether a Stylus program is in the chain's cache.
    pub cached: bool,
    /// Play this many rounds, renewing at every reveal. With none, play one and return the escrows.
    pub rounds: Option<NonZeroU32>,
    /// How to start the chain.
    pub chain: local::Options,
    /// Whose key the exchange gets. With none, it gets the development key.
    pub prover: Option<Arc<Prover>>,
}

impl Options {
    /// One round on `edition`, cached.
    pub fn new(edition: Edition) -> Self {
        Self { edition, cached: true, rounds: None, chain: local::Options::default(), prover: None }
    }
}

/// The accounts that will play, and what each must be given before it does. The amounts are more than
/// it can spend, and everyone holds both tokens, as a client who hides its side must.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Funding {
    /// The clients, then the makers.
    pub accounts: Vec<Address>,
    /// Atoms of the base token, for each account.
    pub base: U256,
    /// Atoms of the quote token, for each account.
    pub quote: U256,
}
