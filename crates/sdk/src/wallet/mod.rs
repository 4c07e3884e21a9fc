//! A user's notes and orders on one exchange. All of it can be rebuilt from the seed and the chain,
//! except orders that have not landed yet.

mod history;
mod journal;
mod notes;
mod seed;

pub use fairtradex_protocol::keys::{Intent, Keys, Memo};
pub use fairtradex_protocol::note_index::renewal_index;
pub use history::{Stage, Trade};
#[cfg(not(target_family = "wasm"))]
pub use journal::unfinished_orders;
pub use journal::unfinished_orders_in;
pub(crate) use journal::{Attempt, Journal, PendingOrder};
pub use notes::{NoteStatus, OwnNote, Wallet};
pub use seed::Seed;
