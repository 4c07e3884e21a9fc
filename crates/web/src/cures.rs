//! The SDK's messages in the page's words. They say what is wrong, and this adds what to press.

use fairtradex_sdk::error::{self, ChainError, Error, Warning};
use serde_json::{Value, json};

/// A failure, as the page gets it.
pub fn failure(error: &anyhow::Error) -> Value {
    json!({ "code": error::code(error), "message": explain(error) })
}

pub fn explain(error: &anyhow::Error) -> String {
    let text = format!("{error:#}");
    let cure = match (error.downcast_ref(), error.downcast_ref(), error.downcast_ref()) {
        (Some(Error::WrongPassword { .. }), ..) => return "that is not the password".to_owned(),
        (Some(Error::NoRelayer { .. }), ..) => {
            let said: Vec<_> =
                error::relayer_failures(error).iter().map(ToString::to_string).collect();
            return format!(
                "no relayer is working, so the order was not placed and nothing is at stake; try again later ({})",
                said.join("; ")
            );
        }
        (Some(Error::NoFreeNote), ..) => "; register one under Notes",
        (Some(Error::NotApproved { .. }), ..) => {
            "; approve the tokens under Notes, and trade some time later so that the two are not linked"
        }
        (Some(Error::NoteUnconfirmed | Error::NoteInDoubt { .. }), ..) => {
            "; look under Notes before you register again"
        }
        (Some(Error::WithdrawalNotSent { .. }), ..) => {
            "; try again later, or withdraw to your own account, which needs no relayer"
        }
        (_, Some(Warning::Credit), _) => "; claim it under Notes",
        (_, _, Some(ChainError::Unsigned(reason))) => {
            return format!("nothing was signed: {reason}");
        }
        _ => "",
    };
    text + cure
}
