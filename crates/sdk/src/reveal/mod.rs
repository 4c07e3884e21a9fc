//! Reveals that their owners sign and anyone submits. Version 1 has none.
//!
//! [`Trader::sign_reveal`](crate::trader::Trader::sign_reveal) and
//! [`Maker::sign_reveal`](crate::maker::Maker::sign_reveal) sign what they have committed, and a
//! [`BatchSender`] submits many such reveals, or posts envelopes, in few transactions.
//!
//! [`seal_order`] and [`seal_market`] put a signed reveal into an [`Envelope`], which any keeper opens once
//! its beacon is out. Its owner may leave when an [`EnvelopeLog`] shows it on the chain.

mod batch;
mod check;
mod log;
mod seal;
mod sign;

pub(crate) use batch::only_refund_failed;
pub use batch::{BatchSender, Submission};
pub use check::{Unrevealed, has_contract_signature, has_plain_signature, simulate};
pub use fairtradex_protocol::envelope::{Envelope, EnvelopeError, Label, SignedReveal, Subject};
pub use log::EnvelopeLog;
pub use seal::{NoEnvelope, Presence, beacon_round, seal_market, seal_order};
pub use sign::{sign_market, sign_order};
