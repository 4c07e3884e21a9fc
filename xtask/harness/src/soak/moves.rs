//! What the players do next. Any move can come in any phase; the fitting ones are likelier.

use alloy::primitives::{Address, U256};
use alloy::sol_types::SolCall;
use fairtradex::abi::{IFairTraDEX as abi, Phase};
use fairtradex::chain::Call;
use fairtradex::exchange::View;
use fairtradex_auction::{self as auction, Price};
use fairtradex_circuits::Note;
use rand::Rng;
use rand::seq::{IteratorRandom, SliceRandom};

use super::Action;
use super::accounts::Accounts;
use super::players::Players;
use crate::bed::DOMAIN;
use crate::cast::{KEEPER, NEVER};
use crate::contracts::{AwkwardRecipient, AwkwardToken, BASE, EXCHANGE, NATIVE, QUOTE};
use crate::{Bed, Maker};

/// How many past actions can be sent again.
const HISTORY: usize = 40;

#[derive(Clone, Copy)]
enum Move {
    Register,
    Checkpoint,
    Withdraw,
    Commit,
    CommitMarket,
    Reveal,
    RevealMarket,
    LastCall,
    Close,
    Resolve,
    SettleOrders,
    SettleMarkets,
    Claim,
    Block,
    RefuseFees,
    Repeat,
    Wait,
}

/// Each move's weight while idle, committing, revealing, closed and settling.
const WEIGHTS: [(Move, [u32; 5]); 17] = [
    (Move::Register, [30, 4, 2, 2, 2]),
    (Move::Checkpoint, [10, 6, 1, 1, 1]),
    (Move::Withdraw, [1, 1, 1, 1, 1]),
    (Move::Commit, [6, 14, 0, 0, 0]),
    (Move::CommitMarket, [2, 8, 1, 1, 1]),
    (Move::Reveal, [0, 2, 16, 0, 0]),
    (Move::RevealMarket, [0, 2, 12, 0, 0]),
    (Move::LastCall, [1, 1, 6, 1, 1]),
    (Move::Close, [1, 1, 6, 1, 1]),
    (Move::Resolve, [0, 1, 1, 8, 1]),
    (Move::SettleOrders, [0, 1, 1, 1, 8]),
    (Move::SettleMarkets, [1, 1, 1, 1, 8]),
    (Move::Claim, [2, 2, 1, 1, 2]),
    (Move::Block, [2, 1, 2, 6, 4]),
    (Move::RefuseFees, [2, 1, 0, 0, 0]),
    (Move::Repeat, [4, 5, 5, 4, 4]),
    (Move::Wait, [1, 7, 8, 1, 1]),
];

fn action(from: Address, call: impl SolCall, is_due: bool) -> Action {
    Action { from, call: Call::new(EXCHANGE, call), is_due }
}

fn with_value(action: Action, value: U256) -> Action {
    Action { call: action.call.with_value(value), ..action }
}

impl Players {
    /// Lets time pass on both beds, or makes up an action from what the first shows.
    pub async fn next_move(&mut self, beds: &[Bed; 2]) -> Option<Action> {
        let (bed, view) = (&beds[0], beds[0].view().await);
        let (state, phase) = (&view.state, view.state.phase);
        let weight = |(_, weights): &(Move, [u32; 5])| weights[phase as usize];
        let (chosen, _) = *WEIGHTS.choose_weighted(&mut self.rng, weight).ok()?;
        let (keeper, count) = (self.trader(), self.rng.gen_range(0..=3));
        let is_payable = |unpaid| phase == Phase::Settling && unpaid > 0 && count > 0;

        let action = match chosen {
            // A leaf that is registered twice can be spent once, so this is never repeated.
            Move::Register => return Some(self.register()),
            Move::Checkpoint => checkpoint(&view),
            Move::Withdraw => {
                let note = self.spendable(state.checkpointedLeaves, 1).pop()?;
                let expiry = self.expiry(&view);
                self.withdraw(bed, &note, expiry, view.head.timestamp).await
            }
            Move::Commit => self.commit(bed, &view).await,
            Move::CommitMarket => self.commit_market(&view),
            Move::Reveal => self.reveal(phase)?,
            Move::RevealMarket => self.reveal_market(bed, phase)?,
            Move::LastCall => last_call(keeper, &view),
            Move::Close => close(keeper, &view, self.params.graceBlocks),
            Move::Resolve => action(keeper, bed.resolution().await, phase == Phase::Closed),
            Move::SettleOrders => {
                action(keeper, bed.settlement(count as usize).await, is_payable(state.ordersUnpaid))
            }
            Move::SettleMarkets => {
                let call = abi::settleMarketsCall { round: state.round, count };
                action(keeper, call, is_payable(state.marketsUnpaid))
            }
            Move::Claim => {
                let token = self.pick(&[QUOTE, BASE, NATIVE]);
                self.claim(if token == NATIVE { self.relayer } else { keeper }, token)
            }
            Move::Block => return Some(self.block_or_unblock()),
            Move::RefuseFees => return Some(self.refuse_fees()),
            Move::Repeat => return self.history.choose(&mut self.rng).cloned(),
            Move::Wait => return self.wait(beds, &view).await,
        };
        self.history.insert(0, Action { is_due: false, ..action.clone() });
        self.history.truncate(HISTORY);
        Some(action)
    }

