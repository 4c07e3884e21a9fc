//! A user's notes and orders on one exchange. All of it can be rebuilt from the seed and the chain,
//! except orders that have not landed yet.

mod commits;
mod history;
mod journal;
mod notes;
mod numbering;
mod seed;
mod unfinished;

pub use fairtradex_protocol::keys::{Intent, Keys, Memo};
pub use fairtradex_protocol::note_index::renewal_index;
pub use history::{Stage, Trade};
pub use journal::RevealMode;
pub(crate) use journal::{Attempt, Exposure, Holder, KeptEnvelope, KeptSignature, PendingOrder};
pub use notes::{NoteStatus, OwnNote, Wallet};
pub use seed::Seed;
#[cfg(not(target_family = "wasm"))]
pub use unfinished::unfinished_orders;
pub use unfinished::{Stake, detached_orders_in, stakes_in, unfinished_orders_in};
