//! Why a relayer did not do what it was asked.

use fairtradex_protocol::ledger::SnapshotError;

/// One relayer's failure. Its words are safe to print, but nothing shows that they are true.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("relayer {host}: {failure}")]
#[non_exhaustive]
pub struct RelayerError {
    /// The relayer's host and port.
    pub host: String,
    /// What went wrong.
    pub failure: RelayerFailure,
}

/// What went wrong with a relayer. Each `code` and `reason` is the relayer's own.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message shows what its fields are")]
pub enum RelayerFailure {
    /// It answered with a refusal. Its `openapi.yaml` lists the codes.
    #[error("it refused: {reason} ({code})")]
    Refused { code: String, reason: String },
    /// Its status says that it takes no work.
    #[error("it declines work at present: {reason} ({code})")]
    Declining { code: String, reason: String },
    /// It took the job, which did not land. `code` is the job's state.
    #[error("it took the job, which did not land: {reason} ({code})")]
    NotLanded { code: String, reason: String },
    /// No answer came, or one that is not a relayer's.
    #[error("{0}")]
    Unreachable(String),
    /// It relays for another exchange or another chain.
    #[error("it serves another exchange")]
    OtherExchange,
    /// Its snapshot is false, damaged or out of date, and was not used.
    #[error("its snapshot {0}")]
    BadSnapshot(SnapshotError),
}

impl RelayerError {
    /// A fixed word for programs. For the relayer's own, see [`said`](Self::said).
    pub fn code(&self) -> &'static str {
        match self.failure {
            RelayerFailure::Refused { .. } => "relayer_refused",
            RelayerFailure::Declining { .. } => "relayer_declining",
            RelayerFailure::NotLanded { .. } => "relayer_did_not_land",
            RelayerFailure::Unreachable(_) => "relayer_unreachable",
            RelayerFailure::OtherExchange => "relayer_other_exchange",
            RelayerFailure::BadSnapshot(_) => "relayer_bad_snapshot",
        }
    }

    /// The relayer's own code and reason, if it gave any.
    pub fn said(&self) -> Option<(&str, &str)> {
        match &self.failure {
            RelayerFailure::Refused { code, reason }
            | RelayerFailure::Declining { code, reason }
            | RelayerFailure::NotLanded { code, reason } => Some((code, reason)),
            RelayerFailure::Unreachable(_)
            | RelayerFailure::OtherExchange
            | RelayerFailure::BadSnapshot(_) => None,
        }
    }
}
