//! A trader's accidents, its prepaid balance, and leaving on an envelope.

mod envelopes;
mod leaving;
mod prepaid;
mod stakes;
mod support;
mod tokens;
mod twins;