    /// The next step towards everyone having taken out all that is theirs.
    pub async fn next_exit(&mut self, bed: &Bed, accounts: &Accounts) -> Option<Action> {
        let view = bed.view().await;
        if let Some(&(token, account)) = self.blocked.first() {
            return Some(self.toggle_block(token, account));
        }
        if view.state.checkpointedLeaves < view.state.leafCount {
            return Some(checkpoint(&view));
        }
        if let Some(note) = self.spendable(view.state.leafCount, 1).pop() {
            return Some(self.withdraw(bed, &note, NEVER, view.head.timestamp).await);
        }
        let ((owner, token), _) = accounts.credits().find(|(_, credit)| !credit.is_zero())?;
        Some(Action { is_due: true, ..self.claim(owner, token) })
    }

    fn register(&mut self) -> Action {
        let (owner, call) = (self.trader(), abi::registerCall { leaf: self.new_leaf() });
        with_value(action(owner, call, !self.is_blocked(owner)), self.params.note_fees())
    }

    fn expiry(&mut self, view: &View) -> u64 {
        let now = view.head.timestamp;
        self.pick(&[now - 1, now, now + 1, NEVER, NEVER, NEVER, NEVER, NEVER])
    }

    async fn withdraw(&mut self, bed: &Bed, note: &Note, expiry: u64, now: u64) -> Action {
        let recipient = self.trader();
        let call = bed.withdrawal(note, recipient, self.relayer, expiry).await;
        action(KEEPER, call, now <= expiry && !self.is_blocked(recipient))
    }

    async fn commit(&mut self, bed: &Bed, view: &View) -> Action {
        let (round, count) = (view.state.round, self.rng.gen_range(1..=3));
        let mut commits = Vec::new();
        for note in self.spendable(view.state.checkpointedLeaves, count) {
            let (client, expiry) = (self.new_order(note), self.expiry(view));
            let commit = bed.seal_for(&client, self.relayer, expiry).await;
            self.orders.insert(commit.orderHash, client);
            commits.push(commit);
        }
        if self.one_in(5) {
            commits.extend(commits.first().cloned());
        }
        action(KEEPER, abi::commitOrdersCall { round, relayer: self.relayer, commits }, true)
    }

    fn commit_market(&mut self, view: &View) -> Action {
        let (round, maker) = (view.state.round, self.new_market());
        let (from, hash) = (maker.address, DOMAIN.market_hash(round, maker.address, &maker.market));
        self.markets.insert(hash, maker);
        let is_due = matches!(view.state.phase, Phase::Idle | Phase::Commit)
            && !self.sealed_markets.contains_key(&from)
            && !self.is_blocked(from);
        let commit = action(from, abi::commitMarketCall { round, marketHash: hash }, is_due);
        with_value(commit, U256::from(self.params.resolverFee))
    }

