//! What the exchange's views should show, and in which phase each event may come, worked out from the
//! protocol's rules.

use std::collections::BTreeMap;

use alloy::primitives::{Address, B256, U256};
use anyhow::{Context, Result, ensure};
use fairtradex::abi::{Event, Params, Phase, State};
use fairtradex::chain::Block;
use fairtradex::encoding::{ENVELOPE_BYTES, LedgerEntry, ledger_step};

use crate::fixture::idle_state;

/// How long after the reveal window a delayed block cannot post the last call or close.
const SEQUENCER_WAIT: u64 = 3 * 24 * 60 * 60;

pub struct Counters {
    params: Params,
    /// The one that every commit names.
    relayer: Address,
    /// The time of the newest block, and of the next.
    pub now: u64,
    /// The number of the newest block.
    pub block: u64,
    /// Whether the next blocks are of messages that were queued on the parent chain.
    pub is_outage: bool,
    /// With the phase `Commit` until the round is closed.
    state: State,
    pub root: U256,
    pub ledger_hash: B256,
    /// The hashes that have yet to be revealed.
    pub sealed_orders: BTreeMap<U256, B256>,
    pub sealed_markets: BTreeMap<Address, B256>,
    envelopes: BTreeMap<Address, usize>,
}

impl Counters {
    pub fn new(params: Params, relayer: Address, head: Block) -> Self {
        Self {
            params,
            relayer,
            now: head.timestamp,
            block: head.number,
            is_outage: false,
            state: idle_state(1, 0, 0),
            root: U256::ZERO,
            ledger_hash: B256::ZERO,
            sealed_orders: BTreeMap::new(),
            sealed_markets: BTreeMap::new(),
            envelopes: BTreeMap::new(),
        }
    }

    pub fn state(&self) -> State {
        let reveals = self.state.phase == Phase::Commit && self.now >= self.state.commitEnd;
        State { phase: if reveals { Phase::Reveal } else { self.state.phase }, ..self.state }
    }

    pub fn phase(&self) -> Phase {
        self.state().phase
    }

    pub fn envelopes_left(&self, poster: Address) -> usize {
        self.envelopes.get(&poster).copied().unwrap_or_default()
    }

    pub fn reveal_end(&self) -> u64 {
        self.state.commitEnd + u64::from(self.params.revealWindow)
    }

    pub fn grace_end(&self) -> Option<u64> {
        let posted = self.state.lastCallTime;
        (posted != 0).then(|| posted + u64::from(self.params.graceWindow))
    }

    pub fn any_block_from(&self) -> u64 {
        self.reveal_end() + SEQUENCER_WAIT
    }

    pub fn may_post_last_call(&self) -> bool {
        self.takes_deadline_steps() && self.grace_end().is_none() && self.now >= self.reveal_end()
    }

    pub fn may_close_in(&self, block: u64) -> bool {
        self.takes_deadline_steps()
            && self.grace_end().is_some_and(|end| self.now >= end)
            && block >= self.state.lastCallBlock + u64::from(self.params.graceBlocks)
    }

    fn takes_deadline_steps(&self) -> bool {
        self.phase() == Phase::Reveal && (!self.is_outage || self.now >= self.any_block_from())
    }

