//! A living exchange on this machine: a chain, a beacon, a relayer, a keeper, two makers and a few
//! simulated traders, all in one process. They are the ones that users run, with real proofs and envelopes.

mod instance;
mod makers;
mod options;
mod price;
mod running;
mod site;
mod traders;

pub use options::{Options, PortTaken};
pub use running::Playground;
