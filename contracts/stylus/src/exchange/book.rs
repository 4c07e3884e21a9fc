//! How a round's book is stored: a hash of its orders, its markets, and then its clearing.

use alloc::vec::Vec;

use alloy_primitives::{Address, B256, U256};
use fairtradex_auction::{Clearing, Limit, Market, Order, Price, Rationing, Side, Tick, Winner};
use stylus_sdk::prelude::*;

use super::abi::{BookMismatch, Result, require};
use super::codec::{self, ToWord};
use super::host::VM;
use super::packing::{pack, unpack};
use super::{Exchange, hashes};

/// The bid and the offer. The maker's address is in the 20 bytes above them.
const PRICES: [u8; 2] = [6, 6];
/// The bid size and the offer size.
const SIZES: [u8; 2] = [16, 16];
/// The price, the cutoff, the amount at the cutoff, whether buys are rationed, the winner, and a 1
/// that keeps the slot from being cleared.
const CLEARING: [u8; 6] = [6, 6, 16, 1, 2, 1];
const NO_WINNER: usize = 0xffff;

pub fn push_order(exchange: &mut Exchange, index: u32, owner: Address, order: &Order) {
    let previous = hash_of_first(exchange, index);
    exchange.book_hash.set(extend_hash(previous, &order.pack(owner.into())));
}

/// The owners and the orders in `packed`, if they are the last of the `count` that the book holds,
/// and `previous` is the hash of those before.
pub fn last_orders<'a>(
    exchange: &Exchange,
    count: u32,
    previous: B256,
    packed: &'a [u8],
) -> Result<impl Iterator<Item = ([u8; 20], Order)> + use<'a>> {
    let (orders, excess) = packed.as_chunks();
    let hash = orders.iter().fold(previous, extend_hash);
    require(excess.is_empty() && hash == hash_of_first(exchange, count), BookMismatch {})?;
    // These are the very bytes that `push_order` packed, so each unpacks.
    Ok(orders.iter().filter_map(Order::unpack))
}

/// Leaves the `count` orders whose hash is `previous`.
pub fn truncate_orders(exchange: &mut Exchange, count: u32, previous: B256) {
    if count != 0 {
        exchange.book_hash.set(previous);
    }
}

/// The hash of a book that holds `count` orders.
fn hash_of_first(exchange: &Exchange, count: u32) -> B256 {
    if count == 0 { B256::ZERO } else { exchange.book_hash.get() }
}

fn extend_hash(previous: B256, order: &[u8; Order::PACKED_LEN]) -> B256 {
    let mut preimage = [0; 32 + Order::PACKED_LEN];
    preimage[..32].copy_from_slice(&previous.0);
    preimage[32..].copy_from_slice(order);
    VM.native_keccak256(&preimage)
}

pub fn push_market(exchange: &mut Exchange, at: u32, maker: Address, market: &Market, salt: B256) {
    let mut prices = pack(&PRICES, [market.bid.ticks().into(), market.offer.ticks().into()]).word();
    prices[..20].copy_from_slice(maker.as_slice());
    let sizes = pack(&SIZES, [market.bid_size, market.offer_size]);
    exchange.market_prices.insert(U256::from(at), codec::number(&prices));
    exchange.market_sizes.insert(U256::from(at), sizes);

    let seed = if at == 0 { B256::ZERO } else { exchange.seed.get() };
    exchange.seed.set(seed ^ hashes::of_words(&[maker.word(), salt.0]));
}

/// The maker of one of the round's revealed markets.
pub fn maker(exchange: &Exchange, index: u32) -> Address {
    let prices = exchange.market_prices.get(U256::from(index)).word();
    Address::from_slice(&prices[..20])
}

/// One of the round's revealed markets.
pub fn market(exchange: &Exchange, index: u32) -> Market {
    let [bid, offer] = unpack(&PRICES, exchange.market_prices.get(U256::from(index)));
    let [bid_size, offer_size] = unpack(&SIZES, exchange.market_sizes.get(U256::from(index)));
    let price = |ticks| Price::new(ticks as u64).expect("checked at the reveal");
    Market { bid: price(bid), bid_size, offer: price(offer), offer_size }
}

/// The round's `count` markets, and the tightest of them.
pub fn markets(exchange: &Exchange, count: u32) -> (Vec<Market>, Option<Winner>) {
    let markets: Vec<_> = (0..count).map(|index| market(exchange, index)).collect();
    let rank = |index| hashes::of_pair(exchange.seed.get(), maker(exchange, index as u32));
    let winner = fairtradex_auction::tightest(&markets, rank);
    let winner = winner.and_then(|index| Winner::at(&markets, index));
    (markets, winner)
}

pub fn store_clearing(exchange: &mut Exchange, clearing: &Clearing) {
    let price = clearing.price.map_or(0, Price::ticks).into();
    let winner = clearing.winner.map_or(NO_WINNER, |winner| winner.index) as u128;
    let mut fields = [price, 0, 0, 0, winner, 1];
    if let Some(Rationing { side, cutoff, at_cutoff, value_left }) = clearing.rationing {
        fields = [price, cutoff.ticks().into(), at_cutoff, (side == Side::Buy).into(), winner, 1];
        exchange.value_left.set(value_left);
    }
    exchange.clearing.set(pack(&CLEARING, fields));
}

/// The clearing of a round that is resolved.
pub fn clearing(exchange: &Exchange, tick: Tick) -> Clearing {
    let [price, cutoff, at_cutoff, buys_rationed, winner, _] =
        unpack(&CLEARING, exchange.clearing.get());
    let index = winner as usize;
    let winner = (index != NO_WINNER).then(|| {
        let Market { bid, offer, .. } = market(exchange, index as u32);
        Winner { index, bid, offer }
    });
    let rationing = (at_cutoff != 0).then(|| Rationing {
        side: if buys_rationed == 1 { Side::Buy } else { Side::Sell },
        cutoff: Price::new(cutoff as u64).map_or(Limit::Market, Limit::At),
        at_cutoff,
        value_left: exchange.value_left.get(),
    });
    Clearing { tick, winner, price: Price::new(price as u64), rationing }
}
