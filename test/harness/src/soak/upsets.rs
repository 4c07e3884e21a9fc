//! What goes wrong around the exchange: time, outages, tokens and contracts, spoilt calls, too little gas.

use alloy::primitives::{Address, U256};
use alloy::sol_types::{SolCall, SolInterface};
use fairtradex::abi::IFairTraDEX::IFairTraDEXCalls;
use fairtradex::abi::{IERC20, Phase};
use fairtradex::chain::Call;
use rand::Rng;
use rand::seq::IteratorRandom;
use tokio::join;

use super::counters::Counters;
use super::players::Players;
use super::world::{Obstacle, RELAYER, WALLET};
use super::{Action, is_signed_batch};
use crate::Fixture;
use crate::contracts::{AwkwardRecipient, AwkwardSigner, AwkwardToken, BASE, EXCHANGE, QUOTE};
use crate::node::SEQUENCER;
use crate::participants::{KEEPER, STRANGER};

/// The most gas that a chain can ask for a byte of calldata before a transaction starts (EIP-7623).
const GAS_A_BYTE: u64 = 40;

fn switch(from: Address, contract: Address, call: impl SolCall) -> Action {
    Action { from, call: Call::new(contract, call), is_due: true }
}

impl Players {
    /// Goes on by a second or two, or to an edge of the window that is running.
    pub async fn wait(&mut self, fixtures: &[Fixture; 2], counters: &mut Counters) {
        let (now, state) = (counters.now, counters.state());
        let deadline = match state.phase {
            Phase::Commit
                if self.fills_round && state.orderCommits < self.params().max_orders() =>
            {
                return;
            }
            Phase::Commit => state.commitEnd,
            Phase::Reveal if counters.is_outage && self.one_in(3) => counters.any_block_from(),
            Phase::Reveal => counters.grace_end().unwrap_or(counters.reveal_end()),
            _ => now,
        };
        counters.now = self.pick(&[now + 1, now + 2, deadline - 1, deadline]).max(now + 1);
        counters.block += 1;
        join!(fixtures[0].warp(counters.now), fixtures[1].warp(counters.now));
    }

    pub async fn begin_or_end_outage(&self, fixtures: &[Fixture; 2], counters: &mut Counters) {
        counters.is_outage = self.instance.is_arbitrum && !counters.is_outage;
        let coinbase = if counters.is_outage { STRANGER } else { SEQUENCER };
        join!(fixtures[0].set_coinbase(coinbase), fixtures[1].set_coinbase(coinbase));
    }

    /// There are at most two obstacles at a time. Most are in the way of an order that is sealed.
    pub fn hinder_or_relent(&mut self) -> Action {
        let kind = self.pick(&[Obstacle::Blocked, Obstacle::Blocked, Obstacle::Revoked]);
        let owner = self.sealed_orders.values().map(|it| it.owner).choose(&mut self.rng);
        let new = (kind, self.pick(&[QUOTE, BASE]), owner.unwrap_or_else(|| self.trader()));
        let old = self.world.obstacles.iter().copied().choose(&mut self.rng);
        let relents = self.world.obstacles.len() > 1 || self.one_in(2);
        self.toggle(old.filter(|_| relents).unwrap_or(new))
    }

    pub fn toggle(&mut self, obstacle: (Obstacle, Address, Address)) -> Action {
        let stands =
            !self.world.obstacles.remove(&obstacle) && self.world.obstacles.insert(obstacle);
        match obstacle {
            (Obstacle::Blocked, token, account) => {
                switch(KEEPER, token, AwkwardToken::setBlockedCall { account, blocked: stands })
            }
            (Obstacle::Revoked, token, account) => {
                let amount = if stands { U256::ZERO } else { U256::MAX };
                switch(account, token, IERC20::approveCall { spender: EXCHANGE, amount })
            }
        }
    }

    pub fn refuse_fees(&mut self) -> Action {
        use AwkwardRecipient::Mode;
        let mode = self.pick(&[Mode::Accept, Mode::Revert, Mode::BurnGas]);
        self.world.relayer_takes_fees = matches!(mode, Mode::Accept);
        switch(KEEPER, RELAYER, AwkwardRecipient::setModeCall { mode })
    }

    pub fn refuse_signatures(&mut self) -> Action {
        use AwkwardSigner::Mode;
        self.world.wallet_accepts = self.one_in(2);
        let mode = if self.world.wallet_accepts {
            self.pick(&[Mode::Accept, Mode::Accept, Mode::HugeAnswer])
        } else {
            self.pick(&[Mode::Reject, Mode::Revert, Mode::BurnGas, Mode::ShortAnswer])
        };
        switch(KEEPER, WALLET, AwkwardSigner::setModeCall { mode })
    }

    /// Now and then, a gas limit that may be too low for a call whose outcome must not depend on it.
    pub fn too_little_gas(
        &mut self,
        action: &Action,
        call: Option<&IFairTraDEXCalls>,
    ) -> Option<u64> {
        use IFairTraDEXCalls::{close, postLastCall};
        let odds = match call? {
            // These go by the block's number, which a second try would make differ between the editions.
            postLastCall(_) | close(_) => return None,
            call if is_signed_batch(call) => 4,
            _ if action.is_due => 16,
            _ => return None,
        };
        let least = 21_000 + GAS_A_BYTE * action.call.data.len() as u64;
        self.one_in(odds).then(|| least + self.rng.gen_range(0..500_000))
    }

    /// Now and then, a copy of a call of the exchange with another sender, value or argument.
    pub fn spoil(&mut self, action: &Action) -> Option<Action> {
        if action.call.to != Some(EXCHANGE) || !self.one_in(2) {
            return None;
        }
        let mut spoilt = Action { is_due: false, ..action.clone() };
        match self.rng.gen_range(0..6) {
            0 => spoilt.from = self.trader(),
            1 => spoilt.call.value += U256::ONE,
            _ => spoilt.call.data = self.flip_a_bit(action)?.into(),
        }
        Some(spoilt)
    }

    fn flip_a_bit(&mut self, action: &Action) -> Option<Vec<u8>> {
        let mut data = action.call.data.to_vec();
        // A call with value may end in a leaf, and nobody could spend a note with another.
        let words = data.len() / 32 - usize::from(!action.call.value.is_zero());
        let word = (0..words).choose(&mut self.rng)?;
        let (byte, bit) = self.pick(&[(31, 1), (31, 1), (31, 2), (25, 1), (0, 0x80)]);
        data[4 + 32 * word + byte] ^= bit;
        // Which fault of a malformed encoding is found first is the compiler's business.
        let is_well_formed = IFairTraDEXCalls::abi_decode(&data).ok()?.abi_encode() == data;
        is_well_formed.then_some(data)
    }
}
