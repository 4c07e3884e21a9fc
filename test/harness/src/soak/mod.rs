//! The differential test: one seeded sequence of valid and invalid actions, through both editions.
//!
//! After every action the two must agree on the result and the logs, and every balance and view must be
//! what an independent model says. The model also foretells each event of a batch of signed reveals.
//! At the end everyone exits, and nothing may be owed.

mod accounts;
mod audit;
mod counters;
mod forecast;
mod instance;
mod moves;
mod players;
mod probe;
mod report;
mod signed_moves;
mod upsets;
mod world;

use alloy::primitives::{Address, Bytes};
use alloy::sol_types::{SolError, SolInterface};
use anyhow::{Context, Result, ensure};
use fairtradex::abi::IFairTraDEX::{IFairTraDEXCalls, InsufficientGas};
use fairtradex::abi::{Event, Phase};
use fairtradex::chain::Call;
use fairtradex::deployment::Edition;
use tokio::join;

use crate::contracts::EXCHANGE;
use crate::node::MAX_GAS;
use crate::{Fixture, Outcome, Proofs, Setup, Tokens};
use accounts::Accounts;
use audit::Auditor;
use counters::Counters;
use players::Players;
use world::RELAYER;

pub use instance::Instance;
pub use report::Report;

/// A round takes about a hundred actions. One that takes this many is stuck.
const MAX_ACTIONS_A_ROUND: u64 = 5_000;
/// A long run moves to a new instance and new chains after about this many actions. Both chains keep
/// every block, and Anvil's time for one grows with its state.
pub const ACTIONS_AN_INSTANCE: u64 = 2_000;

/// How long to play on one instance.
#[derive(Clone, Copy, Debug)]
pub enum Length {
    /// This many rounds.
    Rounds(u64),
    /// To the end of the round that has this action.
    Actions(u64),
}

/// A transaction for both editions.
#[derive(Clone, Debug)]
struct Action {
    from: Address,
    call: Call,
    /// Whether the protocol promises that it succeeds.
    is_due: bool,
}

/// An action's outcome on one edition, and what the probe answers after it.
type Sent = (Outcome, Bytes);

impl Action {
    async fn send(&self, fixture: &Fixture, gas: u64) -> Sent {
        fixture.transact_and_read(self.from, &self.call, gas, probe::PROBE).await
    }
}

/// What both exchanges should be like.
struct Model {
    instance: Instance,
    counters: Counters,
    accounts: Accounts,
}

/// Plays on the seed's [`Instance`], on new chains.
pub async fn run(seed: u64, length: Length, proofs: Proofs) -> Report {
    let params = Instance::new(seed).params;
    let setup = Setup { params, proofs, tokens: Tokens::Awkward, ..Setup::default() };
    let stylus = Fixture::with_setup(Edition::Stylus, setup.clone());
    let fixtures = join!(stylus, Fixture::with_setup(Edition::Solidity, setup));
    run_on(&fixtures.into(), seed, length).await
}

/// Takes at least `actions` actions, on the instances of `first_seed` and of the seeds after it, with
/// trapdoor proofs. After each instance, `progress` gets the sums so far.
pub async fn run_many(first_seed: u64, actions: u64, progress: impl Fn(&Report)) -> Report {
    let mut total = Report::default();
    while total.actions < actions && total.violation.is_none() {
        let length = Length::Actions(ACTIONS_AN_INSTANCE.min(actions - total.actions));
        total.add(run(first_seed.wrapping_add(total.instances), length, Proofs::Trapdoor).await);
        progress(&total);
    }
    total
}

/// Plays on two new fixtures with awkward tokens.
pub async fn run_on(fixtures: &[Fixture; 2], seed: u64, length: Length) -> Report {
    let instance = Instance::new(seed);
    let (params, players) = (&instance.params, Players::arrive(fixtures, seed, &instance).await);
    let counters = Counters::new(params.clone(), RELAYER, fixtures[0].head().await);
    let accounts = Accounts::new(&instance, players.addresses());
    let mut soak = Soak {
        fixtures,
        players,
        model: Model { instance, counters, accounts },
        auditor: Auditor::default(),
        report: Report { instances: 1, ..Report::default() },
    };
    let violation = soak.play(length).await.err().map(|error| format!("seed {seed}: {error:#}"));
    Report { violation, ..soak.report }
}

struct Soak<'a> {
    fixtures: &'a [Fixture; 2],
    players: Players,
    model: Model,
    auditor: Auditor,
    report: Report,
}

