//! A connection to one deployed exchange, of either edition.

mod connection;
mod sync;
mod view;

pub(crate) use connection::LEAF_GAS;
pub use connection::{Exchange, LastSync};
pub use view::View;
