//! A made-up year of an exchange, with far more trades than there is time to play.

use alloy::primitives::{Address, B256, U256, keccak256};
use anyhow::{Context, Result, ensure};
use fairtradex::abi::IFairTraDEX::{
    Checkpointed, MarketCommitted, MarketRevealed, MarketSettled, NoteAdded, OrderCommitted,
    OrderRevealed, OrderSettled, RoundClosed, RoundFinished, RoundOpened, RoundResolved,
};
use fairtradex::abi::{Event, Phase, State};
use fairtradex::ledger::Ledger;
use fairtradex::wallet::Keys;
use fairtradex_circuits::Tree;
use fairtradex_harness::fixture::idle_state;

/// A year of Arbitrum's blocks, at four a second.
pub const YEAR: u64 = 4 * 365 * 86_400;
/// The wallet's own notes. Half of them have traded.
pub const OWN_NOTES: u32 = 10;
/// Each round has as many orders as the shipped parameter files allow, and one more note that stays unspent.
const ORDERS: u32 = 10;
const NOTES: u32 = ORDERS + 1;
const MARKETS: u32 = 2;
/// The orders that the last round, which is still open, has had revealed.
const REVEALED: u32 = 5;
/// The blocks between two events of a round, so that each needs a page of its own.
const STEP: u64 = 12;

/// Its rounds are spread evenly over the year. Each one's events are made when they are asked for.
pub struct History {
    keys: Keys,
    rounds: u64,
    /// The root of the last checkpoint. Nobody reads the earlier ones, which are left zero.
    root: U256,
}

impl History {
    /// A history of at least `notes` notes, of which some belong to `keys`.
    pub fn new(keys: Keys, notes: u32) -> Result<Self> {
        let mut history = Self { keys, rounds: notes.div_ceil(NOTES).into(), root: U256::ZERO };
        ensure!(history.period() > 64 * STEP, "{notes} notes' rounds do not fit in a year");
        let mut tree = Tree::default();
        tree.extend(&Vec::from_iter((0..history.notes()).map(|note| history.leaf(note))))?;
        history.root = tree.root_at(tree.len()).context("the tree has no root")?;
        Ok(history)
    }

    pub fn notes(&self) -> u32 {
        self.rounds as u32 * NOTES
    }

    /// The contract's state after the last event.
    pub fn state(&self) -> State {
        State {
            phase: Phase::Reveal,
            orderCommits: ORDERS,
            marketCommits: MARKETS,
            ordersRevealed: REVEALED,
            ..idle_state(self.rounds, self.notes(), self.notes())
        }
    }

    /// The block of the last event.
    pub fn last_block(&self) -> u64 {
        self.round(self.rounds).last().map_or(0, |(block, _)| *block)
    }

    /// The ledger that a relayer has.
    pub fn ledger(&self) -> Result<Ledger> {
        let mut ledger = Ledger::default();
        for rounds in Vec::from_iter(1..=self.rounds).chunks(1_000) {
            ledger.append(rounds.iter().flat_map(|&round| self.round(round)).collect())?;
        }
        Ok(ledger)
    }

    /// The events of the blocks `from..=to`.
    pub fn events(&self, from: u64, to: u64) -> impl Iterator<Item = (u64, Event)> {
        let rounds = (from / self.period()).max(1)..=(to / self.period()).min(self.rounds);
        let events = rounds.flat_map(|round| self.round(round));
        events.filter(move |(block, _)| (from..=to).contains(block))
    }

    fn period(&self) -> u64 {
        YEAR / self.rounds
    }

    /// The wallet's index of a note. Its notes are in the first rounds.
    fn own(note: u32) -> Option<u32> {
        let (index, place) = (note / NOTES, note % NOTES);
        let own_place = if index < OWN_NOTES / 2 { 0 } else { ORDERS };
        (index < OWN_NOTES && place == own_place).then_some(index)
    }

    fn leaf(&self, note: u32) -> U256 {
        Self::own(note).map_or_else(|| made_up(0, note), |index| self.keys.note(index).leaf())
    }

    fn serial(&self, note: u32) -> U256 {
        Self::own(note).map_or_else(|| made_up(1, note), |index| self.keys.note(index).serial())
    }

    fn round(&self, round: u64) -> Vec<(u64, Event)> {
        let (first, is_open) = ((round as u32 - 1) * NOTES, round == self.rounds);
        let serials = Vec::from_iter((0..ORDERS).map(|order| self.serial(first + order)));
        let (orders, markets) = ((0..ORDERS).zip(serials), 0..MARKETS);
        let maker = |index: u32| Address::with_last_byte(index as u8 + 1);
        let root = if is_open { self.root } else { U256::ZERO };

        let notes = first..first + NOTES;
        let mut events = Vec::from_iter(
            notes.map(|index| Event::NoteAdded(NoteAdded { index, leaf: self.leaf(index) })),
        );
        events.push(Event::Checkpointed(Checkpointed { root, leafCount: first + NOTES }));
        events.push(Event::RoundOpened(RoundOpened { round, commitEnd: 0 }));
        events.extend(orders.clone().map(|(_, serial)| {
            let hash = B256::from(serial);
            Event::OrderCommitted(OrderCommitted {
                round,
                serial,
                orderHash: hash,
                memo: [hash; 2],
            })
        }));
        events.extend(markets.clone().map(|index| {
            Event::MarketCommitted(MarketCommitted { round, maker: maker(index), ..<_>::default() })
        }));
        let revealed = orders.take(if is_open { REVEALED } else { ORDERS } as usize);
        events.extend(revealed.map(|(index, serial)| {
            Event::OrderRevealed(OrderRevealed { round, index, serial, ..<_>::default() })
        }));
        if !is_open {
            events.extend(markets.clone().map(|index| {
                let maker = maker(index);
                Event::MarketRevealed(MarketRevealed { round, index, maker, ..<_>::default() })
            }));
            events.push(Event::RoundClosed(RoundClosed { round, ..<_>::default() }));
            events.push(Event::RoundResolved(RoundResolved {
                round,
                price: 100,
                ..<_>::default()
            }));
            events.extend(
                (0..ORDERS).map(|index| {
                    Event::OrderSettled(OrderSettled { round, index, ..<_>::default() })
                }),
            );
            events.extend(markets.map(|index| {
                Event::MarketSettled(MarketSettled { round, index, ..<_>::default() })
            }));
            events.push(Event::RoundFinished(RoundFinished { round }));
        }
        (0..).map(|step| round * self.period() + step * STEP).zip(events).collect()
    }
}

fn made_up(kind: u32, note: u32) -> U256 {
    U256::from_be_bytes(keccak256([kind.to_be_bytes(), note.to_be_bytes()].concat()).0) >> 8
}
