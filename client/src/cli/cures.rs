//! The libraries' messages in the command line's words. They say what is wrong, and this adds the flag or
//! the command that puts it right.

use std::fmt::{Debug, Display};

use crate::audit::AuditError;
use crate::book::{BookError, Problem};
use crate::chain::ChainError;
use crate::demo::BookTooLarge;
use crate::deploy::DeployError;
use crate::error::{Error, Warning};
use crate::relayer::ServiceError;

/// `error` and its causes, each with its cure.
pub fn explain(error: &anyhow::Error) -> String {
    let rewordings = [
        reword(error, sdk),
        reword(error, warning),
        reword(error, chain),
        reword(error, deploy),
        reword(error, relayer),
        reword(error, audit),
        reword(error, book),
        reword(error, |error: &BookTooLarge| {
            Some(format!("{error}; use `fairtradex clear` for it"))
        }),
    ];
    let rewordings = rewordings.into_iter().flatten();
    rewordings.fold(format!("{error:#}"), |text, (old, new)| text.replacen(&old, &new, 1))
}

/// If `error` holds an `E` that `words` has other words for, its message and those words.
fn reword<E>(error: &anyhow::Error, words: fn(&E) -> Option<String>) -> Option<(String, String)>
where
    E: Display + Debug + Send + Sync + 'static,
{
    let found = error.downcast_ref::<E>()?;
    Some((found.to_string(), words(found)?))
}

fn sdk(error: &Error) -> Option<String> {
    let cure = match error {
        Error::WrongChain { .. } => "; check --rpc-url",
        Error::ProgramExpired { .. } | Error::ProgramNeedsUpgrade { .. } => {
            "; `fairtradex keeper --once` activates it again"
        }
        Error::WrongProvingKey => {
            "; pass its zkey with --proving-key, or leave that out and run `fairtradex key fetch`"
        }
        Error::NoProvingKey { .. } => {
            "; run `fairtradex key fetch`, or pass its zkey with --proving-key"
        }
        Error::KeyNotFetched { .. } => {
            "; try again, name another --relayer, or for Semaphore's key add --server"
        }
        Error::DamagedFile { kind: "proving key", .. } => " with `fairtradex key fetch`",
        Error::NotApproved { .. } => {
            "; run `fairtradex approve`, and trade some time later so that the two are not linked"
        }
        Error::UnknownCode { .. } => {
            "; to deposit all the same, at the risk of all that the account holds in both tokens, pass --trust-unknown-code"
        }
        Error::NoFreeNote => "; run `fairtradex register`",
        Error::NoteNotFree { .. } | Error::NoteSpent { .. } => "; see `fairtradex notes`",
        Error::NoteUnconfirmed | Error::NoteInDoubt { .. } => {
            "; see `fairtradex notes` before registering again"
        }
        Error::NoRelayer { .. } => {
            "; name a working relayer with --relayer, or a second account with --submitter-key"
        }
        Error::WithdrawalNotSent { .. } => {
            "; try another, give --submitter-key, or name no relayer to send it from your own account"
        }
        Error::WrongOwner { .. } => "; run `fairtradex resume` with its key now",
        Error::MarketNotInJournal { .. } => {
            "; run `fairtradex maker resume` now, with the --home that committed it"
        }
        Error::PriceTooFar { .. } => {
            ". If it is right, say so with --reference, or raise --max-deviation"
        }
        Error::MakerStopped { .. } => {
            "; find the cause, then run `fairtradex maker resume --clear-stop` with the same --home"
        }
        Error::NoWallet { .. } => {
            "; run `fairtradex wallet new`, or `fairtradex recover` if you have a mnemonic"
        }
        Error::WalletExists { .. } => "; use it, or choose another --home",
        Error::WrongPassword { .. } => {
            "; if it is lost, run `fairtradex recover` with another --home"
        }
        Error::DamagedFile { kind: "wallet" | "order journal", .. } => " with `fairtradex recover`",
        Error::DamagedFile { kind: "deployment file", .. } => " by `fairtradex deploy`",
        Error::TooMuchBase { .. } => return Some(with_flag(error, "max_base")),
        Error::TooLittleBase { .. } => return Some(with_flag(error, "min_base")),
        Error::StalePrice { .. } => return Some(with_flag(error, "max_age")),
        _ => return None,
    };
    Some(format!("{error}{cure}"))
}

