//! How a round's book is stored: a hash of its orders, its markets, and then its clearing.

use alloc::vec::Vec;

use alloy_primitives::{Address, B256, keccak256};
use fairtradex_auction::{
    Admission, Clearing, Limit, Market, Order, Price, Rationing, Settlement, Side, Tick, Winner,
};
use stylus_sdk::prelude::*;
use stylus_sdk::storage::{
    StorageAddress, StorageB256, StorageBool, StorageMap, StorageU16, StorageU128, StorageU256,
    StorageUint,
};

use super::numbers::StoredNumber;
use crate::abi::{BookMismatch, Result, require};
use crate::crypto::hashes;

/// Holds a price in ticks.
type StoragePrice = StorageUint<48, 1>;

/// Stored as the winner of a round with no market. Any other winner is stored as its index plus 2, so
/// the clearing's slot is never cleared.
const NO_WINNER: u64 = 1;

#[storage]
pub struct Book {
    /// The book hash of the round's unpaid orders.
    orders_hash: StorageB256,
    /// What breaks a tie between equally tight markets.
    seed: StorageB256,
    /// The round's revealed markets, by index.
    markets: StorageMap<u32, StoredMarket>,
    clearing: StoredClearing,
}

/// Two slots.
#[storage]
struct StoredMarket {
    maker: StorageAddress,
    bid: StoragePrice,
    offer: StoragePrice,
    bid_size: StorageU128,
    offer_size: StorageU128,
}

/// One slot, and a second that is used only when a side is rationed.
#[storage]
struct StoredClearing {
    /// Zero if nothing trades.
    price: StoragePrice,
    winner: StorageU16,
    every_market_trades: StorageBool,
    buys_rationed: StorageBool,
    cutoff: StoragePrice,
    /// Zero if neither side is rationed.
    at_cutoff: StorageU128,
    value_left: StorageU256,
}

impl Book {
    pub fn push_order(&mut self, index: u32, owner: Address, order: &Order) {
        self.orders_hash.set(extend_hash(self.hash_of(index), &order.pack(owner.into())));
    }

    /// The owners and the orders in `packed`, if they are the last of the `count` that the book
    /// holds, and `previous` is the hash of those before.
    pub fn last_orders<'a>(
        &self,
        count: u32,
        previous: B256,
        packed: &'a [u8],
    ) -> Result<impl Iterator<Item = ([u8; 20], Order)> + use<'a>> {
        let (orders, excess) = packed.as_chunks();
        let hash = orders.iter().fold(previous, extend_hash);
        require(excess.is_empty() && hash == self.hash_of(count), BookMismatch {})?;
        // These are the very bytes that `push_order` packed, so each unpacks.
        Ok(orders.iter().filter_map(Order::unpack))
    }

    /// Leaves the `count` orders whose hash is `previous`.
    pub fn truncate_orders(&mut self, count: u32, previous: B256) {
        if count != 0 {
            self.orders_hash.set(previous);
        }
    }

    /// The hash of a book that holds `count` orders.
    fn hash_of(&self, count: u32) -> B256 {
        if count == 0 { B256::ZERO } else { self.orders_hash.get() }
    }

    pub fn push_market(&mut self, index: u32, maker: Address, market: &Market, salt: B256) {
        let mut stored = self.markets.setter(index);
        stored.maker.set(maker);
        stored.bid.write(market.bid.ticks());
        stored.offer.write(market.offer.ticks());
        stored.bid_size.write(market.bid_size);
        stored.offer_size.write(market.offer_size);

        let seed = if index == 0 { B256::ZERO } else { self.seed.get() };
        self.seed.set(seed ^ hashes::of_words(&[maker.into_word().0, salt.0]));
    }

    /// The maker of one of the round's revealed markets.
    pub fn maker(&self, index: u32) -> Address {
        self.markets.get(index).maker.get()
    }

    /// One of the round's revealed markets.
    pub fn market(&self, index: u32) -> Market {
        let stored = self.markets.get(index);
        Market {
            bid: price(&stored.bid).expect("checked at the reveal"),
            bid_size: stored.bid_size.read(),
            offer: price(&stored.offer).expect("checked at the reveal"),
            offer_size: stored.offer_size.read(),
        }
    }

    /// The round's `count` markets, and the tightest of them.
    pub fn markets(&self, count: u32) -> (Vec<Market>, Option<Winner>) {
        let markets: Vec<_> = (0..count).map(|index| self.market(index)).collect();
        let rank =
            |index| hashes::of_words(&[self.seed.get().0, self.maker(index as u32).into_word().0]);
        let winner = fairtradex_auction::tightest(&markets, rank);
        let winner = winner.and_then(|index| Winner::at(&markets, index));
        (markets, winner)
    }

    pub fn store_settlement(&mut self, Settlement { clearing, admission }: &Settlement) {
        let stored = &mut self.clearing;
        let winner = clearing.winner.map_or(NO_WINNER, |winner| winner.index as u64 + 2);
        stored.price.write(clearing.price.map_or(0, Price::ticks));
        stored.winner.write(winner);
        stored.every_market_trades.set(*admission == Admission::EveryMarket);
        stored.at_cutoff.write(clearing.rationing.map_or(0, |it| it.at_cutoff));
        if let Some(rationing) = clearing.rationing {
            stored.buys_rationed.set(rationing.side == Side::Buy);
            stored.cutoff.write(rationing.cutoff.ticks());
            stored.value_left.set(rationing.value_left);
        }
    }

    /// The result of a round that is resolved.
    pub fn settlement(&self, tick: Tick) -> Settlement {
        let stored = &self.clearing;
        let winner = stored.winner.read().checked_sub(2).map(|index| {
            let Market { bid, offer, .. } = self.market(index as u32);
            Winner { index: index as usize, bid, offer }
        });
        let at_cutoff = stored.at_cutoff.read();
        let rationing = (at_cutoff != 0).then(|| Rationing {
            side: if stored.buys_rationed.get() { Side::Buy } else { Side::Sell },
            cutoff: price(&stored.cutoff).map_or(Limit::Market, Limit::At),
            at_cutoff,
            value_left: stored.value_left.get(),
        });
        let admission = if stored.every_market_trades.get() {
            Admission::EveryMarket
        } else {
            Admission::CrossingSides
        };
        let clearing = Clearing { tick, winner, price: price(&stored.price), rationing };
        Settlement { clearing, admission }
    }
}

fn price(stored: &StoragePrice) -> Option<Price> {
    Price::new(stored.read())
}

fn extend_hash(previous: B256, order: &[u8; Order::PACKED_LEN]) -> B256 {
    let mut preimage = [0; 32 + Order::PACKED_LEN];
    preimage[..32].copy_from_slice(&previous.0);
    preimage[32..].copy_from_slice(order);
    keccak256(preimage)
}
