//! The commit phase: clients' sealed orders and makers' sealed markets.

use alloc::vec::Vec;

use alloy_primitives::{Address, B256, U256};
use fairtradex_auction::MAX_MARKETS;
use stylus_sdk::prelude::*;

use super::{fees, notes};
use crate::abi::{
    AlreadyCommitted, Commit, CommitSkipped, EmptyCommitment, MarketCommitted, OrderCommitted,
    Phase, Result, SkipReason, Spend, TooManyMarkets, emit, require,
};
use crate::crypto::{groth16, hashes};
use crate::host::VM;
use crate::instance::Instance;
use crate::state::Exchange;
use crate::tokens;

pub fn orders(
    exchange: &mut Exchange,
    instance: &Instance,
    round: u64,
    relayer: Address,
    commits: &[Commit],
) -> Result {
    let mut status = exchange.status.get_in(round, Phase::Commit)?;
    let max_orders = instance.max_orders();

    // Each entry is recorded before its proof is checked, so that a serial cannot count twice.
    let mut claims = Vec::with_capacity(commits.len());
    for commit in commits {
        let Commit { ref spend, orderHash, memo } = *commit;
        let serial = spend.serial;
        notes::check_inputs(exchange, spend)?;
        if let Some(reason) = staleness(exchange, spend, status.orders.committed >= max_orders) {
            emit(CommitSkipped { round, serial, reason });
            continue;
        }
        claims.push(groth16::claim(spend, hashes::commit_binding(round, commit, relayer)));

        status.open_if_idle(instance.params.commitWindow);
        exchange.notes.spend_on_order(&mut status, serial, orderHash);

        emit(OrderCommitted { round, serial, orderHash, memo });
    }
    if claims.is_empty() {
        return Ok(());
    }
    groth16::verify(instance.key, &claims)?;

    let taken = claims.len() as u32;
    let envelopes = exchange.relayer_envelopes.left(round, relayer) + taken;
    exchange.relayer_envelopes.set_left(round, relayer, envelopes);
    exchange.status.set(&status);

    exchange.credits.pay_native(relayer, fees::for_relaying(instance, taken))
}

pub fn market(exchange: &mut Exchange, instance: &Instance, round: u64, hash: B256) -> Result {
    let mut status = exchange.status.get_in(round, Phase::Commit)?;
    let maker = VM.msg_sender();
    tokens::require_value(U256::from(instance.params.resolverFee))?;
    require(!hash.is_zero(), EmptyCommitment {})?;
    require(!exchange.sealed_markets.has_committed(round, maker), AlreadyCommitted { maker })?;
    require(status.markets.committed < MAX_MARKETS as u32, TooManyMarkets {})?;

    status.open_if_idle(instance.params.commitWindow);
    exchange.sealed_markets.commit(round, maker, hash);
    status.markets.committed += 1;
    exchange.status.set(&status);

    emit(MarketCommitted { round, maker, marketHash: hash });

    tokens::pull(instance.params.quote, maker, instance.params.makerEscrow)
}

fn staleness(exchange: &Exchange, spend: &Spend, round_is_full: bool) -> Option<SkipReason> {
    if exchange.notes.is_spent(spend.serial) {
        Some(SkipReason::Spent)
    } else if notes::is_expired(spend) {
        Some(SkipReason::Expired)
    } else {
        round_is_full.then_some(SkipReason::RoundFull)
    }
}
