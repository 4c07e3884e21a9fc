//! Ending the reveals while some are missing: a last call, its grace period, and the close.

use alloy_primitives::{Address, U256, address};
use alloy_sol_types::{SolCall, sol};
use stylus_sdk::prelude::*;

use super::fees;
use crate::abi::{
    GraceNotOver, LastCallAlreadyPosted, LastCallPosted, NoLastCall, NotSequencerBlock, Phase,
    Result, RevealWindowOpen, Revert, emit, require,
};
use crate::host::{self, ALL_GAS, VM};
use crate::instance::Instance;
use crate::state::Exchange;
use crate::state::status::Status;

const ARB_SYS: Address = Address::with_last_byte(0x64);
/// The coinbase of a block that the sequencer made. A message from the parent chain has its poster there.
const SEQUENCER: Address = address!("0xA4b000000000000000000073657175656e636572");
/// How long after the reveal window any block serves, so that a dead sequencer cannot hold the funds.
const SEQUENCER_TIMEOUT: u64 = 3 * 24 * 60 * 60;

sol! {
    function arbBlockNumber() external view returns (uint256);
}

pub fn post_last_call(exchange: &mut Exchange, instance: &Instance, round: u64) -> Result {
    let mut status = exchange.status.get_in(round, Phase::Reveal)?;
    let (time, block) = (VM.block_timestamp(), block_number()?);
    let ends_at = reveal_end(instance, &status);
    require(!status.last_call_posted, LastCallAlreadyPosted {})?;
    require(time >= ends_at, RevealWindowOpen { endsAt: ends_at })?;
    require_sequencer_block(instance, &status)?;

    exchange.status.set_last_call(time, block);
    status.last_call_posted = true;
    exchange.status.set(&status);

    emit(LastCallPosted { round, time, blockNumber: block });

    exchange.credits.pay_native(VM.msg_sender(), fees::for_closing_step(instance, &status))
}

pub fn close(exchange: &mut Exchange, instance: &Instance, round: u64) -> Result {
    let mut status = exchange.status.get_in(round, Phase::Reveal)?;
    require(status.last_call_posted, NoLastCall {})?;
    let (time, block) = exchange.status.last_call();
    let ends_at = time + u64::from(instance.params.graceWindow);
    let ends_at_block = block + u64::from(instance.params.graceBlocks);
    let is_over = VM.block_timestamp() >= ends_at && block_number()? >= ends_at_block;
    require(is_over, GraceNotOver { endsAt: ends_at, endsAtBlock: ends_at_block })?;
    require_sequencer_block(instance, &status)?;

    status.close();
    exchange.status.set(&status);

    exchange.credits.pay_native(VM.msg_sender(), fees::for_closing_step(instance, &status))
}

/// While the sequencer is down, anyone can queue a last call, filler and a close on the parent chain.
/// Without this check those would pass the whole grace period at its restart, ahead of every reveal.
fn require_sequencer_block(instance: &Instance, status: &Status) -> Result {
    let any_block_from = reveal_end(instance, status) + SEQUENCER_TIMEOUT;
    let serves = VM.block_coinbase() == SEQUENCER || VM.block_timestamp() >= any_block_from;
    require(serves, NotSequencerBlock { anyBlockFrom: any_block_from })
}

fn reveal_end(instance: &Instance, status: &Status) -> u64 {
    status.commit_end + u64::from(instance.params.revealWindow)
}

/// The chain's own block number. The host's is the parent chain's, which goes on during a halt.
fn block_number() -> Result<u64> {
    let number = host::view(ARB_SYS, ALL_GAS, &arbBlockNumberCall::SELECTOR);
    Ok(U256::from_be_bytes(number.ok_or_else(Revert::default)?).as_limbs()[0])
}
