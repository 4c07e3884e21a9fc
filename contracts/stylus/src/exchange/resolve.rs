//! Verifying the proposed clearing price.

use alloy_primitives::{Address, B256};
use fairtradex_auction::{Clearing, Error, Limit, Price, Proposal, Verifier};
use stylus_sdk::prelude::*;

use super::abi::{Phase, Result, RoundResolved, WrongCutoff, WrongPrice, emit, require};
use super::host::VM;
use super::instance::Instance;
use super::status::Status;
use super::{Exchange, book, fees, payments, tree};

pub fn resolve(
    exchange: &mut Exchange,
    instance: &Instance,
    round: u64,
    price: u64,
    cutoff: u64,
    orders: &[u8],
) -> Result {
    let mut status = Status::load_in(exchange, round, Phase::Closed)?;
    let clearing = verify(exchange, instance, &status, price, cutoff, orders)?;
    let fee = fees::for_resolving(instance, &status);

    book::store_clearing(exchange, &clearing);
    status.resolved = true;
    status.orders.unpaid = status.orders.revealed;
    status.markets.unpaid = status.markets.revealed;

    let winner = clearing.winner.map_or(Address::ZERO, |w| book::maker(exchange, w.index as u32));
    emit(RoundResolved { round, price, cutoff, winner });
    if tree::has_grown(&status) {
        tree::checkpoint(exchange, instance, &mut status);
    }
    status.finish_if_paid();
    status.store(exchange);

    payments::pay_native(exchange, VM.msg_sender(), fee)
}

fn verify(
    exchange: &Exchange,
    instance: &Instance,
    status: &Status,
    price: u64,
    cutoff: u64,
    orders: &[u8],
) -> Result<Clearing> {
    let orders = book::last_orders(exchange, status.orders.revealed, B256::ZERO, orders)?;
    // A value out of range is read as zero here and refused below, so that the price is judged first.
    let proposal = Proposal {
        price: Price::new(price),
        cutoff: Limit::from_ticks(cutoff).unwrap_or(Limit::Market),
    };
    require(proposal.price.map_or(0, Price::ticks) == price, WrongPrice { price })?;

    let (markets, winner) = book::markets(exchange, status.markets.revealed);
    let mut verifier = Verifier::new(instance.tick, &markets, winner, proposal);
    orders.for_each(|(_, order)| verifier.add(&order));
    match verifier.finish() {
        Ok(clearing) if proposal.cutoff.ticks() == cutoff => Ok(clearing),
        Ok(_) | Err(Error::WrongCutoff) => Err(WrongCutoff { cutoff }.into()),
        // The instance's bounds rule out an overflow, so this is the price.
        Err(_) => Err(WrongPrice { price }.into()),
    }
}
