//! Signed reveals. The digests come from the interface's structs and not from the client library, so
//! that a fault in that library cannot hide the same fault in a contract.

use alloy::primitives::{Address, B256, Bytes, U256};
use alloy::signers::SignerSync;
use alloy::sol_types::{SolStruct, eip712_domain};
use fairtradex::abi::IFairTraDEX::{MarketReveal, OrderReveal, SignedMarket, SignedOrder};
use fairtradex::abi::{Market, Order};
use fairtradex::encoding::Domain;

use crate::fixture::DOMAIN;
use crate::participants::key_of;
use crate::{Client, Maker};

/// The plain 65-byte signature of an [`account`](crate::participants::account).
pub fn sign(signer: Address, digest: B256) -> Bytes {
    key_of(signer).sign_hash_sync(&digest).expect("a local key signs").as_bytes().into()
}

/// The same signature with the other `s`. It recovers to the same signer, and is not canonical.
pub fn malleate(signature: &[u8]) -> Bytes {
    let order = alloy::primitives::uint!(
        0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141_U256
    );
    let other_s = order - U256::from_be_slice(&signature[32..64]);
    [&signature[..32], &other_s.to_be_bytes::<32>(), &[27 + 28 - signature[64]]].concat().into()
}

/// What the owner of `entry` signs for the exchange in `domain`.
pub fn order_digest(domain: Domain, entry: &SignedOrder) -> B256 {
    let Order { serial, isBuy, amount, limit, maxWidth, .. } = entry.order;
    let SignedOrder { owner, newLeaf, fee, .. } = *entry;
    digest(domain, &OrderReveal { owner, serial, isBuy, amount, limit, maxWidth, newLeaf, fee })
}

/// What the maker of `entry` signs for `round` of the exchange in `domain`.
pub fn market_digest(domain: Domain, round: u64, entry: &SignedMarket) -> B256 {
    let Market { bid, bidSize, offer, offerSize, .. } = entry.market;
    let SignedMarket { maker, fee, .. } = *entry;
    digest(domain, &MarketReveal { maker, round, bid, bidSize, offer, offerSize, fee })
}

fn digest(domain: Domain, message: &impl SolStruct) -> B256 {
    message.eip712_signing_hash(&eip712_domain! {
        name: "FairTraDEX",
        version: "2",
        chain_id: domain.chain_id,
        verifying_contract: domain.exchange,
    })
}

impl Client {
    /// An entry for the order, with no signature yet. A `new_leaf` of zero asks for no renewal.
    pub fn unsigned(&self, new_leaf: U256, fee: u128) -> SignedOrder {
        let (owner, order) = (self.owner, self.order.clone());
        SignedOrder { owner, order, newLeaf: new_leaf, fee, signature: Bytes::new() }
    }

    /// The same, signed by the owner for a fixture's exchange.
    pub fn signed(&self, new_leaf: U256, fee: u128) -> SignedOrder {
        let entry = self.unsigned(new_leaf, fee);
        SignedOrder { signature: sign(self.owner, order_digest(DOMAIN, &entry)), ..entry }
    }
}

impl Maker {
    /// An entry for the market, with no signature yet.
    pub fn unsigned(&self, fee: u128) -> SignedMarket {
        let (maker, market) = (self.address, self.market.clone());
        SignedMarket { maker, market, fee, signature: Bytes::new() }
    }

    /// The same, signed by the maker for `round` of a fixture's exchange.
    pub fn signed(&self, round: u64, fee: u128) -> SignedMarket {
        let entry = self.unsigned(fee);
        let signature = sign(self.address, market_digest(DOMAIN, round, &entry));
        SignedMarket { signature, ..entry }
    }
}
