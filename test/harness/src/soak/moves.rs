//! What the players do next. Any move can come in any phase; the fitting ones are likelier.

use alloy::primitives::{Address, U256};
use alloy::sol_types::SolCall;
use fairtradex::abi::{Commit, IFairTraDEX as abi, Phase, Spend, State};
use fairtradex::chain::Call;
use fairtradex_auction::{Price, Rule};
use fairtradex_circuits::Note;
use rand::Rng;
use rand::seq::{IteratorRandom, SliceRandom};

use super::forecast::clipped;
use super::players::Players;
use super::world::RELAYER;
use super::{Action, Model};
use crate::contracts::{BASE, EXCHANGE, NATIVE, QUOTE};
use crate::fixture::{DOMAIN, resolution_of, settlement_of};
use crate::participants::{KEEPER, MEMO, NEVER};
use crate::{Fixture, Proofs, trapdoor};

/// How many past actions can be sent again.
const HISTORY: usize = 40;

#[derive(Clone, Copy)]
enum Move {
    Register,
    Checkpoint,
    Withdraw,
    Prepay,
    WithdrawPrepaid,
    Commit,
    CommitMarket,
    PostEnvelopes,
    Reveal,
    RevealMarket,
    RevealOrders,
    RevealMarkets,
    LastCall,
    Close,
    Resolve,
    SettleOrders,
    SettleMarkets,
    Claim,
    Hinder,
    RefuseFees,
    RefuseSignatures,
    Outage,
    Repeat,
    Wait,
}

/// Each move's weight while idle, committing, revealing, closed and settling.
const WEIGHTS: [(Move, [u32; 5]); 24] = [
    (Move::Register, [16, 4, 2, 2, 2]),
    (Move::Checkpoint, [1, 1, 0, 0, 1]),
    (Move::Withdraw, [1, 1, 1, 1, 1]),
    (Move::Prepay, [3, 2, 3, 1, 1]),
    (Move::WithdrawPrepaid, [1, 1, 1, 1, 1]),
    (Move::Commit, [6, 10, 1, 0, 0]),
    (Move::CommitMarket, [2, 10, 1, 1, 1]),
    (Move::PostEnvelopes, [1, 5, 3, 1, 1]),
    (Move::Reveal, [0, 1, 6, 0, 0]),
    (Move::RevealMarket, [0, 1, 6, 0, 0]),
    (Move::RevealOrders, [1, 1, 14, 1, 1]),
    (Move::RevealMarkets, [1, 1, 10, 1, 1]),
    (Move::LastCall, [1, 1, 6, 1, 1]),
    (Move::Close, [1, 1, 6, 1, 1]),
    (Move::Resolve, [1, 1, 1, 16, 1]),
    (Move::SettleOrders, [1, 1, 1, 1, 14]),
    (Move::SettleMarkets, [1, 1, 1, 1, 14]),
    (Move::Claim, [2, 2, 1, 1, 2]),
    (Move::Hinder, [2, 2, 4, 6, 4]),
    (Move::RefuseFees, [2, 1, 1, 0, 0]),
    (Move::RefuseSignatures, [0, 1, 2, 0, 0]),
    (Move::Outage, [0, 1, 3, 0, 0]),
    (Move::Repeat, [4, 5, 5, 4, 4]),
    (Move::Wait, [1, 7, 10, 1, 1]),
];

pub fn action(from: Address, call: impl SolCall, is_due: bool) -> Action {
    Action { from, call: Call::new(EXCHANGE, call), is_due }
}

pub fn with_value(action: Action, value: U256) -> Action {
    Action { call: action.call.with_value(value), ..action }
}

