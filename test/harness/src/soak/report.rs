//! What a run did and found.

use std::collections::BTreeMap;

use alloy::sol_types::SolInterface;
use fairtradex::abi::{Event, Params, Revert, State};
use serde::Serialize;

use crate::Outcome;

/// The sums of one instance or of many.
#[derive(Debug, Default, Serialize)]
pub struct Report {
    /// The exchanges that were deployed, in each edition.
    pub instances: u64,
    /// The rounds that finished.
    pub rounds: u64,
    /// Those of them in which something traded.
    pub trades: u64,
    /// Those of them that took as many orders as they may.
    pub full_rounds: u64,
    /// The actions taken on each edition.
    pub actions: u64,
    /// Those of them that first failed for lack of gas, on either edition.
    pub starved: u64,
    /// What went wrong. The run stops there, because what follows would differ for that reason alone.
    #[serde(skip)]
    pub violation: Option<String>,
    /// How often each error, event and reason to skip came up.
    pub seen: BTreeMap<String, u64>,
}

impl Report {
    pub(super) fn add(&mut self, other: Self) {
        self.instances += other.instances;
        self.rounds += other.rounds;
        self.trades += other.trades;
        self.full_rounds += other.full_rounds;
        self.actions += other.actions;
        self.starved += other.starved;
        self.violation = self.violation.take().or(other.violation);
        for (name, count) in other.seen {
            *self.seen.entry(name).or_default() += count;
        }
    }

    pub(super) fn count_error(&mut self, outcome: &Outcome) {
        let name = outcome.error().and_then(|error| Revert::name_by_selector(error.selector()));
        self.count(name.unwrap_or("a revert with no data").to_owned());
    }

    /// `state` is the one before the event.
    pub(super) fn count_event(&mut self, event: &Event, state: &State, params: &Params) {
        self.count(crate::outcome::event_name(event).to_owned());
        match event {
            Event::CommitSkipped(e) => self.count(format!("{:?} commit", e.reason)),
            Event::OrderRevealSkipped(e) => self.count(format!("{:?} order", e.reason)),
            Event::MarketRevealSkipped(e) => self.count(format!("{:?} market", e.reason)),
            Event::RoundResolved(resolved) => self.trades += u64::from(resolved.price != 0),
            Event::RoundFinished(_) => {
                self.rounds += 1;
                self.full_rounds += u64::from(state.orderCommits == params.max_orders());
            }
            _ => {}
        }
    }

    fn count(&mut self, name: String) {
        *self.seen.entry(name).or_default() += 1;
    }
}
