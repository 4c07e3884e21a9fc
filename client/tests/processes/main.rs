//! The real binaries, as separate processes, against real chains.

mod ceremony;
mod demo;
mod faults;
mod kills;
mod privacy;
mod process;
mod relaying;
mod reorgs;
mod rig;
mod rounds;
mod trading;
mod wallet;
