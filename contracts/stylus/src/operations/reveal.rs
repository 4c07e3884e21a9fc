//! Opening and funding what was sealed: by its owner here, and by anyone in `signed_reveal`.

use alloy_primitives::{Address, U256};
use fairtradex_auction::{self as auction, Limit, MaxWidth, Price, Side};
use stylus_sdk::prelude::*;

use crate::abi::{
    CommitmentMismatch, CrossedMarket, InvalidMarketSize, InvalidPrice, Market, MarketRevealed,
    Order, OrderRevealed, Params, Phase, Result, emit, require,
};
use crate::crypto::hashes;
use crate::host::VM;
use crate::instance::Instance;
use crate::state::notes::Place;
use crate::state::status::Status;
use crate::state::{Exchange, tree};
use crate::tokens;

pub fn order(exchange: &mut Exchange, instance: &Instance, sealed: &Order, leaf: U256) -> Result {
    let (mut status, owner) = (exchange.status.get(), VM.msg_sender());
    let asks_renewal = !leaf.is_zero();
    let fees = if asks_renewal { instance.leaf_fees() } else { U256::ZERO };
    status.require_phase(Phase::Reveal)?;
    tokens::require_value(fees)?;
    if asks_renewal {
        tree::check_leaf(leaf)?;
    }
    let place = find_order(exchange, &status, owner, sealed).ok_or(CommitmentMismatch {})?;
    let order = clip_order(&instance.params, sealed)?;

    enter_order(exchange, &mut status, place, owner, sealed, &order);
    let renews = asks_renewal && !tree::is_full(&status);
    if renews {
        exchange.notes.add(instance, &mut status, leaf);
    }
    status.close_if_all_revealed();
    exchange.status.set(&status);

    let params = &instance.params;
    if renews || order.side == Side::Sell {
        tokens::pull(token_spent(params, &order), owner, order.amount)?;
    }
    if !renews {
        tokens::send(params.quote, owner, escrow_left(params, &order))?;
        exchange.credits.pay_native(owner, fees)?;
    }
    Ok(())
}

pub fn market(exchange: &mut Exchange, instance: &Instance, sealed: &Market) -> Result {
    let (mut status, maker) = (exchange.status.get(), VM.msg_sender());
    status.require_phase(Phase::Reveal)?;
    require(is_market_sealed(exchange, &status, maker, sealed), CommitmentMismatch {})?;
    let market = clip_market(instance, sealed)?;

    enter_market(exchange, &mut status, maker, sealed, &market);
    status.close_if_all_revealed();
    exchange.status.set(&status);

    let params = &instance.params;
    tokens::pull(params.base, maker, market.offer_size)?;
    tokens::send(params.quote, maker, U256::from(params.makerEscrow - market.bid_size))
}

/// The unrevealed commit of this round that `sealed` opens, if there is one.
pub fn find_order(
    exchange: &Exchange,
    status: &Status,
    owner: Address,
    sealed: &Order,
) -> Option<Place> {
    let hash = hashes::order(status.round, owner, sealed);
    exchange.notes.find_sealed(status.round, sealed.serial, hash)
}

pub fn is_market_sealed(
    exchange: &Exchange,
    status: &Status,
    maker: Address,
    sealed: &Market,
) -> bool {
    let hash = hashes::market(status.round, maker, sealed);
    exchange.sealed_markets.is_sealed(status.round, maker, hash)
}

/// Puts `order`, which is `sealed` after clipping, into the book.
pub fn enter_order(
    exchange: &mut Exchange,
    status: &mut Status,
    place: Place,
    owner: Address,
    sealed: &Order,
    order: &auction::Order,
) {
    let (round, index) = (status.round, status.orders.revealed);
    exchange.notes.mark_revealed(round, place);
    exchange.book.push_order(index, owner, order);
    status.orders.revealed += 1;

    let Order { serial, isBuy, limit, maxWidth, .. } = *sealed;
    let amount = order.amount;
    emit(OrderRevealed { round, index, owner, serial, isBuy, amount, limit, maxWidth });
}

/// Puts `market`, which is `sealed` after clipping, into the book.
pub fn enter_market(
    exchange: &mut Exchange,
    status: &mut Status,
    maker: Address,
    sealed: &Market,
    market: &auction::Market,
) {
    let (round, index) = (status.round, status.markets.revealed);
    exchange.sealed_markets.mark_revealed(maker);
    exchange.book.push_market(index, maker, market, sealed.salt);
    status.markets.revealed += 1;

    emit(MarketRevealed {
        round,
        index,
        maker,
        bid: sealed.bid,
        bidSize: market.bid_size,
        offer: sealed.offer,
        offerSize: market.offer_size,
        salt: sealed.salt,
    });
}

pub fn token_spent(params: &Params, order: &auction::Order) -> Address {
    if order.side == Side::Buy { params.quote } else { params.base }
}

/// What goes back to an owner who does not renew. A buy is paid from the escrow.
pub fn escrow_left(params: &Params, order: &auction::Order) -> U256 {
    U256::from(params.clientEscrow - if order.side == Side::Buy { order.amount } else { 0 })
}

pub fn clip_order(params: &Params, order: &Order) -> Result<auction::Order> {
    let (side, cap) =
        if order.isBuy { (Side::Buy, params.clientEscrow) } else { (Side::Sell, params.maxSell) };
    Ok(auction::Order {
        side,
        amount: order.amount.min(cap),
        limit: if order.limit == 0 { Limit::Market } else { Limit::At(price(order.limit)?) },
        max_width: MaxWidth::from_ppm(order.maxWidth),
    })
}

pub fn clip_market(instance: &Instance, market: &Market) -> Result<auction::Market> {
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