impl Players {
    /// Makes up an action, or changes the time or the coinbase on both fixtures.
    pub async fn next_move(
        &mut self,
        fixtures: &[Fixture; 2],
        model: &mut Model,
    ) -> Option<Action> {
        let state = model.counters.state();
        let (round, phase, book) = (state.round, state.phase, model.accounts.book());
        let chosen = self.choose(&state)?;
        let (keeper, count) = (self.keeper(), self.rng.gen_range(0..=self.batch_size()));
        let is_payable = |unpaid| phase == Phase::Settling && unpaid > 0 && count > 0;

        let action = match chosen {
            // A leaf that is registered twice can be spent once, so this is never repeated.
            Move::Register => return Some(self.register()),
            Move::Checkpoint => checkpoint(&state),
            Move::Withdraw => {
                let note = self.spendable(state.checkpointedLeaves, 1).pop()?;
                let expiry = self.expiry(model);
                self.withdraw(fixtures, model, &note, expiry).await
            }
            Move::Prepay => self.prepay(),
            Move::WithdrawPrepaid => self.withdraw_prepaid(model),
            Move::Commit => self.commit(fixtures, model).await,
            Move::CommitMarket => self.commit_market(model),
            Move::PostEnvelopes => self.post_envelopes(model),
            Move::Reveal => self.reveal(phase)?,
            Move::RevealMarket => self.reveal_market(phase)?,
            Move::RevealOrders => self.reveal_orders(model),
            Move::RevealMarkets => self.reveal_markets(model),
            Move::LastCall => {
                action(keeper, abi::postLastCallCall { round }, model.counters.may_post_last_call())
            }
            Move::Close => {
                let is_due = model.counters.may_close_in(model.counters.block + 1);
                action(keeper, abi::closeCall { round }, is_due)
            }
            Move::Resolve => self.resolve(model),
            Move::SettleOrders => {
                let call = abi::settleOrdersCall { round, ..settlement_of(book, count) };
                action(keeper, call, is_payable(state.ordersUnpaid))
            }
            Move::SettleMarkets => {
                let call = abi::settleMarketsCall { round, count: count as u32 };
                action(keeper, call, is_payable(state.marketsUnpaid))
            }
            Move::Claim => {
                let token = self.pick(&[QUOTE, BASE, NATIVE]);
                self.claim(model, if token == NATIVE { RELAYER } else { keeper }, token)
            }
            Move::Hinder => return Some(self.hinder_or_relent()),
            Move::RefuseFees => return Some(self.refuse_fees()),
            Move::RefuseSignatures => return Some(self.refuse_signatures()),
            Move::Repeat => return self.history.choose(&mut self.rng).cloned(),
            Move::Outage => {
                self.begin_or_end_outage(fixtures, &mut model.counters).await;
                return None;
            }
            Move::Wait => {
                self.wait(fixtures, &mut model.counters).await;
                return None;
            }
        };
        self.history.insert(0, Action { is_due: false, ..action.clone() });
        self.history.truncate(HISTORY);
        Some(action)
    }

    /// The next step towards everyone having taken out all that is theirs.
    pub async fn next_exit(&mut self, fixtures: &[Fixture; 2], model: &Model) -> Option<Action> {
        let state = model.counters.state();
        if let Some(&obstacle) = self.world.obstacles.first() {
            return Some(self.toggle(obstacle));
        }
        if state.checkpointedLeaves < state.leafCount {
            return Some(checkpoint(&state));
        }
        if let Some(note) = self.spendable(state.leafCount, 1).pop() {
            return Some(self.withdraw(fixtures, model, &note, NEVER).await);
        }
        if let Some((owner, balance)) = model.accounts.prepaid().find(|&(_, balance)| balance > 0) {
            let call = abi::withdrawPrepaidCall { recipient: KEEPER, amount: U256::from(balance) };
            return Some(action(owner, call, true));
        }
        let ((owner, token), _) = model.accounts.credits().find(|&(_, credit)| credit > 0)?;
        Some(self.claim(model, owner, token))
    }

    /// A round that is to be filled gets its notes first, and then one checkpoint. A checkpoint takes
    /// as long as a dozen other actions.
    fn choose(&mut self, state: &State) -> Option<Move> {
        let weight = |(_, weights): &(Move, [u32; 5])| weights[state.phase as usize];
        let (chosen, _) = *WEIGHTS.choose_weighted(&mut self.rng, weight).ok()?;
        let is_filling = self.fills_round && matches!(state.phase, Phase::Idle | Phase::Commit);
        if !is_filling || !matches!(chosen, Move::Commit | Move::Wait) {
            return Some(chosen);
        }
        let room = (self.params().max_orders() - state.orderCommits) as usize;
        let ready = self.live.values().filter(|(index, _)| *index < state.checkpointedLeaves);
        Some(if self.live.len() < room {
            Move::Register
        } else if ready.count() < room {
            Move::Checkpoint
        } else {
            chosen
        })
    }

    /// Half the time, with the price or the cutoff a tick off.
    fn resolve(&mut self, model: &Model) -> Action {
        let State { round, phase, .. } = model.counters.state();
        let right = resolution_of(model.accounts.book(), Rule::V2, self.instance.tick());
        let is_right = self.one_in(2);
        let off = if is_right { (0, 0) } else { self.pick(&[(1, 0), (-1, 0), (0, 1), (0, -1)]) };
        let price = right.price.wrapping_add_signed(off.0);
        let cutoff = right.cutoff.wrapping_add_signed(off.1);
        let call = abi::resolveCall { round, price, cutoff, ..right };
        action(self.keeper(), call, is_right && phase == Phase::Closed)
    }

    /// The most entries to commit or pay at once.
    fn batch_size(&self) -> usize {
        (self.params().max_orders() as usize / 2).max(3)
    }

    fn register(&mut self) -> Action {
        let (owner, leaf, fees) = (self.trader(), self.new_leaf(), self.params().note_fees());
        let is_due = self.world.can_pull(QUOTE, owner, self.params().clientEscrow);
        if self.one_in(2) {
            return with_value(action(owner, abi::registerCall { leaf }, is_due), fees);
        }
        with_value(
            action(owner, abi::registerAndPrepayCall { leaf }, is_due),
            fees + self.prepayment(),
        )
    }

