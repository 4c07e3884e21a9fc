//! The one kit of fixtures that every test and benchmark uses.
//!
//! | to test | start |
//! |---|---|
//! | a contract, with free gas and any sender | a [`Fixture`] |
//! | the binary, as people run it | a [`live::LiveFixture`], and its [`User`]s |
//! | the SDK, without waiting in real time | a [`clocked::ClockedFixture`] |
//! | a faulty node or relayer | a [`proxy::Proxy`] in front of it |
//!
//! ```no_run
//! use fairtradex::abi::Phase;
//! use fairtradex::deployment::Edition;
//! use fairtradex_harness::{Fixture, Client, Maker};
//!
//! # async fn example() {
//! let fixture = Fixture::start(Edition::Stylus).await;
//! let clients = [Client::buy(0, 1_010)];
//! fixture.play_to(Phase::Idle, &clients, &[Maker::new(0, 99, 101)]).await;
//! assert_eq!(fixture.gains(clients[0].owner).await.base, 10);
//! # }
//! ```
//!
//! This is test code: it panics, naming the cause, when a chain or a tool fails it.

pub mod clocked;
pub mod contracts;
pub mod fixture;
pub mod live;
pub mod node;
pub mod outcome;
pub mod packages;
pub mod participants;
pub mod process;
pub mod proofs;
pub mod proxy;
pub mod real_tokens;
pub mod released;
mod rpc;
pub mod safe;
pub mod signing;
pub mod soak;
pub mod trapdoor;
pub mod user;
pub mod wait;

use std::path::{Path, PathBuf};

pub use fixture::{Fixture, Gains, Proofs, Setup, Tokens};
pub use node::Node;
pub use outcome::Outcome;
pub use participants::{Client, Maker};
pub use process::Process;
pub use user::User;

/// The repository's root.
pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// Fails, showing both, unless `text` contains `part`.
#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in {text:?}");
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
