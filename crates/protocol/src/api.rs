//! What clients and relayers say to each other. `openapi.yaml` describes the same.

use alloy::primitives::{Address, B256, Bytes, FixedBytes, U256};
use serde::{Deserialize, Serialize};

use crate::abi::{Commit, Order, SignedOrder, Spend};
use crate::envelope::Envelope;
use crate::text::decimal;

/// `GET`: the relayer's [`Status`].
pub const STATUS: &str = "/v1/status";
/// `GET` the exchange's proving key, as a zkey file.
pub const PROVING_KEY: &str = "/v1/proving-key";
/// `POST` a [`CommitRequest`]; answers with a [`Job`].
pub const COMMITS: &str = "/v1/commits";
/// `POST` a [`WithdrawalRequest`]; answers with a [`Job`].
pub const WITHDRAWALS: &str = "/v1/withdrawals";
/// `POST` an [`EnvelopeRequest`], with the commit's [`TOKEN_HEADER`]; answers with a [`Job`].
pub const ENVELOPES: &str = "/v1/envelopes";
/// `POST` a [`RevealRequest`]; answers with a [`Job`].
pub const REVEALS: &str = "/v1/reveals";
/// A commit may come with 32 random bytes in this header, as hex. Its serial is public once it has landed,
/// so only those bytes show that an envelope comes from the same client.
pub const TOKEN_HEADER: &str = "envelope-token";
/// `GET`: the latest [`Job`] for a note.
pub const JOB: &str = "/v1/jobs/{serial}";
/// `GET`: the bytes of a [`Snapshot`](crate::ledger::Snapshot). Since version 2.
pub const SNAPSHOT: &str = "/v1/snapshot";

/// What a client must know before it proves for a relayer. The status holds more besides.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Terms {
    /// The chain that it serves.
    pub chain_id: u64,
    /// The exchange that it serves.
    pub exchange: Address,
    /// The fee's recipient, which proofs must name.
    pub relayer: Address,
    /// Whether the fee covers a commit at today's gas price, and it can pay for that gas.
    pub accepting: bool,
}

/// A relayer's terms, and the exchange as it sees it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Status {
    /// The part that clients need.
    #[serde(flatten)]
    pub terms: Terms,
    /// Why it takes no work, if it takes none.
    pub declining: Option<String>,
    /// The same as a fixed word for programs: `unprofitable` or `unfunded`.
    #[serde(default)]
    pub declining_code: Option<String>,
    /// The exchange's relayer fee, in wei.
    #[serde(with = "decimal")]
    pub fee: u128,
    /// What it asks for submitting a signed reveal, in wei. None if it takes no reveals or envelopes.
    #[serde(default)]
    pub reveal_fee: Option<Wei>,
    /// In wei.
    #[serde(with = "decimal")]
    pub gas_price: u128,
    /// The newest block that it has seen.
    pub block: u64,
    /// The round that is running, or that the next commit opens.
    pub round: u64,
    /// That round's phase.
    pub phase: String,
    /// The seconds left in the window that is running, if one is.
    pub seconds_left: Option<u64>,
    /// Jobs waiting to land.
    pub queued: usize,
    /// The most commits in one transaction.
    pub max_batch: usize,
    /// The longest that a commit waits for others.
    pub batch_wait_ms: u64,
}

/// An amount of the native coin, as a decimal string.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Wei(#[serde(with = "decimal")] pub u128);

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

/// An envelope for a relayer to post. It names its commit's serial itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EnvelopeRequest {
    /// Its bytes.
    pub envelope: Envelope,
}

/// A signed order for a relayer to reveal, once the commit deadline has passed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RevealRequest {
    /// The round that the order was committed in.
    pub round: u64,
    /// The account that signed.
    pub owner: Address,
    /// The note's serial.
    pub serial: B256,
    /// Whether it spends quote.
    pub is_buy: bool,
    /// What it spends, in atoms.
    #[serde(with = "decimal")]
    pub amount: u128,
    /// In ticks, or zero for a market order.
    #[serde(with = "decimal")]
    pub limit: u64,
    /// In parts per million.
    pub max_width: u32,
    /// The salt of its seal.
    pub salt: B256,
    /// The leaf that renews the note, or zero.
    pub new_leaf: B256,
    /// For the relayer, in wei.
    #[serde(with = "decimal")]
    pub fee: u128,
    /// The owner's signature.
    pub signature: Bytes,
}

/// What has become of a request.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Job {
    /// The note that it spends.
    pub serial: B256,
    /// A commit's round. A withdrawal has none.
    pub round: Option<u64>,
    /// Where it stands.
    pub state: JobState,
    /// Why it was dropped or failed.
    pub reason: Option<String>,
    /// The transaction, if this relayer saw its own land the job.
    pub transaction: Option<B256>,
}

/// Where a job stands. A reorg can put one that was landed or dropped back in the queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum JobState {
    /// Verified and stored, and not yet seen on the chain.
    Queued,
    /// On the chain, through this relayer or another.
    Landed,
    /// It can no longer land: it expired, its round filled or ended, or its note went to something else.
    Dropped,
    /// It reverted. The owner may submit it again.
    Failed,
}

/// The body of every answer that is not a success.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Refusal {
    /// A fixed word for programs, such as `invalid_proof`.
    pub error: String,
    /// The cause and the cure, for people.
    pub message: String,
}

impl Status {
    /// A status with these terms, and every other field zero or empty.
    pub fn new(terms: Terms) -> Self {
        Self {
            terms,
            declining: None,
            declining_code: None,
            fee: 0,
            reveal_fee: None,
            gas_price: 0,
            block: 0,
            round: 0,
            phase: String::new(),
            seconds_left: None,
            queued: 0,
            max_batch: 0,
            batch_wait_ms: 0,
        }
    }
}

impl Job {
    /// A job with no round, reason or transaction.
    pub fn new(serial: B256, state: JobState) -> Self {
        Self { serial, round: None, state, reason: None, transaction: None }
    }
}

impl JobState {
    /// The state as JSON spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Queued => "queued",
            Self::Landed => "landed",
            Self::Dropped => "dropped",
            Self::Failed => "failed",
        }
    }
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

impl RevealRequest {
    /// The request that reveals `signed` in `round`.
    pub fn new(round: u64, signed: &SignedOrder) -> Self {
        let SignedOrder { owner, order, newLeaf, fee, signature } = signed.clone();
        Self {
            round,
            owner,
            serial: order.serial.into(),
            is_buy: order.isBuy,
            amount: order.amount,
            limit: order.limit,
            max_width: order.maxWidth,
            salt: order.salt,
            new_leaf: newLeaf.into(),
            fee,
            signature,
        }
    }

    /// The entry as the contract takes it.
    pub fn signed_order(&self) -> SignedOrder {
        let Self { owner, serial, is_buy, amount, limit, max_width, salt, new_leaf, fee, .. } =
            *self;
        let order = Order {
            serial: serial.into(),
            isBuy: is_buy,
            amount,
            limit,
            maxWidth: max_width,
            salt,
        };
        let signature = self.signature.clone();
        SignedOrder { owner, order, newLeaf: new_leaf.into(), fee, signature }
    }
}
