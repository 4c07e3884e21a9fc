//! Flags that several commands share. Where `cast` has the same flag, ours has its name and variable.

mod account;
mod connection;
mod proving_key;
mod secret;
mod wallet;

pub use account::AccountArgs;
pub use connection::{ConfirmationsArg, ExchangeArgs, HomeArg, RpcArgs, Work};
pub use proving_key::ProvingKeyArg;
pub use wallet::{RouteArgs, SeedArgs, WalletArgs};
