//! The order in which the fields of each of the interface's types are encoded.
//!
//! The compiler refuses a list that leaves a field out or names one that is not there.

use alloc::vec::Vec;

use super::abi::IFairTraDEX::*;
use super::codec::{Decode, Encode, Input, ToWord, Word};

macro_rules! decoded {
    ($($name:ident { $($field:ident),* })*) => {$(
        impl Decode<'_> for $name {
            fn decode(input: &mut Input) -> Option<Self> {
                Some(Self { $($field: Decode::decode(input)?),* })
            }
        }
    )*};
}

macro_rules! encoded {
    ($($name:ident { $($field:ident),* })*) => {$(
        impl Encode for $name {
            fn encode(&self, _output: &mut Vec<u8>) {
                let Self { $($field: _),* } = self;
                $(self.$field.encode(_output);)*
            }
        }
    )*};
}

macro_rules! enums {
    ($($name:ident),*) => {$(
        impl ToWord for $name {
            fn word(self) -> Word {
                (self as u8).word()
            }
        }
    )*};
}

enums!(Phase, SkipReason, ParamRule);

decoded! {
    Params {
        base, quote, tickNumerator, tickDenominator, clientEscrow, maxSell, minNotional,
        makerEscrow, relayerFee, resolverFee, noteFee, commitWindow, revealWindow, graceWindow,
        graceBlocks
    }
    Spend { proof, root, serial, expiry }
    Commit { spend, orderHash, memo }
    Order { serial, isBuy, amount, limit, maxWidth, salt }
    Market { bid, bidSize, offer, offerSize, salt }
}

encoded! {
    Params {
        base, quote, tickNumerator, tickDenominator, clientEscrow, maxSell, minNotional,
        makerEscrow, relayerFee, resolverFee, noteFee, commitWindow, revealWindow, graceWindow,
        graceBlocks
    }
    State {
        round, phase, commitEnd, lastCallTime, lastCallBlock, orderCommits, marketCommits,
        ordersRevealed, marketsRevealed, ordersUnpaid, marketsUnpaid, leafCount, checkpointedLeaves
    }

    NoteAdded { index, leaf }
    Checkpointed { root, leafCount }
    NoteWithdrawn { serial, recipient, relayer }
    RoundOpened { round, commitEnd }
    OrderCommitted { round, serial, orderHash, memo }
    CommitSkipped { round, serial, reason }
    MarketCommitted { round, maker, marketHash }
    OrderRevealed { round, index, owner, serial, isBuy, amount, limit, maxWidth }
    MarketRevealed { round, index, maker, bid, bidSize, offer, offerSize, salt }
    LastCallPosted { round, time, blockNumber }
    RoundClosed { round, ordersForfeited, marketsForfeited }
    RoundResolved { round, price, cutoff, winner }
    OrderSettled { round, index, spent, received }
    MarketSettled { round, index, bidSpent, bidReceived, offerSpent, offerReceived }
    RoundFinished { round }
    Credited { owner, token, amount }
    Claimed { owner, token, recipient, amount }

    InvalidParams { rule }
    Reentered {}
    WrongValue { expected, sent }
    WrongRound { current, named }
    WrongPhase { current }
    InvalidLeaf { leaf }
    TreeFull {}
    NothingToCheckpoint {}
    NotInField { input }
    UnknownRoot { root }
    SerialSpent { serial }
    ProofExpired { expiry }
    InvalidProof {}
    InvalidRecipient { recipient }
    EmptyCommitment {}
    AlreadyCommitted { maker }
    TooManyMarkets {}
    CommitmentMismatch {}
    InvalidPrice { price }
    CrossedMarket { bid, offer }
    InvalidMarketSize { bidSize, offerSize }
    RevealWindowOpen { endsAt }
    LastCallAlreadyPosted {}
    NoLastCall {}
    GraceNotOver { endsAt, endsAtBlock }
    BookMismatch {}
    WrongPrice { price }
    WrongCutoff { cutoff }
    NothingToSettle {}
    NoCredit {}
    TransferFailed { token }
    ShortDeposit { token, expected, received }
    InsufficientGas {}
}
