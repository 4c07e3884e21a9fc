//! Verifying the proposed clearing price.

use alloy_primitives::{Address, B256};
use fairtradex_auction::{Error, Limit, Price, Proposal, Rule, Settlement, Verifier};
use stylus_sdk::prelude::*;

use super::fees;
use crate::abi::{Phase, Result, RoundResolved, WrongCutoff, WrongPrice, emit, require};
use crate::host::VM;
use crate::instance::Instance;
use crate::state::book::Book;
use crate::state::status::{Stage, Status};
use crate::state::{Exchange, tree};

pub fn resolve(
    exchange: &mut Exchange,
    instance: &Instance,
    round: u64,
    price: u64,
    cutoff: u64,
    orders: &[u8],
) -> Result {
    let mut status = exchange.status.get_in(round, Phase::Closed)?;
    let settlement = verify(&exchange.book, instance, &status, price, cutoff, orders)?;
    let fee = fees::for_resolving(instance, &status);

    exchange.book.store_settlement(&settlement);
    status.stage = Stage::Resolved;
    status.orders.unpaid = status.orders.revealed;
    status.markets.unpaid = status.markets.revealed;

    let winner = settlement.clearing.winner;
    let winner = winner.map_or(Address::ZERO, |winner| exchange.book.maker(winner.index as u32));
    emit(RoundResolved { round, price, cutoff, winner });
    if tree::has_grown(&status) {
        exchange.notes.tree.checkpoint(instance, &mut status);
    }
    status.finish_if_paid();
    exchange.status.set(&status);

    exchange.credits.pay_native(VM.msg_sender(), fee)
}

fn verify(
    book: &Book,
    instance: &Instance,
    status: &Status,
    price: u64,
    cutoff: u64,
    orders: &[u8],
) -> Result<Settlement> {
    let orders = book.last_orders(status.orders.revealed, B256::ZERO, orders)?;
    // A value out of range is read as zero here and refused below, so that the price is judged first.
    let proposal = Proposal {
        price: Price::new(price),
        cutoff: Limit::from_ticks(cutoff).unwrap_or(Limit::Market),
    };
    require(proposal.price.map_or(0, Price::ticks) == price, WrongPrice { price })?;

    let (markets, winner) = book.markets(status.markets.revealed);
    let admission = Rule::V2.admission(&markets, winner);
    let mut verifier =
        Verifier::with_admission(instance.tick, &markets, winner, admission, proposal);
    orders.for_each(|(_, order)| verifier.add(&order));
    match verifier.finish() {
        Ok(clearing) if proposal.cutoff.ticks() == cutoff => Ok(Settlement { clearing, admission }),
        Ok(_) | Err(Error::WrongCutoff) => Err(WrongCutoff { cutoff }.into()),
        // The instance's bounds rule out an overflow, so this is the price.
        Err(_) => Err(WrongPrice { price }.into()),
    }
}
