//! Every event that a batch of signed reveals must emit, worked out before it is sent.

use std::collections::{BTreeMap, BTreeSet};

use alloy::primitives::{Address, U256};
use fairtradex::abi::IFairTraDEX::{self as abi, IFairTraDEXCalls, RevealSkipReason};
use fairtradex::abi::{Event, Market, Order, Phase, SignedMarket, SignedOrder, State};
use fairtradex_auction::{self as auction, Price};
use fairtradex_circuits::MODULUS;

use super::Model;
use super::instance::Instance;
use super::world::{RELAYER, World};
use crate::contracts::{BASE, NATIVE, QUOTE};
use crate::fixture::DOMAIN;
use crate::signing::{market_digest, order_digest};

/// The events of `call`, if it is a batch of signed reveals that the exchange must take.
pub fn batch(
    model: &Model,
    world: &World,
    submitter: Address,
    call: &IFairTraDEXCalls,
) -> Option<Vec<Event>> {
    let state = model.counters.state();
    let is_taken = |round| state.phase == Phase::Reveal && round == state.round;
    let mut batch = Batch {
        model,
        world,
        state: state.clone(),
        serials: BTreeSet::new(),
        makers: BTreeSet::new(),
        balances: BTreeMap::new(),
        earned: 0,
        events: Vec::new(),
    };
    match call {
        IFairTraDEXCalls::revealOrders(call) if is_taken(call.round) => {
            for entry in &call.reveals {
                if let Err(reason) = batch.order(entry) {
                    let (round, serial) = (call.round, entry.order.serial);
                    batch.events.push(Event::OrderRevealSkipped(abi::OrderRevealSkipped {
                        round,
                        serial,
                        reason,
                    }));
                }
            }
        }
        IFairTraDEXCalls::revealMarkets(call) if is_taken(call.round) => {
            for entry in &call.reveals {
                if let Err(reason) = batch.market(entry) {
                    let (round, maker) = (call.round, entry.maker);
                    batch.events.push(Event::MarketRevealSkipped(abi::MarketRevealSkipped {
                        round,
                        maker,
                        reason,
                    }));
                }
            }
        }
        _ => return None,
    }
    Some(batch.finish(submitter))
}

/// The market with its sizes clipped, unless it is out of bounds.
pub fn clipped(instance: &Instance, market: &Market) -> Option<auction::Market> {
    let prices = Price::new(market.bid).zip(Price::new(market.offer));
    let (bid, offer) = prices.filter(|(bid, offer)| bid <= offer)?;
    let market =
        auction::Market { bid, bid_size: market.bidSize, offer, offer_size: market.offerSize };
    market.clipped(instance.tick(), instance.params.minNotional, instance.params.makerEscrow)
}

struct Batch<'a> {
    model: &'a Model,
    world: &'a World,
    state: State,
    /// What earlier entries have revealed.
    serials: BTreeSet<U256>,
    makers: BTreeSet<Address>,
    /// The prepaid balances that earlier entries have changed.
    balances: BTreeMap<Address, u128>,
    earned: u128,
    events: Vec<Event>,
}

fn require(holds: bool, otherwise: RevealSkipReason) -> Result<(), RevealSkipReason> {
    if holds { Ok(()) } else { Err(otherwise) }
}

