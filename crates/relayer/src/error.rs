//! The failures that an operator would act on.

use std::net::SocketAddr;
use std::path::PathBuf;

/// Why a relayer cannot start, or holds work back. Downcast an [`anyhow::Error`] to it.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message shows what its fields are")]
pub enum ServiceError {
    /// `name` is the field of [`Config`](crate::Config) or [`Limits`](crate::Limits) that is zero.
    #[error("{name} must be at least 1")]
    ZeroLimit { name: &'static str },
    /// The address is in use, or is not one of this machine.
    #[error("could not listen on {address}")]
    CannotListen { address: SocketAddr },
    /// A store serves one process at a time.
    #[error("another relayer is using {}; stop it, or give this one its own account and store", path.display())]
    StoreInUse { path: PathBuf },
    /// The store belongs to another account or exchange. Use another file.
    #[error("{} holds the jobs of {owner}", path.display())]
    ForeignStore { path: PathBuf, owner: String },
    /// The file is not a store, or is damaged. It is left as it is.
    #[error("could not open {} as a relayer's store; move the file away, and clients will send their work again", path.display())]
    DamagedStore { path: PathBuf },
    /// Jobs wait until gas is cheaper, unless [`Config::allow_loss`](crate::Config::allow_loss) is set.
    #[error("the fees no longer cover the gas")]
    Unprofitable,
}

impl ServiceError {
    /// A fixed word for programs.
    pub fn code(&self) -> &'static str {
        match self {
            Self::ZeroLimit { .. } => "invalid_limit",
            Self::CannotListen { .. } => "cannot_listen",
            Self::StoreInUse { .. } => "store_in_use",
            Self::ForeignStore { .. } => "foreign_store",
            Self::DamagedStore { .. } => "damaged_file",
            Self::Unprofitable => "unprofitable",
        }
    }
}
