//! Every way in which a relayer says no.

use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use fairtradex_protocol::abi::IFairTraDEX::RevealSkipReason;
use fairtradex_protocol::abi::Phase;
use fairtradex_protocol::api::Refusal;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Denial {
    #[error("the request is malformed ({0}); see /openapi.yaml")]
    Malformed(String),
    #[error("there is no such route; see /openapi.yaml")]
    NoRoute,
    #[error("this route does not take that method; see /openapi.yaml")]
    WrongMethod,
    #[error("this relayer has no job for that serial; it never had one, or has forgotten it")]
    UnknownJob,
    #[error("this relayer does not serve the proving key; ask another")]
    NoProvingKey,
    #[error("a version 1 exchange has no running hash, and so no snapshot; read its logs")]
    NoSnapshot,
    #[error("the request did not arrive within the limit of {0} seconds; send it again")]
    TooSlow(u32),
    #[error("the body is over the limit of {0} bytes")]
    TooLarge(usize),
    #[error("the exchange is in round {0}; prove again for a round that takes commits")]
    WrongRound(u64),
    #[error("the round takes no more commits in the {0} phase; wait for the next")]
    WrongPhase(Phase),
    #[error("the round has no room for another order; wait for the next")]
    RoundFull,
    #[error("the note is spent already")]
    Spent,
    #[error("the proof has expired; prove again")]
    Expired,
    #[error("the proof's root is not a checkpoint that this relayer knows; sync and prove again")]
    UnknownRoot,
    #[error("money sent to that recipient would be lost; name another")]
    InvalidRecipient,
    #[error("the proof is invalid; it must name this relayer, and use this exchange's proving key")]
    InvalidProof,
    #[error("this exchange is of version 1, which takes no envelopes or signed reveals")]
    NeedsVersion2,
    #[error("the token is not the one that came with the commit")]
    WrongToken,
    #[error("the chain shows no unrevealed commit that this is for")]
    NoSuchCommit,
    #[error("another account landed the commit, and only that one may post its envelope")]
    NotLandedHere,
    #[error("the commit has another envelope already, and only the first is posted")]
    EnvelopeTaken,
    #[error(
        "that round takes no reveals now; send a reveal once a block is past its commit deadline"
    )]
    NotRevealing,
    #[error("the signature is not the owner's for this order, exchange and fee")]
    InvalidSignature,
    #[error(
        "the fee is below the {0} wei that the gas costs now; sign for the fee in the status, or reveal from the owner's account"
    )]
    FeeTooLow(u128),
    #[error("the owner's prepaid balance does not cover the fee; reveal from the owner's account")]
    PrepaidTooLow,
    #[error("the exchange would skip the reveal: {}", skip_cause(*.0))]
    WouldBeSkipped(RevealSkipReason),
    #[error("requests are over the limit of {0} a second; try again shortly")]
    RateLimited(u32),
    #[error("this address is over the limit of {0} bad requests a second; in this one, {1}")]
    TooMuchJunk(u32, Box<Self>),
    #[error("connections are at the limit of {0}; try again shortly")]
    Busy(usize),
    #[error("downloads are at the limit of {0}; try again shortly, or use another relayer")]
    TooManyDownloads(usize),
    #[error("the queue is at its limit of {0} jobs; try again shortly, or use another relayer")]
    QueueFull(usize),
    #[error("the fee does not cover the gas at today's price; use another relayer, or try later")]
    Unprofitable,
    #[error("the relayer's account cannot pay for gas; use another relayer")]
    Unfunded,
    #[error("the relayer cannot {0} at present; use another relayer")]
    Unavailable(&'static str),
}

