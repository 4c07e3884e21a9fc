//! The hashes that the contract recomputes. docs/protocol.md defines them.

use alloy::primitives::{Address, B256, U256, keccak256};
use alloy::sol_types::{Eip712Domain, SolStruct, SolValue, eip712_domain};

use crate::abi::{Market, MarketReveal, Order, OrderReveal};
pub use crate::envelope::ENVELOPE_BYTES;

const COMMIT: u16 = 1;
const WITHDRAWAL: u16 = 2;
const ORDER: u16 = 3;
const MARKET: u16 = 4;

/// One exchange on one chain. Every hash starts with it, so none can be replayed elsewhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Domain {
    /// The chain's EIP-155 id.
    pub chain_id: u64,
    /// The exchange's address.
    pub exchange: Address,
}

impl Domain {
    /// What a commit's proof authorises.
    pub fn commit_binding(
        self,
        round: u64,
        order_hash: B256,
        memo: [B256; 2],
        relayer: Address,
        expiry: u64,
    ) -> U256 {
        into_field(self.hash(COMMIT, &(round, order_hash, memo, relayer, expiry).abi_encode()))
    }

    /// What a withdrawal's proof authorises.
    pub fn withdrawal_binding(self, recipient: Address, relayer: Address, expiry: u64) -> U256 {
        into_field(self.hash(WITHDRAWAL, &(recipient, relayer, expiry).abi_encode()))
    }

    /// The seal on a client's order.
    pub fn order_hash(self, round: u64, owner: Address, order: &Order) -> B256 {
        let Order { serial, isBuy, amount, limit, maxWidth, salt } = *order;
        self.hash(ORDER, &(round, serial, owner, isBuy, amount, limit, maxWidth, salt).abi_encode())
    }

    /// The seal on a maker's market.
    pub fn market_hash(self, round: u64, maker: Address, market: &Market) -> B256 {
        self.hash(MARKET, &(round, maker, market.clone()).abi_encode())
    }

    /// The EIP-712 domain in which reveals are signed.
    pub fn eip712(self) -> Eip712Domain {
        eip712_domain! {
            name: "FairTraDEX",
            version: "2",
            chain_id: self.chain_id,
            verifying_contract: self.exchange,
        }
    }

    /// What an owner signs so that anyone may reveal its order.
    pub fn order_reveal_digest(self, reveal: &OrderReveal) -> B256 {
        reveal.eip712_signing_hash(&self.eip712())
    }

    /// What a maker signs so that anyone may reveal its market.
    pub fn market_reveal_digest(self, reveal: &MarketReveal) -> B256 {
        reveal.eip712_signing_hash(&self.eip712())
    }

    fn hash(self, kind: u16, fields: &[u8]) -> B256 {
        keccak256([&(self.chain_id, self.exchange, kind).abi_encode(), fields].concat())
    }
}

/// What the contract's running hash records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LedgerEntry {
    /// A leaf that was added.
    Leaf(U256),
    /// A serial that was spent, by a commit or a withdrawal.
    Serial(U256),
}

/// The running hash after `entry`. It starts at zero, and `ledgerHash()` returns its latest value.
pub fn ledger_step(previous: B256, entry: LedgerEntry) -> B256 {
    let (tag, value) = match entry {
        LedgerEntry::Leaf(leaf) => (1_u16, leaf),
        LedgerEntry::Serial(serial) => (2, serial),
    };
    keccak256((previous, tag, value).abi_encode())
}

/// The round's tie-break seed, from each revealed market's maker and salt.
pub fn seed(markets: impl IntoIterator<Item = (Address, B256)>) -> B256 {
    markets.into_iter().fold(B256::ZERO, |seed, market| seed ^ keccak256(market.abi_encode()))
}

/// Among equally tight markets, the one whose maker has the largest rank wins.
pub fn rank(seed: B256, maker: Address) -> B256 {
    keccak256((seed, maker).abi_encode())
}

fn into_field(hash: B256) -> U256 {
    U256::from_be_bytes(hash.0) >> 8
}
