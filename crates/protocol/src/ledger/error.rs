//! How a node's logs can be wrong.

/// The logs that a node served cannot be the exchange's true ones. Another node may serve those.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message documents its variant")]
pub enum LedgerError {
    #[error("a note is missing from the logs")]
    MissingNote,
    #[error(
        "the notes that the RPC served do not match the exchange's root; delete the cache and use another RPC"
    )]
    WrongRoot,
    #[error("the RPC served a reveal that the exchange would refuse; use another RPC")]
    InvalidReveal,
    #[error("the RPC served a log that is not this exchange's; use another RPC")]
    ForeignLog,
    #[error("the RPC's logs do not add up to the exchange's state; try again, or use another RPC")]
    Incomplete,
}
