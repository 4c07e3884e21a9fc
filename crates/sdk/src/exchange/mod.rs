//! A connection to one deployed exchange, of either edition.

mod connection;
mod sync;
mod view;

pub use connection::Exchange;
pub(crate) use connection::LEAF_GAS;
pub use view::View;
