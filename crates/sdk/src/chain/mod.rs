//! Reading a chain and sending to it. Reads are retried, and transactions are bumped until mined.

mod call;
mod connection;
mod error;
mod sender;
mod signer;
mod transport;

pub use call::{Call, MAX_GAS, MAX_TRANSACTION_BYTES};
pub use connection::{Block, Chain, DEFAULT_TIMEOUT};
pub use error::ChainError;
pub use sender::Sender;
pub use signer::SendingWallet;
