//! The real binaries, as separate processes, against real chains.

mod ceremony;
mod demo;
mod faults;
mod keeping;
mod kills;
mod logging;
mod privacy;
mod process;
mod relaying;
#[path = "../deploy/released.rs"]
mod released;
mod reorgs;
mod rig;
mod rounds;
mod signed;
#[cfg(unix)]
mod terminal;
mod trading;
mod versions;
mod wallet;
