//! A test bed that runs either edition of the exchange on a local chain, and what is built on it.
//!
//! ```no_run
//! use fairtradex::abi::Phase;
//! use fairtradex::deployment::Edition;
//! use fairtradex_harness::{Bed, Client, Maker};
//!
//! # async fn example() {
//! let bed = Bed::start(Edition::Stylus).await;
//! let clients = [Client::buy(0, 1_010)];
//! bed.play_to(Phase::Idle, &clients, &[Maker::new(0, 99, 101)]).await;
//! assert_eq!(bed.gains(clients[0].owner).await.base, 10);
//! # }
//! ```
//!
//! This is test code: it panics, naming the cause, when a chain or a tool fails it.

pub mod bed;
pub mod cast;
pub mod contracts;
pub mod node;
pub mod outcome;
pub mod packages;
pub mod proofs;
pub mod proxy;
pub mod real_tokens;
mod rpc;
pub mod safe;
pub mod signing;
pub mod soak;
pub mod trapdoor;

use std::path::{Path, PathBuf};

pub use bed::{Bed, Gains, Proofs, Setup, Tokens};
pub use cast::{Client, Maker};
pub use node::Node;
pub use outcome::Outcome;

/// The repository's root.
pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// Makes each `async fn name(edition: Edition)` two tests, `name::stylus` and `name::solidity`.
/// Call it with parentheses, inside which rustfmt still works.
#[macro_export]
macro_rules! on_both_editions {
    ($($(#[$attribute:meta])* async fn $name:ident($edition:ident: $type:ty $(,)?) $body:block)*) => {$(
        $(#[$attribute])*
        async fn $name($edition: $type) $body

        mod $name {
            #[tokio::test]
            async fn stylus() {
                super::$name(fairtradex::deployment::Edition::Stylus).await;
            }

            #[tokio::test]
            async fn solidity() {
                super::$name(fairtradex::deployment::Edition::Solidity).await;
            }
        }
    )*};
}
