//! Every rule and every revert of the protocol, on both editions.

mod abi;
mod clearing;
mod closing;
mod commits;
mod credits;
mod deployment;
mod differential;
mod fees;
mod markets;
mod notes;
mod paper;
mod participants;
mod payouts;
mod phases;
mod proofs;
mod resolving;
mod reveals;
mod scale;
mod support;
mod tokens;
mod withdrawals;