    fn reveal(&mut self, phase: Phase) -> Option<Action> {
        let client = self.sealed_orders.values().choose(&mut self.rng)?.clone();
        let is_valid = client.order.limit <= Price::MAX.ticks();
        let is_due = phase == Phase::Reveal && is_valid && !self.is_blocked(client.owner);
        let (leaf, value) = if self.one_in(2) {
            (self.new_leaf(), self.params.note_fees())
        } else {
            Default::default()
        };
        let call = abi::revealOrderCall { order: client.order, newLeaf: leaf };
        Some(with_value(action(client.owner, call, is_due), value))
    }

    fn reveal_market(&mut self, bed: &Bed, phase: Phase) -> Option<Action> {
        let maker = self.sealed_markets.values().flatten().choose(&mut self.rng)?.clone();
        let is_due =
            phase == Phase::Reveal && is_valid(bed, &maker) && !self.is_blocked(maker.address);
        Some(action(maker.address, abi::revealMarketCall { market: maker.market }, is_due))
    }

    fn claim(&mut self, owner: Address, token: Address) -> Action {
        let claim = abi::claimCall { token, recipient: self.trader() };
        if owner != self.relayer {
            return action(owner, claim, false);
        }
        let forward =
            AwkwardRecipient::forwardCall { target: EXCHANGE, data: claim.abi_encode().into() };
        Action { from: KEEPER, call: Call::new(owner, forward), is_due: false }
    }

    fn block_or_unblock(&mut self) -> Action {
        let new = (self.pick(&[QUOTE, BASE]), self.trader());
        let (token, account) = self.blocked.first().copied().unwrap_or(new);
        self.toggle_block(token, account)
    }

    fn toggle_block(&mut self, token: Address, account: Address) -> Action {
        let blocked =
            !self.blocked.remove(&(token, account)) && self.blocked.insert((token, account));
        let call = Call::new(token, AwkwardToken::setBlockedCall { account, blocked });
        Action { from: KEEPER, call, is_due: true }
    }

    fn refuse_fees(&mut self) -> Action {
        use AwkwardRecipient::Mode;
        let mode = self.pick(&[Mode::Accept, Mode::Revert, Mode::BurnGas]);
        let call = Call::new(self.relayer, AwkwardRecipient::setModeCall { mode });
        Action { from: KEEPER, call, is_due: true }
    }

    /// Goes on by a second or two, or to an edge of the window that is running.
    async fn wait(&mut self, beds: &[Bed; 2], view: &View) -> Option<Action> {
        let now = view.head.timestamp;
        let deadline = match view.state.phase {
            Phase::Commit => view.state.commitEnd,
            Phase::Reveal => view.grace_end().unwrap_or(view.reveal_end()),
            _ => now,
        };
        let time = self.pick(&[now + 1, now + 2, deadline - 1, deadline]).max(now + 1);
        for bed in beds {
            bed.warp(time).await;
        }
        None
    }
}

fn checkpoint(view: &View) -> Action {
    action(KEEPER, abi::checkpointCall {}, view.state.leafCount > view.state.checkpointedLeaves)
}

fn last_call(keeper: Address, view: &View) -> Action {
    let is_due = view.state.phase == Phase::Reveal
        && view.grace_end().is_none()
        && view.head.timestamp >= view.reveal_end();
    action(keeper, abi::postLastCallCall { round: view.state.round }, is_due)
}

fn close(keeper: Address, view: &View, grace_blocks: u32) -> Action {
    let is_due = view.state.phase == Phase::Reveal
        && view.grace_end().is_some_and(|end| view.head.timestamp >= end)
        && view.head.number + 1 >= view.state.lastCallBlock + u64::from(grace_blocks);
    action(keeper, abi::closeCall { round: view.state.round }, is_due)
}

fn is_valid(bed: &Bed, Maker { market, .. }: &Maker) -> bool {
    let prices = Price::new(market.bid).zip(Price::new(market.offer));
    prices.filter(|(bid, offer)| bid <= offer).is_some_and(|(bid, offer)| {
        let market =
            auction::Market { bid, bid_size: market.bidSize, offer, offer_size: market.offerSize };
        let (tick, params) = (bed.exchange().scale().tick(), bed.params());
        market.clipped(tick, params.minNotional, params.makerEscrow).is_some()
    })
}
