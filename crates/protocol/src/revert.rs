//! Reverts as plain sentences.

use alloy::primitives::Bytes;
use alloy::sol_types::{SolInterface, decode_revert_reason};

use crate::abi::IFairTraDEX::ParamRule;
use crate::abi::Revert;
use crate::encoding::ENVELOPE_BYTES;
use crate::text::printable;

/// The cause of a revert, and its cure where there is one.
pub fn explain(data: &Bytes) -> String {
    if let Ok(revert) = Revert::abi_decode(data) {
        return sentence(&revert);
    }
    match decode_revert_reason(data) {
        _ if data.is_empty() => "the call reverted without a reason".to_owned(),
        Some(reason) => format!("the call reverted: {}", printable(&reason, 200)),
        None => format!("the call reverted with data {}", printable(&data.to_string(), 200)),
    }
}

fn sentence(revert: &Revert) -> String {
    match revert {
        Revert::InvalidParams(e) => format!("the parameters were refused: {}", rule(e.rule)),
        Revert::Reentered(_) => "the exchange cannot be called from inside one of its own calls".into(),
        Revert::WrongValue(e) => format!("the call needs {} wei in fees and had {}", e.expected, e.sent),
        Revert::WrongRound(e) => format!("the exchange is in round {}, not {}", e.current, e.named),
        Revert::WrongPhase(e) => format!("that cannot be done in the {} phase", e.current),
        Revert::InvalidLeaf(_) => "the leaf is zero or outside the field".into(),
        Revert::TreeFull(_) => "this exchange takes no more notes; use a new instance".into(),
        Revert::NothingToCheckpoint(_) => "every note is in a checkpoint already".into(),
        Revert::NotInField(_) => "a public input of the proof is outside the field".into(),
        Revert::UnknownRoot(_) => "the proof's root is not a checkpoint; sync and prove again".into(),
        Revert::SerialSpent(_) => "the note is spent already".into(),
        Revert::ProofExpired(_) => "the proof has expired; prove again".into(),
        Revert::InvalidProof(_) => "a proof is invalid; check that the proving key is this deployment's".into(),
        Revert::InvalidRecipient(e) => format!("money sent to {} would be lost; name another recipient", e.recipient),
        Revert::EmptyCommitment(_) => "the market's hash is zero".into(),
        Revert::AlreadyCommitted(e) => format!("{} has a market in this round already; wait for the next", e.maker),
        Revert::TooManyMarkets(_) => "this round takes no more markets; wait for the next".into(),
        Revert::CommitmentMismatch(_) => {
            "nothing unrevealed in this round matches that reveal; reveal from the account that was sealed in it".into()
        }
        Revert::InvalidPrice(e) => format!("a price of {} ticks is out of range", e.price),
        Revert::CrossedMarket(_) => "the bid is above the offer".into(),
        Revert::InvalidMarketSize(_) => "a side of the market is below the minimum notional, or too large".into(),
        Revert::RevealWindowOpen(e) => format!("the reveal window is open until block time {}", e.endsAt),
        Revert::LastCallAlreadyPosted(_) => "the last call is posted already".into(),
        Revert::NoLastCall(_) => "the round cannot close before a last call is posted".into(),
        Revert::GraceNotOver(e) => {
            format!("the grace period lasts until block time {} and block {}", e.endsAt, e.endsAtBlock)
        }
        Revert::BookMismatch(_) => "the orders given are not the round's unpaid ones; sync and try again".into(),
        Revert::WrongPrice(e) => format!("{} ticks is not the clearing price", e.price),
        Revert::WrongCutoff(e) => format!("{} ticks is not the level that is filled pro rata", e.cutoff),
        Revert::NothingToSettle(_) => "there is nothing of that kind left to pay".into(),
        Revert::NoCredit(_) => "this account has no credit in that token".into(),
        Revert::TransferFailed(e) => format!(
            "token {} refused a transfer; check the balance and the approval, and that it is not paused and blocks neither party",
            e.token
        ),
        Revert::ShortDeposit(e) => format!(
            "token {} delivered {} atoms of {}; tokens that charge for transfers cannot be used",
            e.token, e.received, e.expected
        ),
        Revert::InsufficientGas(_) => "the transaction had too little gas for a payout; send it with more".into(),
        Revert::NotSequencerBlock(e) => {
            format!("that needs a block that the sequencer made, until block time {}; try again", e.anyBlockFrom)
        }
        Revert::PrepaidTooLow(e) => format!("the prepaid balance is {} wei, not {}; ask for less", e.balance, e.wanted),
        Revert::InvalidEnvelopeLength(e) => {
            format!("{} bytes are not one or more whole envelopes of {ENVELOPE_BYTES} bytes", e.length)
        }
        Revert::TooManyEnvelopes(e) => format!(
            "this account may post {} more envelopes in this round, not {}; each needs a commit that names it",
            e.allowed, e.given
        ),
    }
}

fn rule(rule: ParamRule) -> &'static str {
    match rule {
        ParamRule::Tokens => "base and quote must be two different contracts",
        ParamRule::Tick => "the tick is zero, or too fine or coarse for these tokens",
        ParamRule::Amounts => "every escrow and size must be from 1 to 2^112 - 1 atoms",
        ParamRule::MakerEscrow => "maker_escrow must be at least twice min_notional",
        ParamRule::RoundSize => "min_notional must be less than 2,049 times client_escrow",
        ParamRule::Windows => "every window, and grace_blocks, must be at least 1",
        ParamRule::VerifyingKey => "nobody has contributed to the proving key",
        ParamRule::Hasher | ParamRule::__Invalid => "the Poseidon hasher is not circomlib's",
    }
}
