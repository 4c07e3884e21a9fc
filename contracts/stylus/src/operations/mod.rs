//! What each public function does.
//!
//! An operation makes its checks, changes the state, emits its events and then transfers. Signed
//! reveals pull their funds in first, since whether that works decides what they do. A batch of reveals
//! or payouts stores the status only at its end, so a view called from inside it sees the old counts.

pub mod balances;
pub mod close;
pub mod commit;
pub mod envelopes;
mod fees;
pub mod notes;
pub mod resolve;
pub mod reveal;
pub mod settle;
pub mod signed_reveal;
