//! The benchmarks. Each has its `Args`, and a `run` that prints the result.

pub mod app;
pub mod envelopes;
pub mod gas;
pub mod mev;
mod pair;
mod process;
pub mod relay;
mod solo;
pub mod sync;
mod text;
mod uniswap;
