//! The log of envelopes: signed reveals, encrypted until a time. The contract never reads one.

use alloy_primitives::{Address, Bytes, U256};
use stylus_sdk::prelude::*;

use crate::abi::{
    EnvelopesPosted, InvalidEnvelopeLength, Phase, Result, TooManyEnvelopes, WrongPhase, emit,
    require,
};
use crate::host::VM;
use crate::state::Exchange;

const ENVELOPE_BYTES: usize = 416;

pub fn post(exchange: &mut Exchange, round: u64, envelopes: Bytes) -> Result {
    let (status, poster, length) = (exchange.status.get(), VM.msg_sender(), envelopes.len());
    status.require_round(round)?;
    let current = status.phase();
    require(matches!(current, Phase::Commit | Phase::Reveal), WrongPhase { current })?;
    let is_whole = length != 0 && length % ENVELOPE_BYTES == 0;
    require(is_whole, InvalidEnvelopeLength { length: U256::from(length) })?;

    // A maker's own envelope is used first, so that posting it reads no other slot.
    let given = (length / ENVELOPE_BYTES) as u32;
    let as_maker = u32::from(exchange.sealed_markets.has_envelope(round, poster));
    if given > as_maker {
        let allowed = as_maker + exchange.relayer_envelopes.left(round, poster);
        let too_many = TooManyEnvelopes { allowed: U256::from(allowed), given: U256::from(given) };
        require(given <= allowed, too_many)?;
        exchange.relayer_envelopes.set_left(round, poster, allowed - given);
    }
    if as_maker != 0 {
        exchange.sealed_markets.use_envelope(poster);
    }

    emit(EnvelopesPosted { round, poster, envelopes });
    Ok(())
}

pub fn left(exchange: &Exchange, poster: Address) -> u32 {
    let round = exchange.status.round();
    let as_maker = u32::from(exchange.sealed_markets.has_envelope(round, poster));
    as_maker + exchange.relayer_envelopes.left(round, poster)
}
