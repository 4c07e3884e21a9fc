//! JSON-RPC: requests in, answers out.

mod anvil;
mod dispatch;
mod eth;
mod node;
mod owner;
mod params;
mod send;
mod views;

pub use node::Node;
