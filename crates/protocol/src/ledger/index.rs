//! What makes a ledger's events quick to look up.

use std::collections::{BTreeMap, HashMap, HashSet};

use alloy::primitives::U256;

use super::round::{self, Round};
use crate::abi::Event;
use crate::abi::IFairTraDEX::{NoteWithdrawn, OrderCommitted};

/// What follows from a list of events, mostly as positions in it.
#[derive(Clone, Default)]
pub(super) struct Index {
    pub by_serial: HashMap<U256, usize>,
    pub by_round: BTreeMap<u64, Vec<usize>>,
    pub credit_changes: Vec<usize>,
    pub roots: HashSet<U256>,
    pub checkpoints: Vec<usize>,
    /// The newest round that is finished.
    pub last_finished: u64,
    /// The round that opened last. It is kept built, since every sync reads it several times.
    pub newest_round: Option<Round>,
}

impl Index {
    pub fn of(events: &[(u64, Event)]) -> Self {
        let mut index = Self::default();
        for (at, (_, event)) in events.iter().enumerate() {
            index.add(at, event);
        }
        index
    }

    pub fn add(&mut self, at: usize, event: &Event) {
        if let Some(round) = round::number_of(event) {
            self.by_round.entry(round).or_default().push(at);
            match &mut self.newest_round {
                Some(newest) if newest.number == round => newest.apply(event),
                newest => *newest = Round::opened_by(event),
            }
        }
        if let Some(serial) = serial_spent(event) {
            self.by_serial.insert(serial, at);
        }
        match event {
            Event::Credited(_) | Event::Claimed(_) => self.credit_changes.push(at),
            Event::Checkpointed(checkpoint) => {
                self.roots.insert(checkpoint.root);
                self.checkpoints.push(at);
            }
            Event::RoundFinished(finished) => self.last_finished = finished.round,
            _ => {}
        }
    }
}

/// The serial that an event spends, if it spends one.
pub(super) fn serial_spent(event: &Event) -> Option<U256> {
    match event {
        Event::OrderCommitted(OrderCommitted { serial, .. })
        | Event::NoteWithdrawn(NoteWithdrawn { serial, .. }) => Some(*serial),
        _ => None,
    }
}
