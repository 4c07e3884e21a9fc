//! Batches of reveals that their owners signed, which anyone may submit.
//!
//! An entry changes nothing until it is certain to take effect. No entry can revert the batch, unless
//! the transaction has too little gas to tell what the entry should do.

use alloy_primitives::U256;
use fairtradex_auction::Side;
use stylus_sdk::prelude::*;

use super::reveal;
use crate::abi::RevealSkipReason::{BadSignature, NoSuchCommit, OutOfBounds, Unfunded};
use crate::abi::{
    Market, MarketReveal, MarketRevealSkipped, Order, OrderReveal, OrderRevealSkipped, Phase,
    Result, RevealSkipReason, SignedMarket, SignedOrder, emit,
};
use crate::crypto::signatures::Domain;
use crate::host::VM;
use crate::instance::Instance;
use crate::state::status::Status;
use crate::state::{Exchange, tree};
use crate::tokens;

pub fn orders(
    exchange: &mut Exchange,
    instance: &Instance,
    round: u64,
    reveals: &[SignedOrder],
) -> Result {
    let mut batch = Batch::start(exchange, instance, round)?;
    for entry in reveals {
        if let Some(reason) = batch.reveal_order(entry)? {
            emit(OrderRevealSkipped { round, serial: entry.order.serial, reason });
        }
    }
    batch.finish()
}

pub fn markets(
    exchange: &mut Exchange,
    instance: &Instance,
    round: u64,
    reveals: &[SignedMarket],
) -> Result {
    let mut batch = Batch::start(exchange, instance, round)?;
    for entry in reveals {
        if let Some(reason) = batch.reveal_market(entry)? {
            emit(MarketRevealSkipped { round, maker: entry.maker, reason });
        }
    }
    batch.finish()
}

struct Batch<'a> {
    exchange: &'a mut Exchange,
    instance: &'a Instance,
    status: Status,
    domain: Domain,
    /// The submitter's fees so far.
    earned: U256,
}

impl<'a> Batch<'a> {
    fn start(exchange: &'a mut Exchange, instance: &'a Instance, round: u64) -> Result<Self> {
        let status = exchange.status.get_in(round, Phase::Reveal)?;
        Ok(Self { exchange, instance, status, domain: Domain::current(), earned: U256::ZERO })
    }

    /// Reveals an order, or returns why it is skipped.
    fn reveal_order(&mut self, entry: &SignedOrder) -> Result<Option<RevealSkipReason>> {
        let SignedOrder { owner, order: ref sealed, newLeaf, fee, ref signature } = *entry;
        let Order { serial, isBuy, amount, limit, maxWidth, .. } = *sealed;
        let (exchange, params) = (&mut *self.exchange, &self.instance.params);
        let Some(place) = reveal::find_order(exchange, &self.status, owner, sealed) else {
            return Ok(Some(NoSuchCommit));
        };
        let message = OrderReveal { owner, serial, isBuy, amount, limit, maxWidth, newLeaf, fee };
        if !self.domain.is_signed(owner, &message, signature)? {
            return Ok(Some(BadSignature));
        }
        let Ok(order) = reveal::clip_order(params, sealed) else { return Ok(Some(OutOfBounds)) };

        // A short balance costs the renewal first, and then the rest of the fee.
        let balance = exchange.prepaid.of(owner);
        let with_renewal = U256::from(fee).strict_add(self.instance.leaf_fees());
        let fee = balance.min(U256::from(fee));
        let may_renew =
            tree::is_leaf(newLeaf) && !tree::is_full(&self.status) && balance >= with_renewal;

        // A buy is pulled in only to leave its escrow behind the new leaf. Otherwise the escrow pays.
        let is_pulled = (may_renew || order.side == Side::Sell)
            && tokens::try_pull(reveal::token_spent(params, &order), owner, order.amount)?;
        if order.side == Side::Sell && !is_pulled {
            return Ok(Some(Unfunded));
        }

        reveal::enter_order(exchange, &mut self.status, place, owner, sealed, &order);
        self.earned = self.earned.strict_add(fee);
        if may_renew && is_pulled {
            exchange.notes.add(self.instance, &mut self.status, newLeaf);
            exchange.prepaid.charge(owner, with_renewal);
        } else {
            exchange.prepaid.charge(owner, fee);
            exchange.credits.pay(params.quote, owner, reveal::escrow_left(params, &order))?;
        }
        Ok(None)
    }

    /// Reveals a market, or returns why it is skipped.
    fn reveal_market(&mut self, entry: &SignedMarket) -> Result<Option<RevealSkipReason>> {
        let SignedMarket { maker, market: ref sealed, fee, ref signature } = *entry;
        let Market { bid, bidSize, offer, offerSize, .. } = *sealed;
        let round = self.status.round;
        let (exchange, params) = (&mut *self.exchange, &self.instance.params);
        if !reveal::is_market_sealed(exchange, &self.status, maker, sealed) {
            return Ok(Some(NoSuchCommit));
        }
        let message = MarketReveal { maker, round, bid, bidSize, offer, offerSize, fee };
        if !self.domain.is_signed(maker, &message, signature)? {
            return Ok(Some(BadSignature));
        }
        let Ok(market) = reveal::clip_market(self.instance, sealed) else {
            return Ok(Some(OutOfBounds));
        };
        let fee = exchange.prepaid.of(maker).min(U256::from(fee));
        if !tokens::try_pull(params.base, maker, market.offer_size)? {
            return Ok(Some(Unfunded));
        }

        reveal::enter_market(exchange, &mut self.status, maker, sealed, &market);
        self.earned = self.earned.strict_add(fee);
        exchange.prepaid.charge(maker, fee);
        let escrow_left = U256::from(params.makerEscrow - market.bid_size);
        exchange.credits.pay(params.quote, maker, escrow_left)?;
        Ok(None)
    }

    fn finish(mut self) -> Result {
        self.status.close_if_all_revealed();
        self.exchange.status.set(&self.status);

        self.exchange.credits.pay_native(VM.msg_sender(), self.earned)
    }
}
