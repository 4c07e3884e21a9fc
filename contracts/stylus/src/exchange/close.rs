//! The end of the reveals: with the last one, or after a last call and its grace period.

use alloy_primitives::Address;
use alloy_sol_types::{SolCall, sol};
use stylus_sdk::prelude::*;

use super::abi::{
    GraceNotOver, LastCallAlreadyPosted, LastCallPosted, NoLastCall, Phase, Result,
    RevealWindowOpen, Revert, RoundClosed, emit, require,
};
use super::codec;
use super::host::{self, VM};
use super::instance::Instance;
use super::packing::{pack, unpack};
use super::status::Status;
use super::{Exchange, fees, payments};

const ARB_SYS: Address = Address::with_last_byte(0x64);

sol! {
    function arbBlockNumber() external view returns (uint256);
}

/// The time and the block.
const LAYOUT: [u8; 2] = [8, 8];

pub fn post_last_call(exchange: &mut Exchange, instance: &Instance, round: u64) -> Result {
    let mut status = Status::load_in(exchange, round, Phase::Reveal)?;
    let (time, block) = (VM.block_timestamp(), block_number()?);
    let ends_at = status.commit_end + u64::from(instance.params.revealWindow);
    require(!status.last_call_posted, LastCallAlreadyPosted {})?;
    require(time >= ends_at, RevealWindowOpen { endsAt: ends_at })?;

    exchange.last_call.set(pack(&LAYOUT, [time.into(), block.into()]));
    status.last_call_posted = true;
    status.store(exchange);

    emit(LastCallPosted { round, time, blockNumber: block });

    payments::pay_native(exchange, VM.msg_sender(), fees::for_closing_step(instance, &status))
}

pub fn close(exchange: &mut Exchange, instance: &Instance, round: u64) -> Result {
    let mut status = Status::load_in(exchange, round, Phase::Reveal)?;
    require(status.last_call_posted, NoLastCall {})?;
    let (time, block) = last_call(exchange);
    let ends_at = time + u64::from(instance.params.graceWindow);
    let ends_at_block = block + u64::from(instance.params.graceBlocks);
    let is_over = VM.block_timestamp() >= ends_at && block_number()? >= ends_at_block;
    require(is_over, GraceNotOver { endsAt: ends_at, endsAtBlock: ends_at_block })?;

    end_reveals(&mut status);
    status.store(exchange);

    payments::pay_native(exchange, VM.msg_sender(), fees::for_closing_step(instance, &status))
}

pub fn if_all_revealed(status: &mut Status) {
    if status.all_revealed() {
        end_reveals(status);
    }
}

/// The time and the block of the last call, if the round has had one.
pub fn last_call(exchange: &Exchange) -> (u64, u64) {
    let [time, block] = unpack(&LAYOUT, exchange.last_call.get());
    (time as u64, block as u64)
}

fn end_reveals(status: &mut Status) {
    status.closed = true;

    emit(RoundClosed {
        round: status.round,
        ordersForfeited: status.orders.unrevealed(),
        marketsForfeited: status.markets.unrevealed(),
    });
}

/// The chain's own block number. The host's is the parent chain's, which goes on during a halt.
fn block_number() -> Result<u64> {
    let [number] =
        host::view(ARB_SYS, &arbBlockNumberCall::SELECTOR).ok_or_else(Revert::default)?;
    Ok(codec::number(&number).as_limbs()[0])
}
