//! Paying out a resolved round, in chunks, from its last entry to its first.

use alloy_primitives::{Address, B256, U256};
use fairtradex_auction::{Fill, Order, Side};
use stylus_sdk::prelude::*;

use super::abi::{MarketSettled, NothingToSettle, OrderSettled, Phase, Result, emit, require};
use super::host::VM;
use super::instance::Instance;
use super::status::Status;
use super::{Exchange, book, fees, payments};

pub fn orders(
    exchange: &mut Exchange,
    instance: &Instance,
    round: u64,
    previous: B256,
    packed: &[u8],
) -> Result {
    let mut status = Status::load_in(exchange, round, Phase::Settling)?;
    require(!packed.is_empty() && status.orders.unpaid != 0, NothingToSettle {})?;
    let orders = book::last_orders(exchange, status.orders.unpaid, previous, packed)?;
    let count = (packed.len() / Order::PACKED_LEN) as u32;

    let first = status.orders.unpaid - count;
    book::truncate_orders(exchange, first, previous);
    status.orders.unpaid = first;
    status.store(exchange);

    let clearing = book::clearing(exchange, instance.tick);
    for (index, (owner, order)) in (first..).zip(orders) {
        let Fill { spent, received } = clearing.fill_order(&order);
        emit(OrderSettled { round, index, spent, received });

        let (quote, base) = match order.side {
            Side::Buy => (order.amount - spent, received),
            Side::Sell => (received, order.amount - spent),
        };
        pay_out(exchange, instance, owner.into(), quote, base)?;
    }
    conclude(exchange, instance, &mut status, count)
}

pub fn markets(exchange: &mut Exchange, instance: &Instance, round: u64, count: u32) -> Result {
    let mut status = Status::load_in(exchange, round, Phase::Settling)?;
    let count = count.min(status.markets.unpaid);
    require(count != 0, NothingToSettle {})?;

    let first = status.markets.unpaid - count;
    status.markets.unpaid = first;
    status.store(exchange);

    let clearing = book::clearing(exchange, instance.tick);
    for index in first..first + count {
        let market = book::market(exchange, index);
        let (bid, offer) = clearing.fill_market(index as usize, &market);
        emit(MarketSettled {
            round,
            index,
            bidSpent: bid.spent,
            bidReceived: bid.received,
            offerSpent: offer.spent,
            offerReceived: offer.received,
        });

        let quote = market.bid_size - bid.spent + offer.received;
        let base = market.offer_size - offer.spent + bid.received;
        pay_out(exchange, instance, book::maker(exchange, index), quote, base)?;
    }
    conclude(exchange, instance, &mut status, count)
}

fn pay_out(
    exchange: &mut Exchange,
    instance: &Instance,
    owner: Address,
    quote: u128,
    base: u128,
) -> Result {
    payments::pay(exchange, instance.params.quote, owner, U256::from(quote))?;
    payments::pay(exchange, instance.params.base, owner, U256::from(base))
}

fn conclude(
    exchange: &mut Exchange,
    instance: &Instance,
    status: &mut Status,
    entries: u32,
) -> Result {
    status.finish_if_paid();
    status.store(exchange);

    payments::pay_native(exchange, VM.msg_sender(), fees::for_settling(instance, entries))
}