    fn expiry(&mut self, model: &Model) -> u64 {
        let now = model.counters.now;
        self.pick(&[now - 1, now, now + 1, NEVER, NEVER, NEVER, NEVER, NEVER])
    }

    async fn withdraw(
        &mut self,
        fixtures: &[Fixture; 2],
        model: &Model,
        note: &Note,
        expiry: u64,
    ) -> Action {
        let (recipient, relayer) = (self.trader(), RELAYER);
        let binding = DOMAIN.withdrawal_binding(recipient, relayer, expiry);
        let spend = prove(fixtures, model, note, binding, expiry).await;
        let is_due = model.counters.now <= expiry && self.world.can_pay(QUOTE, recipient);
        action(KEEPER, abi::withdrawCall { spend, recipient, relayer }, is_due)
    }

    /// Beyond what the round has room for, it seals at most one order.
    async fn commit(&mut self, fixtures: &[Fixture; 2], model: &Model) -> Action {
        let State { round, phase, orderCommits, checkpointedLeaves, .. } = model.counters.state();
        let is_open = matches!(phase, Phase::Idle | Phase::Commit);
        let room = if is_open { self.params().max_orders() - orderCommits } else { 0 };
        let count = self.rng.gen_range(1..=self.batch_size()).min(room as usize + 1);
        let mut commits = Vec::new();
        for note in self.spendable(checkpointedLeaves, count) {
            let (client, expiry) = (self.new_order(note), self.expiry(model));
            let hash = DOMAIN.order_hash(round, client.owner, &client.order);
            let binding = DOMAIN.commit_binding(round, hash, MEMO, RELAYER, expiry);
            let spend = prove(fixtures, model, &client.note, binding, expiry).await;
            commits.push(Commit { spend, orderHash: hash, memo: MEMO });
            self.orders.insert(hash, client);
        }
        if self.one_in(5) {
            commits.extend(commits.first().cloned());
        }
        action(KEEPER, abi::commitOrdersCall { round, relayer: RELAYER, commits }, is_open)
    }

    fn commit_market(&mut self, model: &Model) -> Action {
        let (state, maker) = (model.counters.state(), self.new_market());
        let (round, from) = (state.round, maker.address);
        let hash = DOMAIN.market_hash(round, from, &maker.market);
        self.markets.insert(hash, maker);
        let is_due = matches!(state.phase, Phase::Idle | Phase::Commit)
            && !model.counters.sealed_markets.contains_key(&from)
            && self.world.can_pull(QUOTE, from, self.params().makerEscrow);
        let commit = action(from, abi::commitMarketCall { round, marketHash: hash }, is_due);
        with_value(commit, U256::from(self.params().resolverFee))
    }

    fn reveal(&mut self, phase: Phase) -> Option<Action> {
        let client = self.sealed_orders.values().choose(&mut self.rng)?.clone();
        let is_valid = client.order.limit <= Price::MAX.ticks();
        let is_due = phase == Phase::Reveal && is_valid && !self.world.has_obstacle(client.owner);
        let (leaf, value) = if self.one_in(2) {
            (self.new_leaf(), self.params().note_fees())
        } else {
            Default::default()
        };
        let call = abi::revealOrderCall { order: client.order, newLeaf: leaf };
        Some(with_value(action(client.owner, call, is_due), value))
    }

    fn reveal_market(&mut self, phase: Phase) -> Option<Action> {
        let maker = self.sealed_markets.values().choose(&mut self.rng)?.clone();
        let is_valid = clipped(&self.instance, &maker.market).is_some();
        let is_due = phase == Phase::Reveal && is_valid && !self.world.has_obstacle(maker.address);
        Some(action(maker.address, abi::revealMarketCall { market: maker.market }, is_due))
    }

    fn claim(&mut self, model: &Model, owner: Address, token: Address) -> Action {
        let recipient = self.trader();
        let has_credit =
            model.accounts.credits().any(|(of, credit)| of == (owner, token) && credit > 0);
        action(
            owner,
            abi::claimCall { token, recipient },
            has_credit && self.world.can_pay(token, recipient),
        )
    }
}

fn checkpoint(state: &State) -> Action {
    action(KEEPER, abi::checkpointCall {}, state.leafCount > state.checkpointedLeaves)
}

/// A trapdoor proof needs no path, so the long run never syncs the logs for one.
async fn prove(
    fixtures: &[Fixture; 2],
    model: &Model,
    note: &Note,
    binding: U256,
    expiry: u64,
) -> Spend {
    match fixtures[0].setup().proofs {
        Proofs::Real | Proofs::Semaphore => fixtures[0].spend(note, binding, expiry).await,
        Proofs::Trapdoor => {
            trapdoor::spend(&fixtures[1], model.counters.root, note.serial(), binding, expiry).await
        }
    }
}
