//! Signing a reveal, as EIP-712 data.

use alloy::primitives::{Bytes, U256};
use alloy::sol_types::SolStruct;
use anyhow::{Result, ensure};
use fairtradex_protocol::abi::{
    Market, MarketReveal, Order, OrderReveal, SignedMarket, SignedOrder,
};
use serde_json::{Value, json};

use crate::chain::Sender;
use crate::error::Error;
use crate::exchange::Exchange;
use crate::token::Token;

/// Lets anyone reveal `owner`'s order, and earn `fee` out of the owner's prepaid balance.
///
/// `new_leaf` renews the note, and zero takes the escrow back. A signature cannot be taken back, so the
/// leaf must be one that nothing else will ever add: see [`renewal_index`](crate::wallet::renewal_index).
///
/// # Errors
/// On version 1, or if `fee` is above [`Params::max_reveal_fee`](fairtradex_protocol::abi::Params::max_reveal_fee).
pub async fn sign_order(
    exchange: &Exchange,
    owner: &Sender,
    order: Order,
    new_leaf: U256,
    fee: u128,
) -> Result<SignedOrder> {
    let signature = Bytes::new();
    let unsigned = SignedOrder { owner: owner.address(), order, newLeaf: new_leaf, fee, signature };
    let message = unsigned.message();
    Ok(SignedOrder {
        signature: sign(exchange, owner, &message, order_fields(&message), fee).await?,
        ..unsigned
    })
}

/// Lets anyone reveal `maker`'s market in `round`, and earn `fee` out of the maker's prepaid balance.
///
/// # Errors
/// As [`sign_order`].
pub async fn sign_market(
    exchange: &Exchange,
    maker: &Sender,
    round: u64,
    market: Market,
    fee: u128,
) -> Result<SignedMarket> {
    let unsigned = SignedMarket { maker: maker.address(), market, fee, signature: Bytes::new() };
    let message = unsigned.message(round);
    Ok(SignedMarket {
        signature: sign(exchange, maker, &message, market_fields(&message), fee).await?,
        ..unsigned
    })
}

/// 65 bytes: r, a low s, and a v of 27 or 28.
async fn sign<T: SolStruct + Sync>(
    exchange: &Exchange,
    signer: &Sender,
    message: &T,
    fields: Value,
    fee: u128,
) -> Result<Bytes> {
    exchange.check_signed_reveals()?;
    let (cap, native) = (exchange.params().max_reveal_fee(), Token::native());
    ensure!(
        fee <= cap,
        Error::RevealFeeTooHigh {
            fee: native.amount(U256::from(fee)),
            cap: native.amount(U256::from(cap))
        }
    );
    let domain = exchange.deployment().domain().eip712();
    Ok(signer.sign_typed_data(message, fields, domain).await?.as_bytes().into())
}

/// The message as `eth_signTypedData_v4` takes it. Numbers are strings, which JavaScript does not round.
fn order_fields(message: &OrderReveal) -> Value {
    let OrderReveal { owner, serial, isBuy, amount, limit, maxWidth, newLeaf, fee } = message;
    json!({
        "owner": owner, "serial": serial.to_string(), "isBuy": isBuy, "amount": amount.to_string(),
        "limit": limit.to_string(), "maxWidth": maxWidth.to_string(), "newLeaf": newLeaf.to_string(),
        "fee": fee.to_string(),
    })
}

fn market_fields(message: &MarketReveal) -> Value {
    let MarketReveal { maker, round, bid, bidSize, offer, offerSize, fee } = message;
    json!({
        "maker": maker, "round": round.to_string(), "bid": bid.to_string(),
        "bidSize": bidSize.to_string(), "offer": offer.to_string(), "offerSize": offerSize.to_string(),
        "fee": fee.to_string(),
    })
}

#[cfg(test)]
mod tests {
    use alloy::primitives::Address;

    use super::*;

    /// The struct's encoding, made from `fields` by the names and order of its EIP-712 type.
    fn encode<T: SolStruct>(fields: &Value) -> Vec<u8> {
        let signature = T::eip712_root_type();
        let members = signature.trim_end_matches(')').split(',');
        let word = |member: &str| match &fields[member.rsplit(' ').next().unwrap()] {
            Value::Bool(flag) => U256::from(*flag),
            text => text.as_str().unwrap().parse().unwrap(),
        };
        members.flat_map(|member| word(member).to_be_bytes::<32>()).collect()
    }

    #[test]
    fn a_wallet_is_shown_the_very_fields_that_the_contract_hashes() {
        let (owner, big) = (Address::repeat_byte(0xab), u128::MAX);
        let (serial, leaf) = (U256::MAX, U256::from(5));
        let order = OrderReveal {
            owner,
            serial,
            isBuy: true,
            amount: big,
            limit: 3,
            maxWidth: 4,
            newLeaf: leaf,
            fee: 6,
        };
        let market = MarketReveal {
            maker: owner,
            round: 1,
            bid: 2,
            bidSize: big,
            offer: 4,
            offerSize: 5,
            fee: 6,
        };

        assert_eq!(encode::<OrderReveal>(&order_fields(&order)), order.eip712_encode_data());
        assert_eq!(encode::<MarketReveal>(&market_fields(&market)), market.eip712_encode_data());
    }
}
