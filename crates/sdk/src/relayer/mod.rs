//! Relayers, as a client reaches them. They send commits and withdrawals, so that the client's own address
//! does not have to. The service itself is the crate `fairtradex-relayer`.

mod error;
mod remote;

pub use error::{RelayerError, RelayerFailure};
pub use fairtradex_protocol::api;
pub use remote::{RemoteRelayer, Routes};
