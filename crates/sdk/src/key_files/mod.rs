//! An exchange's proving key as a file: fetching it from a server that is not trusted, and keeping it.

mod download;
mod fetch;
mod store;

pub use download::{KeySource, SEMAPHORE_SERVER};
pub use fetch::{FetchedKey, KeyFetch};
pub use store::StoredKey;
