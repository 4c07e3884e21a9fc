//! The exchange's storage.
//!
//! Slots that belong to a round are overwritten by the next and never cleared, because refilling a
//! cleared slot costs four times as much. The status, or a round's number beside the value, says
//! which of them hold something.

pub mod balances;
pub mod book;
pub mod envelopes;
pub mod notes;
mod numbers;
pub mod sealed_markets;
pub mod status;
pub mod tree;

use stylus_sdk::prelude::*;

use balances::{Credits, PrepaidBalances};
use book::Book;
use envelopes::RelayerEnvelopes;
use notes::Notes;
use sealed_markets::SealedMarkets;
use status::StoredStatus;

/// All that the exchange stores.
#[storage]
pub struct Exchange {
    /// Comes first: in both editions the leaf count is the lowest 32 bits of slot 0.
    pub status: StoredStatus,
    pub notes: Notes,
    pub sealed_markets: SealedMarkets,
    pub relayer_envelopes: RelayerEnvelopes,
    pub book: Book,
    pub credits: Credits,
    pub prepaid: PrepaidBalances,
}
