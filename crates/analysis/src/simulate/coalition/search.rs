//! Hill climbing from random coalitions.

use std::ops::AddAssign;

use fairtradex_auction::{Error, Price, Rule};
use rayon::prelude::*;

use super::draw::Draw;
use super::moves::Mover;
use super::play::{Coalition, Party, Played};
use super::promise;
use super::scenario::Scenario;
use crate::simulate::error::SimulationError;

const MAX_ACCOUNTS: usize = 64;
/// Each restart's result is kept in memory.
const MAX_RESTARTS: usize = 100_000;

/// How large a coalition may be, and how long to look for the best one.
#[derive(Clone, Copy, Debug)]
pub struct Search {
    /// The rule by which rounds clear.
    pub rule: Rule,
    /// The most maker accounts.
    pub accounts: usize,
    /// The most client orders of its own. It also cannot have more than the round has room for.
    pub orders: usize,
    /// The number of random coalitions to start from.
    pub restarts: usize,
    /// The changes that are tried after each start.
    pub steps: usize,
    /// The same seed gives the same result, on any number of cores.
    pub seed: u64,
}

/// What the coalition tries to make as large as it can.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// Its mean gain over the flows.
    Gain,
    /// The same, but some flow must clear outside the honest band.
    GainOutsideBand,
    /// What it and any stale makers gain together in a round to which the [`promise`] applies.
    BreakPromise,
}

/// The best coalition that a search came upon.
#[derive(Clone, Debug)]
pub struct Find {
    /// The coalition, without any entry that adds nothing.
    pub coalition: Coalition,
    /// The round of each flow.
    pub rounds: Vec<Played>,
    /// The coalition's mean gain over the flows, in quote atoms.
    pub gain: i128,
    /// Whether it meets the goal's condition. If not, nothing that was tried did.
    pub meets_goal: bool,
    /// All the books that were tried on the way.
    pub counts: Counts,
}

/// Numbers of books. Every book that any search clears is checked against the [`promise`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Counts {
    /// Books cleared.
    pub books: u64,
    /// Those to which the promise applies.
    pub promised: u64,
    /// Those that break it.
    pub broken: u64,
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.books += other.books;
        self.promised += other.promised;
        self.broken += other.broken;
    }
}

impl Search {
    /// Six maker accounts and four orders, and enough effort for one scenario.
    pub const fn new(rule: Rule) -> Self {
        Self { rule, accounts: 6, orders: 4, restarts: 16, steps: 1_500, seed: 1 }
    }

    /// Climbs from each of the random starts, and then once more from the best result.
    ///
    /// # Errors
    /// If a parameter is out of range, or the scenario could not take place on a chain.
    pub fn run(&self, scenario: &Scenario, goal: Goal) -> Result<Find, SimulationError> {
        self.check().map_err(SimulationError::Parameter)?;
        scenario.check(self.accounts).map_err(|cure| SimulationError::Parameter(cure.into()))?;
        let mover = |stream: usize| {
            Mover::new(scenario, self.accounts, self.orders, Draw::new(self.seed, stream as u64))
        };
        let climb = |restart| {
            let mut mover = mover(restart);
            let mut climber = Climber::new(self.rule, scenario, goal, mover.start())?;
            climber.climb(&mut mover, self.steps)?;
            Ok(climber)
        };
        let climbers: Result<Vec<_>, Error> =
            (0..self.restarts).into_par_iter().map(climb).collect();

        // Staying out of the round is always open to the coalition.
        let mut best = Climber::new(self.rule, scenario, goal, Coalition::default())?;
        for climber in climbers? {
            best.counts += climber.counts;
            best.consider(climber.coalition)?;
        }
        best.prune()?;
        best.climb(&mut mover(self.restarts), self.steps)?;
        best.prune()?;

        let Climber { coalition, score, counts, .. } = best;
        let rounds = scenario.play(self.rule, &coalition)?;
        let gain = mean_gain(scenario, &rounds, Party::Coalition);
        Ok(Find { coalition, rounds, gain, meets_goal: score.is_some(), counts })
    }

    fn check(&self) -> Result<(), String> {
        if self.accounts.max(self.orders) > MAX_ACCOUNTS {
            return Err(format!("accounts and orders must each be at most {MAX_ACCOUNTS}"));
        }
        if !(1..=MAX_RESTARTS).contains(&self.restarts) || self.steps == 0 {
            return Err(format!("restarts must be from 1 to {MAX_RESTARTS}, and steps at least 1"));
        }
        Ok(())
    }
}

/// The best coalition so far on one path.
struct Climber<'a> {
    rule: Rule,
    scenario: &'a Scenario,
    goal: Goal,
    coalition: Coalition,
    /// `None`, which is the lowest, while the goal's condition is not met.
    score: Option<i128>,
    prices: Vec<Option<Price>>,
    counts: Counts,
}

impl<'a> Climber<'a> {
    fn new(
        rule: Rule,
        scenario: &'a Scenario,
        goal: Goal,
        start: Coalition,
    ) -> Result<Self, Error> {
        let (coalition, prices, counts) = Default::default();
        let mut climber = Self { rule, scenario, goal, coalition, score: None, prices, counts };
        climber.consider(start)?;
        Ok(climber)
    }

    fn climb(&mut self, mover: &mut Mover, steps: usize) -> Result<(), Error> {
        for step in 0..steps {
            let cleared_at = self.prices[step % self.prices.len()];
            self.consider(mover.neighbour(&self.coalition, cleared_at))?;
        }
        Ok(())
    }

    /// Moves to `coalition` unless it is worse. Moving on a tie lets the
    /// climber cross the wide stretches in which a change makes no difference.
    fn consider(&mut self, coalition: Coalition) -> Result<(), Error> {
        let scenario = self.scenario;
        let rounds = scenario.play(self.rule, &coalition)?;
        let mut promised_gain = None;
        for played in &rounds {
            self.counts.books += 1;
            if promise::applies(scenario, played) {
                let gain = promise::gain_of_others(scenario, played);
                self.counts.promised += 1;
                self.counts.broken += u64::from(gain > 0);
                promised_gain = promised_gain.max(Some(gain));
            }
        }

        let gain = || mean_gain(scenario, &rounds, Party::Coalition);
        let score = match self.goal {
            Goal::Gain => Some(gain()),
            Goal::GainOutsideBand => {
                rounds.iter().any(|played| promise::is_outside_band(scenario, played)).then(gain)
            }
            Goal::BreakPromise => promised_gain,
        };
        if score >= self.score {
            self.prices = rounds.iter().map(|played| played.price).collect();
            (self.coalition, self.score) = (coalition, score);
        }
        Ok(())
    }

    /// Drops each entry that the coalition does as well without.
    fn prune(&mut self) -> Result<(), Error> {
        for index in (0..self.coalition.orders.len()).rev() {
            let mut smaller = self.coalition.clone();
            smaller.orders.remove(index);
            self.consider(smaller)?;
        }
        for index in (0..self.coalition.markets.len()).rev() {
            let mut smaller = self.coalition.clone();
            smaller.markets.remove(index);
            smaller.favourite -= usize::from(smaller.favourite > index);
            self.consider(smaller)?;
        }
        Ok(())
    }
}

/// What `party` gains on average over `rounds`, in quote atoms.
pub(super) fn mean_gain(scenario: &Scenario, rounds: &[Played], party: Party) -> i128 {
    let gains = rounds.iter().map(|played| scenario.worth(played.holdings(party)));
    gains.fold(0, i128::saturating_add) / rounds.len() as i128
}