    /// Books one event of a transaction that `sender` sent, in the newest block.
    pub fn record(&mut self, sender: Address, event: &Event) -> Result<()> {
        let phase = self.phase();
        ensure!(phases_of(event).contains(&phase), "it came in the {phase} phase");
        match event {
            Event::NoteAdded(e) => {
                ensure!(e.index == self.state.leafCount, "the index is not the next");
                self.state.leafCount += 1;
                self.extend_hash(LedgerEntry::Leaf(e.leaf));
            }
            Event::Checkpointed(e) => {
                (self.root, self.state.checkpointedLeaves) = (e.root, self.state.leafCount);
            }
            Event::NoteWithdrawn(e) => self.extend_hash(LedgerEntry::Serial(e.serial)),
            Event::RoundOpened(_) => {
                self.state.phase = Phase::Commit;
                self.state.commitEnd = self.now + u64::from(self.params.commitWindow);
            }
            Event::OrderCommitted(e) => {
                self.state.orderCommits += 1;
                ensure!(self.state.orderCommits <= self.params.max_orders(), "the round was full");
                self.extend_hash(LedgerEntry::Serial(e.serial));
                self.sealed_orders.insert(e.serial, e.orderHash);
                *self.envelopes.entry(self.relayer).or_default() += 1;
            }
            Event::MarketCommitted(e) => {
                self.state.marketCommits += 1;
                ensure!(
                    self.sealed_markets.insert(sender, e.marketHash).is_none(),
                    "it is a second"
                );
                *self.envelopes.entry(sender).or_default() += 1;
            }
            Event::EnvelopesPosted(e) => {
                let (length, left) = (e.envelopes.len(), self.envelopes.entry(sender).or_default());
                ensure!(length > 0 && length.is_multiple_of(ENVELOPE_BYTES), "a part was posted");
                *left = left.checked_sub(length / ENVELOPE_BYTES).context("they are too many")?;
            }
            Event::OrderRevealed(e) => {
                self.sealed_orders.remove(&e.serial).context("it was not sealed")?;
                self.state.ordersRevealed += 1;
            }
            Event::MarketRevealed(e) => {
                self.sealed_markets.remove(&e.maker).context("it was not sealed")?;
                self.state.marketsRevealed += 1;
            }
            Event::LastCallPosted(_) => {
                ensure!(self.may_post_last_call(), "it is too early, or in a delayed block");
                (self.state.lastCallTime, self.state.lastCallBlock) = (self.now, self.block);
            }
            Event::RoundClosed(e) => {
                let sealed = (self.sealed_orders.len() as u32, self.sealed_markets.len() as u32);
                ensure!((e.ordersForfeited, e.marketsForfeited) == sealed, "{sealed:?} are sealed");
                let is_due = sealed == (0, 0) || self.may_close_in(self.block);
                ensure!(is_due, "it is too early, or in a delayed block");
                self.state.phase = Phase::Closed;
                self.sealed_orders.clear();
                self.sealed_markets.clear();
            }
            Event::RoundResolved(_) => {
                let state = &mut self.state;
                state.phase = Phase::Settling;
                (state.ordersUnpaid, state.marketsUnpaid) =
                    (state.ordersRevealed, state.marketsRevealed);
            }
            Event::OrderSettled(_) => count_down(&mut self.state.ordersUnpaid)?,
            Event::MarketSettled(_) => count_down(&mut self.state.marketsUnpaid)?,
            Event::RoundFinished(_) => {
                let State { round, leafCount, checkpointedLeaves, .. } = self.state;
                self.state = idle_state(round + 1, leafCount, checkpointedLeaves);
                self.envelopes.clear();
            }
            _ => {}
        }
        Ok(())
    }

    fn extend_hash(&mut self, entry: LedgerEntry) {
        self.ledger_hash = ledger_step(self.ledger_hash, entry);
    }
}

fn count_down(unpaid: &mut u32) -> Result<()> {
    *unpaid = unpaid.checked_sub(1).context("nothing was unpaid")?;
    Ok(())
}

fn phases_of(event: &Event) -> &'static [Phase] {
    match event {
        Event::RoundOpened(_) => &[Phase::Idle],
        Event::CommitSkipped(_) => &[Phase::Idle, Phase::Commit],
        Event::OrderCommitted(_) | Event::MarketCommitted(_) => &[Phase::Commit],
        Event::EnvelopesPosted(_) => &[Phase::Commit, Phase::Reveal],
        Event::OrderRevealed(_)
        | Event::MarketRevealed(_)
        | Event::LastCallPosted(_)
        | Event::RoundClosed(_) => &[Phase::Reveal],
        Event::RoundResolved(_) => &[Phase::Closed],
        Event::OrderSettled(_) | Event::MarketSettled(_) | Event::RoundFinished(_) => {
            &[Phase::Settling]
        }
        _ => &[Phase::Idle, Phase::Commit, Phase::Reveal, Phase::Closed, Phase::Settling],
    }
}
