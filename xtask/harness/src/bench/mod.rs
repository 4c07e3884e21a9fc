//! The benchmarks. Each has its `Args`, and a `run` that prints the result.

pub mod gas;
pub mod mev;
mod pair;
mod solo;
mod text;
mod uniswap;
