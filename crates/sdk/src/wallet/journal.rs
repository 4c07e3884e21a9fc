//! What a wallet has started and not finished. It is written before anything is sent.
//!
//! Every field that the first release lacked has a default, so either release reads the other's file.

use std::collections::BTreeMap;

use alloy::primitives::{Address, B256, FixedBytes, U128, keccak256};
use fairtradex_protocol::envelope::Envelope;
use fairtradex_protocol::keys::{Memo, MemoNonce};
use serde::{Deserialize, Serialize};

use crate::format::Versioned;
use crate::relayer::Routes;

pub const FOLDER: &str = "orders";

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Journal {
    /// One more than the highest index that this file has handed out, if it has handed one out.
    pub next_index: Option<u32>,
    /// The latest indices that it has handed out, each with the account that was to send its leaf.
    #[serde(default)]
    pub senders: BTreeMap<u32, Address>,
    /// The unfinished orders, by the index of the note that each spends.
    #[serde(rename = "tickets")]
    pub orders: BTreeMap<u32, PendingOrder>,
}

/// How an order is revealed. On version 1, and when the prepaid balance does not cover the trade, the
/// owner stays and sends the reveal, whichever is chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RevealMode {
    /// Sign before the commit, post an envelope as a safety net, stay, and hand the signed reveal to a
    /// relayer after the deadline.
    SafetyNet,
    /// Sign before the commit, and leave once the envelope is on the chain. Stay if there can be none.
    Detach,
    /// Sign only after the deadline, and hand that to a relayer. Until then not even the signer sees the
    /// order, and drand is not trusted.
    #[default]
    NoEnvelope,
    /// Sign no message and post no envelope. The owner sends the reveal, and pays for its gas.
    SelfReveal,
}

/// An unfinished order.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct PendingOrder {
    /// The order, encrypted. These bytes never leave the journal, so they also serve as the order's secret.
    pub memo: Memo,
    /// No new commit is made for it from this time on, in seconds since 1970.
    pub give_up_at: u64,
    pub routes: Routes,
    pub confirmations: u64,
    /// Every commit that has left this machine.
    pub attempts: Vec<Attempt>,
    /// The index that the first release kept for the note that renews this one.
    pub renewal: Option<u32>,
    /// Whether each of its commits has a [marked nonce](Self::new_nonce).
    #[serde(default)]
    pub marks_commits: bool,
    /// Who was given each commit, by its order hash.
    #[serde(default)]
    pub holders: BTreeMap<B256, Holder>,
    #[serde(default)]
    pub mode: RevealMode,
    /// Whether it was found, when it was placed, that a signed reveal would not do.
    #[serde(default)]
    pub owner_reveals: bool,
    #[serde(default)]
    pub signature: Option<KeptSignature>,
    #[serde(default)]
    pub envelope: Option<KeptEnvelope>,
    #[serde(default)]
    pub exposure: Exposure,
}

/// A commit that someone else may hold. It can land until its commit window ends or it expires.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Attempt {
    pub round: u64,
    pub expiry: u64,
}

/// Whom a commit names as its relayer, and so who may post its envelope.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Holder {
    /// By its name in messages.
    Relayer(String),
    Submitter(Address),
}

/// The owner's one signature for an order. It is masked, since it would confirm a guess at the order.
#[derive(Clone, Serialize, Deserialize)]
pub struct KeptSignature {
    pub fee: U128,
    pub masked: FixedBytes<65>,
}

/// An envelope that may have left this machine, and the commit and deadline that it was made for.
#[derive(Clone, Serialize, Deserialize)]
pub struct KeptEnvelope {
    pub bytes: Envelope,
    pub order_hash: B256,
    pub commit_end: u64,
    pub opens_at: u64,
}

/// What the order's escrow depended on when the chain was last read, for commands that cannot read it.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Exposure {
    /// No commit has left, or nothing was recorded.
    #[default]
    Unknown,
    /// It is or may be committed, and `escrow` can be lost from the time `reveal_by`.
    AtRisk {
        escrow: String,
        reveal_by: u64,
    },
    /// Its envelope is on the chain, so a keeper can reveal it.
    Covered,
    Revealed,
}

impl Versioned for Journal {
    const KIND: &'static str = "order journal";
    const VERSION: u32 = 1;
    const CURE: &'static str = "move it away and restore the orders from the chain";
}

impl Journal {
    pub fn key(name: &str) -> String {
        format!("{FOLDER}/{name}.json")
    }
}

impl PendingOrder {
    /// A nonce for a new commit's memo: eight random bytes, and a mark that follows from them and from
    /// this order. It looks random to others. Every copy of this journal knows its order by the mark,
    /// and tells it from an equal order that another copy of the wallet placed on the same note.
    pub fn new_nonce(&self) -> MemoNonce {
        self.marked(FixedBytes::random())
    }

    /// Whether the memo that starts with `word` has such a nonce.
    pub fn has_marked(&self, word: B256) -> bool {
        word.starts_with(&self.marked(FixedBytes::from_slice(&word[..8]))[..])
    }

    /// What shows `relayer` that an envelope comes from whoever gave it the commit.
    pub fn token(&self, relayer: &str) -> B256 {
        self.secret(b"token", relayer.as_bytes())
    }

    /// Records that the chain has shown its commit, unless that round has an attempt already. If a reorg
    /// undoes the commit, it can land again until the deadline. Returns whether that was new.
    pub(crate) fn note_commit(&mut self, round: u64, commit_end: u64) -> bool {
        let is_new = self.attempts.iter().all(|attempt| attempt.round != round);
        if is_new {
            self.attempts.push(Attempt { round, expiry: commit_end });
        }
        is_new
    }

    /// Whether its reveal is to be paid for from the prepaid balance.
    pub fn is_prepaid(&self) -> bool {
        self.mode != RevealMode::SelfReveal && !self.owner_reveals
    }

    fn marked(&self, random: FixedBytes<8>) -> MemoNonce {
        random.concat_const(FixedBytes::<8>::from_slice(&self.secret(b"mark", &random[..])[..8]))
    }

    fn secret(&self, purpose: &[u8], input: &[u8]) -> B256 {
        keccak256([&self.memo[..], purpose, input].concat())
    }
}