impl Denial {
    /// Its HTTP status, and its fixed word for programs.
    pub fn code(&self) -> (StatusCode, &'static str) {
        match self {
            Self::Malformed(_) => (StatusCode::BAD_REQUEST, "malformed"),
            Self::NoRoute => (StatusCode::NOT_FOUND, "no_route"),
            Self::WrongMethod => (StatusCode::METHOD_NOT_ALLOWED, "wrong_method"),
            Self::NoProvingKey => (StatusCode::NOT_FOUND, "no_proving_key"),
            Self::UnknownJob => (StatusCode::NOT_FOUND, "unknown_job"),
            Self::NoSnapshot => (StatusCode::NOT_FOUND, "no_snapshot"),
            Self::TooSlow(_) => (StatusCode::REQUEST_TIMEOUT, "too_slow"),
            Self::TooLarge(_) => (StatusCode::PAYLOAD_TOO_LARGE, "too_large"),
            Self::WrongRound(_) => (StatusCode::CONFLICT, "wrong_round"),
            Self::WrongPhase(_) => (StatusCode::CONFLICT, "wrong_phase"),
            Self::RoundFull => (StatusCode::CONFLICT, "round_full"),
            Self::Spent => (StatusCode::CONFLICT, "spent"),
            Self::Expired => (StatusCode::CONFLICT, "expired"),
            Self::UnknownRoot => (StatusCode::CONFLICT, "unknown_root"),
            Self::InvalidRecipient => (StatusCode::UNPROCESSABLE_ENTITY, "invalid_recipient"),
            Self::InvalidProof => (StatusCode::UNPROCESSABLE_ENTITY, "invalid_proof"),
            Self::NeedsVersion2 => (StatusCode::CONFLICT, "needs_version_2"),
            Self::WrongToken => (StatusCode::FORBIDDEN, "wrong_token"),
            Self::NoSuchCommit => (StatusCode::CONFLICT, "no_such_commit"),
            Self::NotLandedHere => (StatusCode::CONFLICT, "not_landed_here"),
            Self::EnvelopeTaken => (StatusCode::CONFLICT, "envelope_taken"),
            Self::NotRevealing => (StatusCode::CONFLICT, "not_revealing"),
            Self::InvalidSignature => (StatusCode::UNPROCESSABLE_ENTITY, "invalid_signature"),
            Self::FeeTooLow(_) => (StatusCode::PAYMENT_REQUIRED, "fee_too_low"),
            Self::PrepaidTooLow => (StatusCode::PAYMENT_REQUIRED, "prepaid_too_low"),
            Self::WouldBeSkipped(_) => (StatusCode::UNPROCESSABLE_ENTITY, "would_be_skipped"),
            Self::RateLimited(_) | Self::TooMuchJunk(..) => {
                (StatusCode::TOO_MANY_REQUESTS, "rate_limited")
            }
            Self::Busy(_) | Self::TooManyDownloads(_) => (StatusCode::SERVICE_UNAVAILABLE, "busy"),
            Self::QueueFull(_) => (StatusCode::SERVICE_UNAVAILABLE, "queue_full"),
            Self::Unprofitable => (StatusCode::SERVICE_UNAVAILABLE, "unprofitable"),
            Self::Unfunded => (StatusCode::SERVICE_UNAVAILABLE, "unfunded"),
            Self::Unavailable(_) => (StatusCode::SERVICE_UNAVAILABLE, "unavailable"),
        }
    }

    /// Whether no honest client would have sent the request.
    pub fn is_junk(&self) -> bool {
        matches!(
            self,
            Self::Malformed(_)
                | Self::TooLarge(_)
                | Self::InvalidProof
                | Self::WrongToken
                | Self::InvalidSignature
        )
    }

    /// Whether a block that we have not seen yet could change the answer.
    pub fn may_be_stale(&self) -> bool {
        matches!(
            self,
            Self::WrongRound(_) | Self::WrongPhase(_) | Self::UnknownRoot | Self::NotRevealing
        )
    }

    pub fn refusal(&self) -> Refusal {
        Refusal { error: self.code().1.to_owned(), message: self.to_string() }
    }
}

fn skip_cause(reason: RevealSkipReason) -> &'static str {
    match reason {
        RevealSkipReason::Unfunded => {
            "what it sells cannot be pulled in; fund and approve the owner's account"
        }
        RevealSkipReason::BadSignature => "the owner's account no longer accepts its signature",
        RevealSkipReason::OutOfBounds => "its limit is out of range",
        _ => "it matches no unrevealed commit",
    }
}

/// The response carries the denial itself too, for the server to count.
impl IntoResponse for Denial {
    fn into_response(self) -> Response {
        let mut response = (self.code().0, Json(self.refusal())).into_response();
        if matches!(
            self,
            Self::RateLimited(_)
                | Self::TooMuchJunk(..)
                | Self::Busy(_)
                | Self::TooManyDownloads(_)
                | Self::QueueFull(_)
        ) {
            response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from(1));
        }
        response.extensions_mut().insert(self);
        response
    }
}
