//! What clients and relayers say to each other. `openapi.yaml` describes the same.

use alloy::primitives::{Address, B256, FixedBytes, U256};
use serde::{Deserialize, Serialize};

use crate::abi::{Commit, Spend};

/// `GET`: the relayer's [`Terms`].
pub const STATUS: &str = "/v1/status";
/// `POST` a [`CommitRequest`]; answers with a [`Job`].
pub const COMMITS: &str = "/v1/commits";
/// `POST` a [`WithdrawalRequest`]; answers with a [`Job`].
pub const WITHDRAWALS: &str = "/v1/withdrawals";

/// What a client must know before it proves for a relayer. The status holds more besides.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Terms {
    /// The chain that it serves.
    pub chain_id: u64,
    /// The exchange that it serves.
    pub exchange: Address,
    /// The fee's recipient, which proofs must name.
    pub relayer: Address,
    /// Whether the fee covers a commit at today's gas price.
    pub accepting: bool,
}

/// A proof that spends a note. Every number has a fixed width, so that length tells nothing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WireSpend {
    /// The proof's eight words.
    pub proof: [B256; 8],
    /// The checkpoint that it is under.
    pub root: B256,
    /// The note's serial.
    pub serial: B256,
    /// The last block time at which it is good.
    pub expiry: u64,
}

/// A sealed order for a relayer to commit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CommitRequest {
    /// The round that the proof names.
    pub round: u64,
    /// The proof.
    pub spend: WireSpend,
    /// The seal on the order.
    pub order_hash: B256,
    /// The order, encrypted to its owner.
    pub memo: FixedBytes<64>,
}

/// A withdrawal for a relayer to send.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WithdrawalRequest {
    /// The proof.
    pub spend: WireSpend,
    /// Who gets the escrow.
    pub recipient: Address,
}

/// The body of every answer that is not a success.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Refusal {
    /// A fixed word for programs, such as `invalid_proof`.
    pub error: String,
    /// The cause and the cure, for people.
    pub message: String,
}

impl From<&Spend> for WireSpend {
    fn from(spend: &Spend) -> Self {
        let Spend { proof, root, serial, expiry } = *spend;
        Self { proof: proof.map(B256::from), root: root.into(), serial: serial.into(), expiry }
    }
}

impl From<&WireSpend> for Spend {
    fn from(spend: &WireSpend) -> Self {
        let WireSpend { proof, root, serial, expiry } = *spend;
        Self {
            proof: proof.map(Into::<U256>::into),
            root: root.into(),
            serial: serial.into(),
            expiry,
        }
    }
}

impl CommitRequest {
    /// The request that carries `commit` into `round`.
    pub fn new(round: u64, commit: &Commit) -> Self {
        let memo = commit.memo[0].concat_const(commit.memo[1]);
        Self { round, spend: (&commit.spend).into(), order_hash: commit.orderHash, memo }
    }

    /// The commit as the contract takes it.
    pub fn commit(&self) -> Commit {
        let memo = [&self.memo[..32], &self.memo[32..]].map(B256::from_slice);
        Commit { spend: (&self.spend).into(), orderHash: self.order_hash, memo }
    }
}
