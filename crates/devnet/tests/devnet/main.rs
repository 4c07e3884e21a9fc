//! The devnet as its users see it: over HTTP, with programs written in WAT.

mod activation;
mod calls;
mod cast;
mod deployer;
mod gas;
mod lifetime;
mod mining;
mod node;
mod programs;
mod queries;
mod transactions;
