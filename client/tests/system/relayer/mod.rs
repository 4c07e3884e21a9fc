//! The relayer over real HTTP, with real proofs, in front of a deployed exchange.

mod batching;
mod command;
mod envelopes;
mod fixture;
mod limits;
mod recovery;
mod refusals;
mod reveals;
mod routes;