impl Soak<'_> {
    async fn play(&mut self, length: Length) -> Result<()> {
        while !self.has_played(length) {
            let allowed = (self.report.rounds + 1) * MAX_ACTIONS_A_ROUND;
            ensure!(self.report.actions < allowed, "round {} does not end", self.report.rounds + 1);
            let next = self.players.next_move(self.fixtures, &mut self.model).await;
            let Some(action) = next else { continue };
            // A spoilt copy goes first. Some are harmless, and then stand for the original.
            if let Some(spoilt) = self.players.spoil(&action)
                && self.step(&spoilt).await?
            {
                continue;
            }
            self.step(&action).await?;
        }

        while let Some(action) = self.players.next_exit(self.fixtures, &self.model).await {
            self.step(&action).await?;
        }
        let Model { accounts, counters, .. } = &self.model;
        let owed = accounts.owed();
        let lost = accounts.behind_notes(self.players.lost_notes);
        ensure!(owed == lost, "everyone has left, and {owed:?} is still owed");

        // The client library checks every log against the counters, and the root against its own tree.
        let view = self.fixtures[0].exchange().sync().await?;
        if counters.state().leafCount > 0 {
            view.ledger.path(0)?;
        }
        Ok(())
    }

    fn has_played(&self, length: Length) -> bool {
        match length {
            Length::Rounds(rounds) => self.report.rounds >= rounds,
            Length::Actions(actions) => {
                self.report.actions >= actions && self.model.counters.phase() == Phase::Idle
            }
        }
    }

    /// Takes an action on both editions, checks everything, and says whether it succeeded.
    async fn step(&mut self, action: &Action) -> Result<bool> {
        self.report.actions += 1;
        let number = self.report.actions;
        self.take(action).await.with_context(|| format!("action {number}, {action:?}"))
    }

    async fn take(&mut self, action: &Action) -> Result<bool> {
        let is_exchange = action.call.to == Some(EXCHANGE);
        let call =
            is_exchange.then(|| IFairTraDEXCalls::abi_decode(&action.call.data)).transpose()?;
        let forecast = call
            .as_ref()
            .filter(|_| action.call.value.is_zero())
            .and_then(|call| forecast::batch(&self.model, &self.players.world, action.from, call));
        let is_batch = call.as_ref().is_some_and(is_signed_batch);

        let (outcome, answers) = match self.players.too_little_gas(action, call.as_ref()) {
            Some(gas) => self.send_starved(action, gas, is_batch).await?,
            None => self.send(action).await?,
        };
        let succeeded = outcome.revert.is_none();
        if let (true, Some(call)) = (succeeded, &call) {
            let events = outcome.succeeds();
            let is_foretold = !is_batch || forecast.as_ref() == Some(&events);
            ensure!(is_foretold, "the batch emitted {events:#?} and not {forecast:#?}");
            self.record(action.from, call, &events)?;
        } else if !succeeded {
            let is_due = action.is_due || forecast.is_some();
            ensure!(!is_due, "it was due, and failed with {}", outcome.verdict());
            // A trap or a panic is a fault, even when both editions have it. Only unwanted value is nameless.
            let is_named = outcome.error().is_some() || !action.call.value.is_zero();
            ensure!(is_named, "it failed with {}", outcome.verdict());
            self.report.count_error(&outcome);
        }

        self.auditor.check(self.fixtures, &self.model, answers).await?;
        Ok(succeeded)
    }

    /// The outcome on which the editions agree, and what their probes answer after it.
    async fn send(&mut self, action: &Action) -> Result<(Outcome, [Bytes; 2])> {
        self.model.counters.block += 1;
        agreed(join!(
            action.send(&self.fixtures[0], MAX_GAS),
            action.send(&self.fixtures[1], MAX_GAS)
        ))
    }

    /// The editions need different amounts of gas. Where `gas` is too little the action is sent again
    /// with plenty, so an edition that got by on it is held to the full outcome.
    async fn send_starved(
        &mut self,
        action: &Action,
        gas: u64,
        is_batch: bool,
    ) -> Result<(Outcome, [Bytes; 2])> {
        let send = async |fixture: &Fixture| {
            let (first, answer) = action.send(fixture, gas).await;
            let Some(data) = &first.revert else {
                fixture.steer("evm_mine", [(); 0]).await;
                return Ok(((first, answer), false));
            };
            let (second, answer) = action.send(fixture, MAX_GAS).await;
            let is_starved = data.is_empty() || data[..] == InsufficientGas::SELECTOR;
            let is_explained = !is_batch || is_starved || first.revert == second.revert;
            ensure!(is_explained, "with {gas} gas, {} gave {}", fixture.edition(), first.verdict());
            let was_starved = second.revert.is_none();
            Ok(((second, answer), was_starved))
        };
        self.model.counters.block += 2;
        let (first, second) = join!(send(&self.fixtures[0]), send(&self.fixtures[1]));
        let (first, second) = (first?, second?);
        self.report.starved += u64::from(first.1 || second.1);
        agreed((first.0, second.0)).with_context(|| format!("after a try with {gas} gas"))
    }

    fn record(&mut self, sender: Address, call: &IFairTraDEXCalls, events: &[Event]) -> Result<()> {
        let Model { instance, counters, accounts } = &mut self.model;
        for event in events {
            self.report.count_event(event, &counters.state(), &instance.params);
            let booked =
                counters.record(sender, event).and_then(|()| accounts.record(sender, call, event));
            booked.with_context(|| format!("{event:?}"))?;
            self.players.observe(event);
        }
        Ok(())
    }
}

fn is_signed_batch(call: &IFairTraDEXCalls) -> bool {
    matches!(call, IFairTraDEXCalls::revealOrders(_) | IFairTraDEXCalls::revealMarkets(_))
}

fn agreed(sent: (Sent, Sent)) -> Result<(Outcome, [Bytes; 2])> {
    let ((a, a_answer), (b, b_answer)) = sent;
    ensure!(a.revert == b.revert, "the results differ: {} and {}", a.verdict(), b.verdict());
    ensure!(a.logs == b.logs, "the logs differ: {:?} and {:?}", a.logs, b.logs);
    Ok((a, [a_answer, b_answer]))
}
