//! The differential test: one seeded sequence of valid and invalid actions, through both editions.
//!
//! After every action the two must agree on the result, the logs and the state, and every balance
//! must be what an independent account says. At the end everyone exits, and nothing may be owed.

mod accounts;
mod moves;
mod players;

use std::collections::BTreeSet;

use alloy::primitives::Address;
use anyhow::{Context, Result, ensure};
use fairtradex::abi::Event;
use fairtradex::chain::Call;
use fairtradex::deployment::Edition;
use tokio::join;

use crate::contracts::EXCHANGE;
use crate::{Bed, Outcome, Setup, Tokens};
use accounts::Accounts;
use players::Players;

pub use players::instance;

/// A round takes about a hundred actions. One that takes this many is stuck.
const MAX_ACTIONS_A_ROUND: u64 = 5_000;

/// What a run did and found.
#[derive(Debug, Default)]
pub struct Report {
    /// The rounds that finished.
    pub rounds: u64,
    /// Those of them in which something traded.
    pub trades: u64,
    /// The transactions sent to each edition.
    pub actions: u64,
    /// What went wrong. The run stops there, because what follows would differ for that reason alone.
    pub violation: Option<String>,
    /// The names of the errors and events that came up.
    pub seen: BTreeSet<String>,
}

/// A transaction for both editions.
#[derive(Clone, Debug)]
struct Action {
    from: Address,
    call: Call,
    /// Whether the protocol promises that it succeeds.
    is_due: bool,
}

/// Plays `rounds` rounds on the seed's [`instance`].
pub async fn run(seed: u64, rounds: u64) -> Report {
    let setup = Setup { params: instance(seed), tokens: Tokens::Awkward, ..Setup::default() };
    let stylus = Bed::with_setup(Edition::Stylus, setup.clone());
    let beds = join!(stylus, Bed::with_setup(Edition::Solidity, setup));
    run_on(&beds.into(), seed, rounds).await
}

/// Plays `rounds` rounds on two new beds with awkward tokens.
pub async fn run_on(beds: &[Bed; 2], seed: u64, rounds: u64) -> Report {
    let players = Players::arrive(beds, seed).await;
    let accounts = Accounts::new(beds[0].params().clone(), players.relayer, players.addresses());
    let mut soak = Soak { beds, players, accounts, report: Report::default() };
    let violation = soak.play(rounds).await.err().map(|error| format!("{error:#}"));
    Report { violation, ..soak.report }
}

struct Soak<'a> {
    beds: &'a [Bed; 2],
    players: Players,
    accounts: Accounts,
    report: Report,
}

impl Soak<'_> {
    async fn play(&mut self, rounds: u64) -> Result<()> {
        while self.report.rounds < rounds {
            let allowed = (self.report.rounds + 1) * MAX_ACTIONS_A_ROUND;
            ensure!(self.report.actions < allowed, "round {} does not end", self.report.rounds + 1);
            let Some(action) = self.players.next_move(self.beds).await else { continue };
            // A spoilt copy goes first. Some are harmless, and then stand for the original.
            if let Some(spoilt) = self.players.spoil(&action)
                && self.step(&spoilt).await?
            {
                continue;
            }
            self.step(&action).await?;
        }

        while let Some(action) = self.players.next_exit(&self.beds[0], &self.accounts).await {
            self.step(&action).await?;
        }
        let owed = self.accounts.owed();
        ensure!(owed == [0; 3], "everyone has left, and {owed:?} is still owed");
        Ok(())
    }

    /// Takes an action on both editions, checks everything, and says whether it succeeded.
    async fn step(&mut self, action: &Action) -> Result<bool> {
        self.report.actions += 1;
        let number = self.report.actions;
        self.take(action).await.with_context(|| format!("action {number}, {action:?}"))
    }

    async fn take(&mut self, action: &Action) -> Result<bool> {
        let [first, second] = self.beds;
        let send = async |bed: &Bed| bed.transact(action.from, action.call.clone()).await;
        let (outcome, other) = join!(send(first), send(second));
        agree(&outcome, &other)?;
        let states = join!(first.state(), second.state());
        ensure!(states.0 == states.1, "the states differ: {states:?}");

        let succeeded = outcome.revert.is_none();
        if succeeded {
            self.record(action, &outcome.succeeds())?;
        } else {
            ensure!(!action.is_due, "it was due, and failed with {}", outcome.verdict());
            self.report.seen.insert(name(&outcome.verdict()));
        }

        let audits = join!(self.audit(first), self.audit(second));
        audits.0.and(audits.1).map(|()| succeeded)
    }

    fn record(&mut self, action: &Action, events: &[Event]) -> Result<()> {
        for event in events {
            self.accounts.record(action.from, event).with_context(|| format!("{event:?}"))?;
            self.players.observe(event);
            self.report.seen.insert(name(&format!("{event:?}")));
            match event {
                Event::RoundResolved(resolved) if resolved.price != 0 => self.report.trades += 1,
                Event::RoundFinished(_) => self.report.rounds += 1,
                _ => {}
            }
        }
        Ok(())
    }

    async fn audit(&self, bed: &Bed) -> Result<()> {
        let edition = bed.edition();
        let accounts: Vec<_> = self.accounts.gains().map(|(account, _)| account).collect();
        for ((account, expected), held) in self.accounts.gains().zip(bed.gains_of(&accounts).await)
        {
            let held = [held.quote, held.base, held.native];
            let who = if account == EXCHANGE { "the exchange".into() } else { account.to_string() };
            ensure!(held == expected, "on {edition}, {who} has {held:?} and not {expected:?}");
        }
        for ((owner, token), expected) in self.accounts.credits() {
            let credit = bed.credit(owner, token).await;
            ensure!(credit == expected, "on {edition}, {owner}'s credit in {token} is {credit}");
        }
        Ok(())
    }
}

fn agree(a: &Outcome, b: &Outcome) -> Result<()> {
    ensure!(a.revert == b.revert, "the results differ: {} and {}", a.verdict(), b.verdict());
    ensure!(a.logs == b.logs, "the logs differ: {:?} and {:?}", a.logs, b.logs);
    Ok(())
}

/// The name of an error or event, from its debug form.
fn name(debug: &str) -> String {
    debug.split('(').next().unwrap_or(debug).to_owned()
}
