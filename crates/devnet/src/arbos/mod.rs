//! Arbitrum's system contracts.

mod abi;
mod activation;
mod addresses;
mod cache;
mod call;
mod deployer;
mod precompile;
mod wasm;

pub use activation::Activation;
pub use addresses::{CODE, DEPLOYER, PRECOMPILES};
pub use deployer::Deployment;
pub use precompile::run_precompile;
