//! The reveal phase: opening and funding what was sealed.

use alloy_primitives::U256;
use fairtradex_auction::{self as auction, Limit, MaxWidth, Price, Side};
use stylus_sdk::prelude::*;

use super::abi::{
    CommitmentMismatch, CrossedMarket, InvalidMarketSize, InvalidPrice, Market, MarketRevealed,
    Order, OrderRevealed, Params, Phase, Result, emit, require,
};
use super::codec::ToWord;
use super::host::VM;
use super::instance::Instance;
use super::status::Status;
use super::{Exchange, book, close, hashes, notes, payments, tree};

pub fn order(exchange: &mut Exchange, instance: &Instance, sealed: &Order, leaf: U256) -> Result {
    let mut status = Status::load(exchange);
    let (round, index, owner) = (status.round, status.orders.revealed, VM.msg_sender());
    let Order { serial, isBuy, limit, maxWidth, .. } = *sealed;
    let asks_renewal = !leaf.is_zero();
    let fees = if asks_renewal { instance.leaf_fees() } else { U256::ZERO };
    status.require_phase(Phase::Reveal)?;
    payments::require_value(fees)?;
    if asks_renewal {
        tree::check_leaf(leaf)?;
    }
    let seal = hashes::seal(round, hashes::order(round, owner, sealed));
    require(exchange.serials.get(serial) == seal, CommitmentMismatch {})?;
    let order = clip_order(&instance.params, sealed)?;

    exchange.serials.insert(serial, notes::SPENT);
    book::push_order(exchange, index, owner, &order);
    status.orders.revealed += 1;

    let amount = order.amount;
    emit(OrderRevealed { round, index, owner, serial, isBuy, amount, limit, maxWidth });
    let renews = asks_renewal && !tree::is_full(&status);
    if renews {
        tree::insert(exchange, instance, &mut status, leaf);
    }
    close::if_all_revealed(&mut status);
    status.store(exchange);

    let Params { base, quote, clientEscrow, .. } = instance.params;
    if renews {
        return payments::pull(if isBuy { quote } else { base }, amount);
    }
    let (bought, sold) = if isBuy { (amount, 0) } else { (0, amount) };
    payments::pull(base, sold)?;
    payments::send(quote, owner, clientEscrow - bought)?;
    payments::pay_native(exchange, owner, fees)
}

pub fn market(exchange: &mut Exchange, instance: &Instance, sealed: &Market) -> Result {
    let mut status = Status::load(exchange);
    let (round, index, maker) = (status.round, status.markets.revealed, VM.msg_sender());
    let Market { bid, offer, salt, .. } = *sealed;
    let key = hashes::of_pair(round, maker);
    status.require_phase(Phase::Reveal)?;
    let hash = hashes::market(round, maker, sealed);
    require(exchange.sealed_markets.get(key).word() == hash.0, CommitmentMismatch {})?;
    let market = clip_market(instance, sealed)?;

    exchange.sealed_markets.insert(key, U256::ZERO);
    book::push_market(exchange, index, maker, &market, salt);
    status.markets.revealed += 1;

    let (bid_size, offer_size) = (market.bid_size, market.offer_size);
    emit(MarketRevealed {
        round,
        index,
        maker,
        bid,
        bidSize: bid_size,
        offer,
        offerSize: offer_size,
        salt,
    });
    close::if_all_revealed(&mut status);
    status.store(exchange);

    payments::pull(instance.params.base, offer_size)?;
    payments::send(instance.params.quote, maker, instance.params.makerEscrow - bid_size)
}

fn clip_order(params: &Params, order: &Order) -> Result<auction::Order> {
    let (side, cap) =
        if order.isBuy { (Side::Buy, params.clientEscrow) } else { (Side::Sell, params.maxSell) };
    Ok(auction::Order {
        side,
        amount: order.amount.min(cap),
        limit: if order.limit == 0 { Limit::Market } else { Limit::At(price(order.limit)?) },
        max_width: MaxWidth::from_ppm(order.maxWidth),
    })
}

fn clip_market(instance: &Instance, market: &Market) -> Result<auction::Market> {
    let Market { bid, bidSize, offer, offerSize, .. } = *market;
    let market = auction::Market {
        bid: price(bid)?,
        bid_size: bidSize,
        offer: price(offer)?,
        offer_size: offerSize,
    };
    require(bid <= offer, CrossedMarket { bid, offer })?;
    let Params { minNotional, makerEscrow, .. } = instance.params;
    let clipped = market.clipped(instance.tick, minNotional, makerEscrow);
    Ok(clipped.ok_or(InvalidMarketSize { bidSize, offerSize })?)
}

fn price(ticks: u64) -> Result<Price> {
    Ok(Price::new(ticks).ok_or(InvalidPrice { price: ticks })?)
}
