//! How a node's logs, or a relayer's snapshot, can be wrong.

/// The logs that a node served cannot be the exchange's true ones. Another node may serve those.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message documents its variant")]
pub enum LedgerError {
    #[error("a note is missing from the logs")]
    MissingNote,
    #[error("the notes that the RPC served do not match the exchange's root; use another RPC")]
    WrongRoot,
    #[error("the RPC served a reveal that the exchange would refuse; use another RPC")]
    InvalidReveal,
    #[error("the RPC served a log that is not this exchange's; use another RPC")]
    ForeignLog,
    #[error("the RPC's logs do not add up to the exchange's state; try again, or use another RPC")]
    Incomplete,
}

/// Why a snapshot was refused. Each message follows the words "its snapshot".
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message documents its variant")]
pub enum SnapshotError {
    #[error("is cut short, or is no snapshot")]
    Malformed,
    #[error("is of version {0}, which this program cannot read")]
    Version(u32),
    #[error("is of another exchange")]
    OtherExchange,
    #[error("is of block {0}, which is too far behind the chain")]
    Stale(u64),
    #[error("is of block {0}, which the RPC does not have")]
    Ahead(u64),
    #[error("has leaves or serials that do not match the exchange's running hash")]
    WrongHash,
    #[error("does not lead to the current round's events in the RPC's logs")]
    WrongBlocks,
}