impl Batch<'_> {
    fn order(&mut self, entry: &SignedOrder) -> Result<(), RevealSkipReason> {
        let (params, round) = (&self.model.instance.params, self.state.round);
        let SignedOrder { owner, newLeaf: leaf, fee, .. } = *entry;
        let Order { serial, isBuy, limit, maxWidth, .. } = entry.order;
        let hash = DOMAIN.order_hash(round, owner, &entry.order);
        let is_sealed = self.model.counters.sealed_orders.get(&serial) == Some(&hash);
        require(is_sealed && !self.serials.contains(&serial), RevealSkipReason::NoSuchCommit)?;
        let is_signed = self.world.has_signed(owner, order_digest(DOMAIN, entry), &entry.signature);
        require(is_signed, RevealSkipReason::BadSignature)?;
        require(limit <= Price::MAX.ticks(), RevealSkipReason::OutOfBounds)?;
        let (token, cap) =
            if isBuy { (QUOTE, params.clientEscrow) } else { (BASE, params.maxSell) };
        let amount = entry.order.amount.min(cap);
        let can_pull = self.world.can_pull(token, owner, amount);
        require(isBuy || can_pull, RevealSkipReason::Unfunded)?;

        let index = self.state.ordersRevealed;
        let revealed =
            abi::OrderRevealed { round, index, owner, serial, isBuy, amount, limit, maxWidth };
        self.events.push(Event::OrderRevealed(revealed));
        self.serials.insert(serial);
        self.state.ordersRevealed += 1;

        let note_fees: u128 = params.note_fees().to();
        let is_covered = *self.balance(owner) >= fee.saturating_add(note_fees);
        if !leaf.is_zero() && leaf < MODULUS && is_covered && can_pull {
            self.events
                .push(Event::NoteAdded(abi::NoteAdded { index: self.state.leafCount, leaf }));
            self.state.leafCount += 1;
            self.charge(owner, fee, note_fees);
        } else {
            self.charge(owner, fee, 0);
            self.refund(owner, params.clientEscrow - if isBuy { amount } else { 0 });
        }
        Ok(())
    }

    fn market(&mut self, entry: &SignedMarket) -> Result<(), RevealSkipReason> {
        let (maker, round, instance) = (entry.maker, self.state.round, &self.model.instance);
        let hash = DOMAIN.market_hash(round, maker, &entry.market);
        let is_sealed = self.model.counters.sealed_markets.get(&maker) == Some(&hash);
        require(is_sealed && !self.makers.contains(&maker), RevealSkipReason::NoSuchCommit)?;
        let digest = market_digest(DOMAIN, round, entry);
        require(
            self.world.has_signed(maker, digest, &entry.signature),
            RevealSkipReason::BadSignature,
        )?;
        let sizes = clipped(instance, &entry.market).ok_or(RevealSkipReason::OutOfBounds)?;
        require(self.world.can_pull(BASE, maker, sizes.offer_size), RevealSkipReason::Unfunded)?;

        let Market { bid, offer, salt, .. } = entry.market;
        self.events.push(Event::MarketRevealed(abi::MarketRevealed {
            round,
            index: self.state.marketsRevealed,
            maker,
            bid,
            bidSize: sizes.bid_size,
            offer,
            offerSize: sizes.offer_size,
            salt,
        }));
        self.makers.insert(maker);
        self.state.marketsRevealed += 1;
        self.charge(maker, entry.fee, 0);
        self.refund(maker, instance.params.makerEscrow - sizes.bid_size);
        Ok(())
    }

    fn finish(mut self, submitter: Address) -> Vec<Event> {
        let State { round, orderCommits, marketCommits, ordersRevealed, marketsRevealed, .. } =
            self.state;
        if (ordersRevealed, marketsRevealed) == (orderCommits, marketCommits) {
            let closed = abi::RoundClosed { round, ordersForfeited: 0, marketsForfeited: 0 };
            self.events.push(Event::RoundClosed(closed));
        }
        if submitter == RELAYER && !self.world.relayer_takes_fees {
            self.credit(submitter, NATIVE, self.earned);
        }
        self.events
    }

    fn balance(&mut self, owner: Address) -> &mut u128 {
        self.balances.entry(owner).or_insert(self.model.accounts.prepaid_of(owner))
    }

    fn charge(&mut self, owner: Address, fee: u128, note_fees: u128) {
        let fee = fee.min(*self.balance(owner));
        *self.balance(owner) -= fee + note_fees;
        self.earned += fee;
        if fee + note_fees > 0 {
            let amount = U256::from(fee + note_fees);
            self.events.push(Event::PrepaidCharged(abi::PrepaidCharged { owner, amount }));
        }
    }

    fn refund(&mut self, owner: Address, amount: u128) {
        if !self.world.can_pay(QUOTE, owner) {
            self.credit(owner, QUOTE, amount);
        }
    }

    fn credit(&mut self, owner: Address, token: Address, amount: u128) {
        if amount > 0 {
            let amount = U256::from(amount);
            self.events.push(Event::Credited(abi::Credited { owner, token, amount }));
        }
    }
}
