//! A connection to one deployed exchange, of either edition.

mod connection;
mod follower;
mod meter;
mod pace;
mod pager;
mod reader;
mod snapshot;
mod sync;
mod view;

pub use connection::Exchange;
pub(crate) use connection::LEAF_GAS;
pub use fairtradex_protocol::ledger::Wanted;
pub use follower::LastSync;
pub use view::View;
