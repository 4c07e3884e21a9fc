//! The real binaries, as separate processes, against real chains.

mod ceremony;
mod demo;
mod faults;
mod keeping;
mod kills;
mod privacy;
mod process;
mod relaying;
#[path = "../deploy/released.rs"]
mod released;
mod reorgs;
mod rig;
mod rounds;
mod signed;
mod trading;
mod versions;
mod wallet;
