//! Where the wallet, the journals of unfinished work and the cache of logs are kept.

mod interface;
mod memory;
#[cfg(not(target_family = "wasm"))]
mod native;

pub use interface::{Change, Storage};
pub use memory::MemoryStorage;
#[cfg(not(target_family = "wasm"))]
pub use native::FolderStorage;
