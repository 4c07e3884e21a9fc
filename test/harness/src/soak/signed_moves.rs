//! Prepaying, envelopes, and batches of signed reveals in which some entries are spoilt.

use alloy::primitives::{Address, B256, Bytes, U256};
use fairtradex::abi::{IFairTraDEX as abi, Phase, SignedMarket, SignedOrder};
use fairtradex::encoding::Domain;
use fairtradex_circuits::MODULUS;
use rand::Rng;
use rand::seq::{IteratorRandom, SliceRandom};

use super::instance::any_magnitude;
use super::moves::{action, with_value};
use super::players::Players;
use super::world::RELAYER;
use super::{Action, Model};
use crate::fixture::{DOMAIN, envelopes};
use crate::participants::STRANGER;
use crate::signing::{malleate, market_digest, order_digest};

impl Players {
    fn note_fees(&self) -> u128 {
        self.params().note_fees().to()
    }

    /// Mostly enough for a few renewals.
    pub fn prepayment(&mut self) -> U256 {
        let fees = self.note_fees();
        let (some, any) =
            (self.rng.gen_range(fees..=8 * fees + 8), any_magnitude(&mut self.rng, 110));
        U256::from(self.pick(&[0, 1, fees, some, some, some, some, any]))
    }

    pub fn prepay(&mut self) -> Action {
        let (from, owner) = (self.trader(), self.trader());
        with_value(action(from, abi::prepayCall { owner }, true), self.prepayment())
    }

    pub fn withdraw_prepaid(&mut self, model: &Model) -> Action {
        let (owner, recipient) = (self.trader(), self.keeper());
        let balance = model.accounts.prepaid_of(owner);
        let amount = self.pick(&[0, 1, balance / 2, balance, balance + 1]);
        let is_due = amount <= balance && (recipient != RELAYER || self.world.relayer_takes_fees);
        action(owner, abi::withdrawPrepaidCall { recipient, amount: U256::from(amount) }, is_due)
    }

    pub fn post_envelopes(&mut self, model: &Model) -> Action {
        let poster = if self.one_in(2) { RELAYER } else { self.trader() };
        let (left, state) = (model.counters.envelopes_left(poster), model.counters.state());
        let (count, is_cut) = (self.pick(&[1, 1, left, left + 1]), self.one_in(8));
        let bytes = envelopes(count);
        let bytes = bytes.slice(..bytes.len().saturating_sub(is_cut.into()));
        let is_open = matches!(state.phase, Phase::Commit | Phase::Reveal);
        let is_due = is_open && !is_cut && (1..=left).contains(&count);
        action(poster, abi::postEnvelopesCall { round: state.round, envelopes: bytes }, is_due)
    }

    /// Whether it is due, and all that it must emit, is the forecast's business.
    pub fn reveal_orders(&mut self, model: &Model) -> Action {
        let count = self.rng.gen_range(0..=self.sealed_orders.len()).max(1);
        let mut reveals: Vec<SignedOrder> = Vec::new();
        for client in self.sealed_orders.values().cloned().choose_multiple(&mut self.rng, count) {
            let fresh = self.new_leaf();
            let leaf = self.pick(&[fresh, fresh, fresh, fresh, U256::ZERO, MODULUS]);
            let entry = client.unsigned(leaf, self.fee(model, client.owner));
            let signature = self.signature(client.owner, |domain| order_digest(domain, &entry));
            reveals.push(SignedOrder { signature, ..entry });
        }
        self.mix(&mut reveals, |players| &mut players.old_order);
        let round = model.counters.state().round;
        action(self.keeper(), abi::revealOrdersCall { round, reveals }, false)
    }

    /// As [`Self::reveal_orders`].
    pub fn reveal_markets(&mut self, model: &Model) -> Action {
        let (round, count) = (model.counters.state().round, self.rng.gen_range(1..=3));
        let mut reveals: Vec<SignedMarket> = Vec::new();
        let makers = self.sealed_markets.values().cloned();
        for maker in makers.choose_multiple(&mut self.rng, count) {
            let entry = maker.unsigned(self.fee(model, maker.address));
            let signed_for = if self.one_in(12) { round - 1 } else { round };
            let digest = |domain| market_digest(domain, signed_for, &entry);
            reveals
                .push(SignedMarket { signature: self.signature(maker.address, digest), ..entry });
        }
        self.mix(&mut reveals, |players| &mut players.old_market);
        action(self.keeper(), abi::revealMarketsCall { round, reveals }, false)
    }

    /// Mostly small, and otherwise at an edge of what the owner's balance covers.
    fn fee(&mut self, model: &Model, owner: Address) -> u128 {
        let (balance, fees) = (model.accounts.prepaid_of(owner), self.note_fees());
        let spare = balance.saturating_sub(fees);
        if self.one_in(3) {
            self.pick(&[0, spare, spare, spare + 1, balance, balance + 1, u128::MAX])
        } else {
            self.rng.gen_range(0..=fees / 4 + 1)
        }
    }

    /// One in five is forged, replayed, malleable or missing.
    fn signature(&mut self, signer: Address, digest: impl Fn(Domain) -> B256) -> Bytes {
        let forger = self.trader();
        match self.rng.gen_range(0..25) {
            0 => self.world.sign(forger, digest(DOMAIN)),
            1 => self.world.sign(signer, digest(Domain { chain_id: 1, ..DOMAIN })),
            2 => self.world.sign(signer, digest(Domain { exchange: STRANGER, ..DOMAIN })),
            3 => malleate(&self.world.sign(signer, digest(DOMAIN))),
            4 => Bytes::new(),
            _ => self.world.sign(signer, digest(DOMAIN)),
        }
    }

    /// Sometimes adds an entry twice, or one from an earlier batch, and shuffles them.
    fn mix<T: Clone>(&mut self, entries: &mut Vec<T>, old: fn(&mut Self) -> &mut Option<T>) {
        let first = entries.first().cloned();
        if self.one_in(5) {
            entries.extend(first.clone());
        }
        if self.one_in(5) {
            entries.extend(std::mem::replace(old(self), first));
        }
        entries.shuffle(&mut self.rng);
    }
}
