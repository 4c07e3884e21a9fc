//! Signing a reveal, as EIP-712 data.

use alloy::primitives::{B256, Bytes, U256};
use anyhow::{Result, ensure};

use crate::abi::{Market, MarketReveal, Order, OrderReveal, SignedMarket, SignedOrder};
use crate::chain::Sender;
use crate::exchange::Exchange;
use crate::token::Token;

/// Lets anyone reveal `owner`'s order, and earn `fee` out of the owner's prepaid balance.
///
/// `new_leaf` renews the note, and zero takes the escrow back. A signature cannot be taken back, so the
/// leaf must be one that nothing else will ever add: see [`renewal_index`](crate::wallet::renewal_index).
///
/// # Errors
/// On version 1, or if `fee` is above [`Params::max_reveal_fee`](crate::abi::Params::max_reveal_fee).
pub fn sign_order(
    exchange: &Exchange,
    owner: &Sender,
    order: Order,
    new_leaf: U256,
    fee: u128,
) -> Result<SignedOrder> {
    let signature = Bytes::new();
    let unsigned = SignedOrder { owner: owner.address(), order, newLeaf: new_leaf, fee, signature };
    let digest = exchange.deployment().domain().order_reveal_digest(&unsigned.message());
    Ok(SignedOrder { signature: sign(exchange, owner, digest, fee)?, ..unsigned })
}

/// Lets anyone reveal `maker`'s market in `round`, and earn `fee` out of the maker's prepaid balance.
///
/// # Errors
/// As [`sign_order`].
pub fn sign_market(
    exchange: &Exchange,
    maker: &Sender,
    round: u64,
    market: Market,
    fee: u128,
) -> Result<SignedMarket> {
    let unsigned = SignedMarket { maker: maker.address(), market, fee, signature: Bytes::new() };
    let digest = exchange.deployment().domain().market_reveal_digest(&unsigned.message(round));
    Ok(SignedMarket { signature: sign(exchange, maker, digest, fee)?, ..unsigned })
}

/// 65 bytes: r, a low s, and a v of 27 or 28.
fn sign(exchange: &Exchange, signer: &Sender, digest: B256, fee: u128) -> Result<Bytes> {
    exchange.check_signed_reveals()?;
    let (cap, native) = (exchange.params().max_reveal_fee(), Token::native());
    ensure!(
        fee <= cap,
        "a fee of {} for a reveal is above the cap of {}; offer less, or reveal from the owner's account",
        native.show(fee),
        native.show(cap)
    );
    Ok(signer.sign_digest(digest)?.as_bytes().into())
}

impl SignedOrder {
    /// The data that its signature is over.
    pub fn message(&self) -> OrderReveal {
        let Order { serial, isBuy, amount, limit, maxWidth, salt: _ } = self.order;
        let Self { owner, newLeaf, fee, .. } = *self;
        OrderReveal { owner, serial, isBuy, amount, limit, maxWidth, newLeaf, fee }
    }
}

impl SignedMarket {
    /// The data that its signature is over, if it is for `round`.
    pub fn message(&self, round: u64) -> MarketReveal {
        let Market { bid, bidSize, offer, offerSize, salt: _ } = self.market;
        MarketReveal { maker: self.maker, round, bid, bidSize, offer, offerSize, fee: self.fee }
    }
}
