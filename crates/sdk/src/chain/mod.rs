//! Reading a chain and sending to it. Reads are retried, rate limits are waited out, a node that fails is
//! replaced by the next, and transactions are bumped until mined.

mod block;
mod call;
mod connection;
mod error;
mod failure;
mod fees;
mod lag;
mod link;
mod node;
mod options;
mod pacer;
mod sender;
mod signer;
mod transport;
mod websocket;

pub use block::{Block, MinedTransaction};
pub use call::{Call, MAX_GAS, MAX_TRANSACTION_BYTES};
pub use connection::Chain;
pub use error::{ChainError, LogsError};
pub use options::{ConnectOptions, DEFAULT_TIMEOUT};
pub use sender::Sender;
pub use signer::SendingWallet;
