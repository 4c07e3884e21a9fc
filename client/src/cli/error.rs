//! The failures that only the command line has, and what `--json` prints for any failure.

use std::net::SocketAddr;
use std::path::PathBuf;

use serde_json::{Value, json};

use crate::audit::AuditError;
use crate::book::BookError;
use crate::demo::BookTooLarge;
use crate::deploy::DeployError;
use crate::error::{self, RelayerError};
use crate::relayer::ServiceError;
use crate::simulate::SimulationError;

#[derive(Debug, thiserror::Error)]
pub enum CliError {
    /// Holds what to do next, if anything.
    #[error("interrupted{}", .0.map(|cure| format!(". {cure}")).unwrap_or_default())]
    Interrupted(Option<&'static str>),
    #[error("there is no deployment file at {}; pass --deployment, or run `fairtradex deploy`", .0.display())]
    NoDeployment(PathBuf),
    #[error("name the account that pays with --account, --keystore or --private-key")]
    NoAccount,
    #[error(
        "this exchange's key is not Semaphore's, so no public server has it; name one of its relayers with --relayer"
    )]
    NoKeySource,
    #[error("the {what} is needed; pass {flag}")]
    SecretNeeded { what: String, flag: String },
    #[error("there is no such note to withdraw; see `fairtradex notes`")]
    NoSuchNote,
    #[error(
        "round {0} does not follow the rules; confirm it on another RPC, and stop using this exchange"
    )]
    AuditFailed(u64),
    #[error("could not serve metrics on {0}; choose another address with --metrics")]
    CannotServeMetrics(SocketAddr),
    #[error(
        "cannot listen on port {0}; stop what is using it, or pass another --port, such as --port 0 for free ones"
    )]
    PortTaken(u32),
}

impl CliError {
    fn code(&self) -> &'static str {
        match self {
            Self::Interrupted(_) => "interrupted",
            Self::NoDeployment(_) => "no_deployment",
            Self::NoKeySource => "key_not_fetched",
            Self::NoAccount => "no_account",
            Self::SecretNeeded { .. } => "secret_needed",
            Self::NoSuchNote => "no_such_note",
            Self::AuditFailed(_) => "audit_failed",
            Self::CannotServeMetrics(_) | Self::PortTaken(_) => "cannot_listen",
        }
    }
}

/// The failure as `--json` prints it. docs/errors.md lists the codes.
pub fn to_json(error: &anyhow::Error, message: &str) -> Value {
    let mut json = json!({"error": message, "code": code(error)});
    let relayers: Vec<_> = error::relayer_failures(error).iter().map(relayer_json).collect();
    if !relayers.is_empty() {
        json["relayers"] = relayers.into();
    }
    json
}

/// The fixed word for any failure.
pub fn code(error: &anyhow::Error) -> &'static str {
    let own = error.downcast_ref().map(CliError::code);
    own.or_else(|| error.downcast_ref().map(DeployError::code))
        .or_else(|| error.downcast_ref().map(ServiceError::code))
        .or_else(|| error.downcast_ref().map(AuditError::code))
        .or_else(|| {
            (error.is::<BookError>() || error.is::<BookTooLarge>()).then_some("invalid_book")
        })
        .or_else(|| error.is::<SimulationError>().then_some("invalid_simulation"))
        .or_else(|| error::code(error))
        .unwrap_or("other")
}

fn relayer_json(error: &RelayerError) -> Value {
    let ours = error.failure.to_string();
    let (code, reason) = error.said().unwrap_or((error.code(), &ours));
    json!({"host": error.host, "code": code, "reason": reason})
}
