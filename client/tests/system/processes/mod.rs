//! The real binaries, as separate processes, against real chains.

mod ceremony;
mod demo;
pub mod faults;
mod keeping;
mod kills;
mod logging;
mod playground;
mod privacy;
mod relaying;
mod reorgs;
mod rounds;
mod signed;
#[cfg(unix)]
mod terminal;
mod trader;
mod trading;
mod versions;
mod wallet;
