//! Reveals that their owners sign and anyone submits. Version 1 has none.
//!
//! [`Trader::sign_reveal`](crate::trader::Trader::sign_reveal) and
//! [`Maker::sign_reveal`](crate::maker::Maker::sign_reveal) sign what they have committed, and a
//! [`BatchSender`] submits many such reveals, or posts envelopes, in few transactions.

mod batch;
mod sign;

pub use batch::{BatchSender, Envelope, Submission};
pub use sign::{sign_market, sign_order};
