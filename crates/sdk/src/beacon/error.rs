//! Why a beacon cannot be had or used.

/// A failure of an exchange's beacon.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message shows what its fields are")]
pub enum BeaconError {
    /// Use quicknet, or no beacon.
    #[error(
        "chain {chain_id} is not a local one, and everyone knows the local beacon's key, so it would hide no order there; use drand's quicknet"
    )]
    NotLocal { chain_id: u64 },
    /// Some relay says that the round is not published yet, and none served it.
    #[error("beacon {round} is not published yet")]
    NotYet { round: u64 },
    /// `failures` has each relay's host, and what was wrong with its answer.
    #[error("no relay served beacon {round} ({}); check the network, or name other relays", failures.join("; "))]
    Unavailable { round: u64, failures: Vec<String> },
}

impl BeaconError {
    /// A fixed word for programs.
    pub fn code(&self) -> &'static str {
        match self {
            Self::NotLocal { .. } => "beacon_not_local",
            Self::NotYet { .. } | Self::Unavailable { .. } => "beacon_unavailable",
        }
    }
}
