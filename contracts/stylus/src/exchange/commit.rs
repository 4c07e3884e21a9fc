//! The commit phase: clients' sealed orders and makers' sealed markets.

use alloc::vec::Vec;

use alloy_primitives::{Address, B256, U256};
use fairtradex_auction::MAX_MARKETS;
use stylus_sdk::prelude::*;

use super::abi::{
    AlreadyCommitted, Commit, CommitSkipped, EmptyCommitment, MarketCommitted, OrderCommitted,
    Phase, Result, RoundOpened, SkipReason, Spend, TooManyMarkets, emit, require,
};
use super::host::VM;
use super::instance::Instance;
use super::status::Status;
use super::{Exchange, codec, fees, groth16, hashes, notes, payments};

pub fn orders(
    exchange: &mut Exchange,
    instance: &Instance,
    round: u64,
    relayer: Address,
    commits: Vec<Commit>,
) -> Result {
    let mut status = Status::load_in(exchange, round, Phase::Commit)?;
    let max_orders = instance.max_orders();

    // Each entry is recorded before its proof is checked, so that a serial cannot count twice.
    let mut claims = Vec::with_capacity(commits.len());
    for commit in &commits {
        let Commit { ref spend, orderHash, memo } = *commit;
        let serial = spend.serial;
        notes::check_inputs(exchange, spend)?;
        if let Some(reason) = staleness(exchange, spend, status.orders.committed >= max_orders) {
            emit(CommitSkipped { round, serial, reason });
            continue;
        }
        claims.push(groth16::claim(spend, hashes::commit_binding(round, commit, relayer)));

        open_if_idle(instance, &mut status);
        exchange.serials.insert(serial, hashes::seal(round, orderHash));
        status.orders.committed += 1;

        emit(OrderCommitted { round, serial, orderHash, memo });
    }
    if claims.is_empty() {
        return Ok(());
    }
    groth16::verify(instance.key, &claims)?;
    status.store(exchange);

    let fees = fees::for_relaying(instance, claims.len() as u32);
    payments::pay_native(exchange, relayer, fees)
}

pub fn market(exchange: &mut Exchange, instance: &Instance, round: u64, hash: B256) -> Result {
    let mut status = Status::load_in(exchange, round, Phase::Commit)?;
    let maker = VM.msg_sender();
    let key = hashes::of_pair(round, maker);
    payments::require_value(U256::from(instance.params.resolverFee))?;
    require(!hash.is_zero(), EmptyCommitment {})?;
    require(exchange.sealed_markets.get(key).is_zero(), AlreadyCommitted { maker })?;
    require(status.markets.committed < MAX_MARKETS as u32, TooManyMarkets {})?;

    open_if_idle(instance, &mut status);
    exchange.sealed_markets.insert(key, codec::number(&hash));
    status.markets.committed += 1;
    status.store(exchange);

    emit(MarketCommitted { round, maker, marketHash: hash });

    payments::pull(instance.params.quote, instance.params.makerEscrow)
}

fn staleness(exchange: &Exchange, spend: &Spend, round_is_full: bool) -> Option<SkipReason> {
    if notes::is_spent(exchange, spend.serial) {
        Some(SkipReason::Spent)
    } else if notes::is_expired(spend) {
        Some(SkipReason::Expired)
    } else {
        round_is_full.then_some(SkipReason::RoundFull)
    }
}

fn open_if_idle(instance: &Instance, status: &mut Status) {
    if status.commit_end == 0 {
        status.commit_end = VM.block_timestamp() + u64::from(instance.params.commitWindow);
        emit(RoundOpened { round: status.round, commitEnd: status.commit_end });
    }
}