fn warning(warning: &Warning) -> Option<String> {
    let cure = match warning {
        Warning::Credit => "; collect it with `fairtradex claim`",
        Warning::NeedsOwner => "; run `fairtradex resume` now",
        Warning::ShortPrepaid { .. } => " with `fairtradex top-up`",
        Warning::FeeUnchecked => "; give another --rpc-url",
        Warning::MarketOrderOnVersion1 => {
            "; give --limit or --slippage instead of --market, or trade on a version 2 exchange"
        }
        Warning::ShortBid { can_bid_more: true, .. } => ", or raise --max-base",
        Warning::ShortOffer { can_offer_more: true, .. } => ", add base, or lower --min-base",
        _ => return None,
    };
    Some(format!("{warning}{cure}"))
}

fn chain(error: &ChainError) -> Option<String> {
    Some(match error {
        ChainError::Unreachable { .. } => {
            error.to_string().replace("check its URL", "check --rpc-url")
        }
        ChainError::MixedChains { .. } => format!("{error}; check --rpc-url"),
        ChainError::Behind { .. } => format!("{error}; give --rpc-url more than once to fail over"),
        _ => return None,
    })
}

fn deploy(error: &DeployError) -> Option<String> {
    let cure = match error {
        DeployError::WrongChain { .. } => "; check --rpc-url",
        DeployError::OutputTaken { .. } | DeployError::OtherJournal { .. } => {
            ", or pass another --out"
        }
        DeployError::UnsafeKey { .. } => {
            "; run `fairtradex key fetch --semaphore` and pass --proving-key semaphore-26.zkey, or for worthless tokens --unsafe-development-key"
        }
        DeployError::StylusUnavailable { .. } => "; pass --edition solidity",
        DeployError::NoSource { .. } => "; run the same command there, or with --sources",
        DeployError::NotLocal { .. } => "; leave out --fund",
        _ => return None,
    };
    Some(format!("{error}{cure}"))
}

fn relayer(error: &ServiceError) -> Option<String> {
    let cure = match error {
        ServiceError::ZeroLimit { name } => return Some(with_flag(error, name)),
        ServiceError::CannotListen { .. } => "; choose another address with --listen",
        ServiceError::StoreInUse { .. } => " with --store",
        ServiceError::ForeignStore { .. } => "; pass another --store",
        ServiceError::DamagedStore { .. } => "; or check --store",
        ServiceError::Unprofitable => "; pass --allow-loss to send it regardless",
        _ => return None,
    };
    Some(format!("{error}{cure}"))
}

fn audit(error: &AuditError) -> Option<String> {
    let waits = matches!(error, AuditError::NotPaidOut { .. });
    waits.then(|| format!("{error}; wait, or run `fairtradex keeper --once`"))
}

fn book(error: &BookError) -> Option<String> {
    let unclear = matches!(error, BookError::Row(_, Problem::Encoding));
    unclear.then(|| format!("{error}, or name its code page with --encoding"))
}

/// The message, with the name of a setting replaced by the flag that sets it.
fn with_flag(error: &impl Display, setting: &str) -> String {
    error.to_string().replace(setting, &format!("--{}", setting.replace('_', "-")))
}

#[cfg(test)]
mod tests {
    use anyhow::anyhow;

    use super::*;

    #[test]
    fn a_cure_is_added_where_its_failure_stands_among_the_causes() {
        let node = ChainError::Unreachable { host: "node".into(), cause: "timed out".into() };
        let error = anyhow!(node).context(Error::NoteUnconfirmed).context("stopped");

        assert_eq!(
            explain(&error),
            "stopped: the note is not on the chain yet, and may still land; see `fairtradex notes` before \
             registering again: the RPC at node gave no usable answer (timed out); check --rpc-url, or try again"
        );
    }

    #[test]
    fn a_setting_is_named_by_its_flag() {
        let stale = Error::StalePrice { seconds: 31, in_future: false, max_age: 30 };
        assert!(explain(&stale.into()).contains("31 s old, and --max-age is 30"));
        let zero = ServiceError::ZeroLimit { name: "max_body" };
        assert_eq!(explain(&zero.into()), "--max-body must be at least 1");
    }
}
