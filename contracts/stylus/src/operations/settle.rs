//! Paying out a resolved round, in chunks, from its last entry to its first.

use alloy_primitives::{Address, B256, U256};
use fairtradex_auction::{Fill, Order, Side};
use stylus_sdk::prelude::*;

use super::fees;
use crate::abi::{MarketSettled, NothingToSettle, OrderSettled, Phase, Result, emit, require};
use crate::host::VM;
use crate::instance::Instance;
use crate::state::Exchange;
use crate::state::status::Status;

pub fn orders(
    exchange: &mut Exchange,
    instance: &Instance,
    round: u64,
    previous: B256,
    packed: &[u8],
) -> Result {
    let mut status = exchange.status.get_in(round, Phase::Settling)?;
    require(!packed.is_empty() && status.orders.unpaid != 0, NothingToSettle {})?;
    let orders = exchange.book.last_orders(status.orders.unpaid, previous, packed)?;
    let count = (packed.len() / Order::PACKED_LEN) as u32;

    let first = status.orders.unpaid - count;
    exchange.book.truncate_orders(first, previous);
    status.orders.unpaid = first;

    let settlement = exchange.book.settlement(instance.tick);
    for (index, (owner, order)) in (first..).zip(orders) {
        let Fill { spent, received } = settlement.fill_order(&order);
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
    let mut status = exchange.status.get_in(round, Phase::Settling)?;
    let count = count.min(status.markets.unpaid);
    require(count != 0, NothingToSettle {})?;

    let first = status.markets.unpaid - count;
    status.markets.unpaid = first;

    let settlement = exchange.book.settlement(instance.tick);
    for index in first..first + count {
        let market = exchange.book.market(index);
        let (bid, offer) = settlement.fill_market(index as usize, &market);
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
        let maker = exchange.book.maker(index);
        pay_out(exchange, instance, maker, quote, base)?;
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
    exchange.credits.pay(instance.params.quote, owner, U256::from(quote))?;
    exchange.credits.pay(instance.params.base, owner, U256::from(base))
}

fn conclude(
    exchange: &mut Exchange,
    instance: &Instance,
    status: &mut Status,
    entries: u32,
) -> Result {
    status.finish_if_paid();
    exchange.status.set(status);

    exchange.credits.pay_native(VM.msg_sender(), fees::for_settling(instance, entries))
}
