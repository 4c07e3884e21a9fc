//! An order's progress, as data.

use serde::Serialize;

/// What is happening to an order. A reorg can take it back to an earlier step. Times are in seconds
/// since 1970.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "step", rename_all = "snake_case")]
#[non_exhaustive]
pub enum OrderStep {
    /// The owner is being asked for the trade's one signature.
    Signing,
    /// It passed the checks and is in the journal. Nothing has been sent.
    Placed,
    /// The running round takes no more commits.
    AwaitingRound,
    /// Its note is not in a checkpoint yet.
    AwaitingCheckpoint,
    /// A keeper's step is overdue, and the trader [asks first](super::Trader::asking_before_keeping).
    AwaitingKeeper,
    /// Its proof is being made.
    Proving,
    /// A commit is leaving this machine, so **from here the escrow is at stake**.
    Committing,
    /// The commit is on the chain.
    Committed {
        /// Its round.
        round: u64,
        /// The commit deadline.
        commit_end: u64,
        /// When the reveal window ends.
        reveal_end: u64,
    },
    /// Its envelope has been handed over, and is not confirmed on the chain yet.
    EnvelopeSent,
    /// Its envelope is on the chain, with its confirmations. **The program may stop now.**
    SafeToLeave {
        /// When any keeper can open the envelope.
        opens_at: u64,
    },
    /// The program has to run until the order is revealed, unless `SafeToLeave` follows after all.
    MustStay {
        /// A fixed word for the cause.
        code: &'static str,
        /// The cause in words.
        reason: String,
    },
    /// The deadline has passed, and it is being revealed.
    Revealing {
        /// Whether the owner's account sends the transaction.
        by_owner: bool,
    },
    /// It is in the book, and its escrow is safe. **The program may stop now.**
    Revealed,
    /// It is over. The [`Trade`](crate::wallet::Trade) says how.
    Finished,
}
