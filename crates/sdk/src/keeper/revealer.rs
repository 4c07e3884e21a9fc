//! Revealing what one round's envelopes hold. All of this is in memory: a keeper that restarts reads the
//! logs again.

use std::collections::HashMap;
use std::time::Duration;

use alloy::primitives::B256;
use anyhow::{Result, anyhow};
use fairtradex_protocol::abi::IFairTraDEX::RevealSkipReason;
use fairtradex_protocol::abi::{Revert, State};
use futures::future::join_all;
use rand::Rng;
use rand::seq::SliceRandom;

use super::duty::Duty;
use super::opener::{Opener, Sealed};
use crate::beacon::{BeaconClient, BeaconError};
use crate::chain::{ChainError, Sender};
use crate::error::Error;
use crate::exchange::{Exchange, View};
use crate::progress::{Fields, Progress};
use crate::reveal::{
    BatchSender, EnvelopeLog, Presence, SignedReveal, Subject, Submission, Unrevealed, simulate,
};

/// How many reveals are sent between two looks at the chain. Nearly as many as one transaction holds.
const BATCH: usize = 192;
const SIMULATIONS_AT_ONCE: usize = 8;
/// The least time between two readings of the logs while a keeper only waits. A reading takes three
/// requests, which with the polling stays under one a second.
const READ_INTERVAL: Duration = Duration::from_secs(20);
/// A round is closed all the same once the last try has reverted this often.
const MAX_REVERTED_LAST_TRIES: u32 = 3;

/// Whether a keeper first gives others a chance to send the same reveals.
#[derive(Clone, Copy, PartialEq)]
pub enum Pace {
    AtOnce,
    TakingTurns,
}

pub struct Revealer {
    exchange: Exchange,
    batches: BatchSender,
    /// The state that it began in.
    state: State,
    opener: Opener,
    opened: HashMap<Subject, Opened>,
    read_at: Option<Duration>,
    /// Whether its last batch met no other keeper's, so that it sends the next without waiting.
    has_turn: bool,
    /// When the last try before the close ended, and how often it has reverted.
    last_try: Option<Duration>,
    reverted_last_tries: u32,
}

/// A reveal that matches a commit, and that its owner signed.
struct Opened {
    reveal: SignedReveal,
    /// When it was opened.
    since: Duration,
    /// It is left alone until then, except just before the close.
    not_before: Duration,
    /// How often the exchange has skipped it. A batch that reverted skipped nothing.
    attempts: u32,
}

impl Revealer {
    /// For `view`'s round, which must be in its reveal phase.
    pub fn new(exchange: &Exchange, sender: &Sender, view: &View) -> Result<Self> {
        Ok(Self {
            exchange: exchange.clone(),
            batches: BatchSender::new(exchange.clone(), sender.clone())?,
            state: view.state.clone(),
            opener: Opener::new(view.state.round),
            opened: HashMap::new(),
            read_at: None,
            has_turn: false,
            last_try: None,
            reverted_last_tries: 0,
        })
    }

    /// Whether `view` shows the round that it began with. A reorg can give that round other commits.
    pub fn serves(&self, view: &View) -> bool {
        let key = |it: &State| (it.round, it.commitEnd, it.orderCommits, it.marketCommits);
        key(&self.state) == key(&view.state)
    }

    /// Whether `view`'s round is late enough for any of this client's envelopes to be open.
    pub fn is_time(exchange: &Exchange, view: &View) -> bool {
        Self::is_time_for(Presence::Leaves, exchange, view)
    }

    /// Whether the beacon of those who made this choice is due.
    pub fn is_time_for(presence: Presence, exchange: &Exchange, view: &View) -> bool {
        exchange.beacon().map(BeaconClient::network).is_some_and(|network| {
            let window = exchange.params().revealWindow;
            let round = presence.beacon_round(network, view.state.commitEnd, window);
            network.time_of(round) <= view.time_likely()
        })
    }

    /// Opens what can be opened, and sends at most one batch of first attempts. Returns the transactions.
    pub async fn step(&mut self, view: &View, pace: Pace) -> Result<Vec<B256>> {
        let exchange = self.exchange.clone();
        let Some(client) = exchange.beacon().filter(|_| Self::is_time(&exchange, view)) else {
            return Ok(Vec::new());
        };
        let is_recent = |at| exchange.clock().since(at) < READ_INTERVAL;
        if pace == Pace::AtOnce || !self.read_at.is_some_and(is_recent) {
            self.read_at = Some(exchange.clock().now());
            self.opener.log.update(&exchange, view).await?;
        }

        let unrevealed = self.unrevealed(view);
        let (usual, others) = self.opener.due(&exchange, client.network(), view, &unrevealed);
        // A keeper that keeps running opens one more group in each step, so that junk never holds up a
        // usual beacon for long.
        let most = if pace == Pace::AtOnce { others.len() } else { 1 };
        for sealed in std::iter::once(&usual).chain(&others[..most.min(others.len())]) {
            let fetched = self.open(client, sealed, &unrevealed).await?;
            if let Err(error @ BeaconError::Unavailable { .. }) = &fetched {
                self.progress().warn_of(&error.clone().into());
            }
            let mut waiting = self.waiting(&unrevealed, false);
            let batch = self.next_batch(&mut waiting).await?;
            if !batch.is_empty() {
                if pace == Pace::TakingTurns && !self.has_turn {
                    self.await_turn(view).await?;
                }
                return self.submit(batch).await;
            }
            if fetched.is_err() {
                break;
            }
        }
        self.has_turn = false;
        Ok(Vec::new())
    }

    /// The last try before the close: it reads every log again, asks for every beacon again, and sends
    /// every reveal that would now take effect. With drand down it warns, and the round can be closed.
    ///
    /// # Errors
    /// If a reveal that could be sent may not have been. The round must then stay open.
    pub async fn finish(&mut self, view: &View) -> Result<Vec<B256>> {
        let (clock, timeout) = (self.exchange.clock().clone(), self.exchange.failover_timeout());
        if self.reverted_last_tries >= MAX_REVERTED_LAST_TRIES
            || self.last_try.is_some_and(|at| clock.since(at) < timeout)
        {
            return Ok(Vec::new());
        }
        let sent = self.try_everything(view).await;
        match sent.as_ref().map_err(anyhow::Error::downcast_ref) {
            Ok(_) => self.last_try = Some(clock.now()),
            Err(Some(ChainError::Reverted(_) | ChainError::Failed(_))) => {
                self.reverted_last_tries += 1;
            }
            Err(_) => {}
        }
        sent
    }

    async fn try_everything(&mut self, view: &View) -> Result<Vec<B256>> {
        let (exchange, unrevealed) = (self.exchange.clone(), self.unrevealed(view));
        self.opener.log = EnvelopeLog::new(view.state.round);
        self.opener.log.update(&exchange, view).await?;
        let Some(client) = exchange.beacon() else {
            if !self.opener.sealed(&unrevealed).is_empty() {
                self.progress().warn(
                    "closing a round with unopened envelopes, since the deployment file names no beacon; get the file from its deployer",
                );
            }
            return Ok(Vec::new());
        };

        self.opener.forget_failures();
        let (usual, others) = self.opener.due(&exchange, client.network(), view, &unrevealed);
        let mut failure = self.open(client, &usual, &unrevealed).await?.err();
        for sealed in &others {
            if let Err(error) = self.open(client, sealed, &unrevealed).await? {
                failure.get_or_insert(error);
                break;
            }
        }
        if let Some(error) = failure {
            let error = anyhow!(error).context("closing a round with unopened envelopes");
            self.progress().warn_of(&error);
        }

        let (mut waiting, mut transactions) = (self.waiting(&unrevealed, true), Vec::new());
        while !waiting.is_empty() {
            let batch = self.next_batch(&mut waiting).await?;
            transactions.extend(self.submit(batch).await?);
        }
        Ok(transactions)
    }

    /// The inner result says whether any beacon could be fetched.
    async fn open(
        &mut self,
        client: &BeaconClient,
        sealed: &Sealed,
        unrevealed: &Unrevealed,
    ) -> Result<Result<(), BeaconError>> {
        let fetched = self.opener.fetch(&self.exchange, client, sealed).await;
        let (domain, now) = (self.exchange.deployment().domain(), self.exchange.clock().now());
        for reveal in self.opener.open(domain, client.network(), sealed, unrevealed).await? {
            let subject = reveal.subject();
            let opened = Opened { reveal, since: now, not_before: now, attempts: 0 };
            self.opened.entry(subject).or_insert(opened);
        }
        Ok(fetched)
    }

    /// The reveals that may be sent now, last first. They are shuffled, so that two keepers who do send
    /// at once overlap little. Those that have waited without success come after the new ones.
    fn waiting(&self, unrevealed: &Unrevealed, is_last_try: bool) -> Vec<Subject> {
        let now = self.exchange.clock().now();
        let is_due = |it: &Opened| match is_last_try {
            true => it.attempts < 2,
            false => it.attempts == 0 && it.not_before <= now,
        };
        let due =
            self.opened.iter().filter(|(subject, it)| unrevealed.contains(**subject) && is_due(it));
        let mut waiting: Vec<_> = due.map(|(subject, _)| *subject).collect();
        waiting.shuffle(&mut rand::thread_rng());
        waiting
            .sort_by_key(|subject| self.opened[subject].not_before == self.opened[subject].since);
        waiting
    }

    /// Takes reveals off the end of `waiting` until a batch of them simulates well.
    async fn next_batch(&mut self, waiting: &mut Vec<Subject>) -> Result<Vec<Subject>> {
        let mut batch = Vec::new();
        while batch.len() < BATCH && !waiting.is_empty() {
            let count = SIMULATIONS_AT_ONCE.min(BATCH - batch.len());
            let group = waiting.split_off(waiting.len().saturating_sub(count));
            let simulations: Vec<_> =
                group.iter().map(|it| simulate(&self.exchange, &self.opened[it].reveal)).collect();
            let results = join_all(simulations).await;
            for (subject, result) in group.into_iter().zip(results) {
                match result {
                    Ok(Some(_)) => self.postpone(subject),
                    Err(error @ ChainError::Unreachable { .. }) => return Err(error.into()),
                    // A node that cannot say is no reason to let an escrow be forfeited.
                    Ok(None) | Err(_) => batch.push(subject),
                }
            }
        }
        Ok(batch)
    }

    /// Each wait is as long as all the earlier ones, so that a reveal that never works costs few requests.
    fn postpone(&mut self, subject: Subject) {
        let (now, least) = (self.exchange.clock().now(), self.exchange.failover_timeout());
        if let Some(opened) = self.opened.get_mut(&subject) {
            opened.not_before = now + least.max(now.saturating_sub(opened.since));
        }
    }

    /// Every keeper learns of a beacon at the same moment. So each waits a random time, and waits again
    /// if another has revealed something meanwhile, for at most a quarter of the reveal window.
    async fn await_turn(&self, view: &View) -> Result<()> {
        let (exchange, started) = (&self.exchange, self.exchange.clock().now());
        let window = Duration::from_secs(exchange.params().revealWindow.into());
        let spread = (exchange.failover_timeout() / 2).min(window / 16);
        let left = |view: &View| {
            let unrevealed = self.unrevealed(view);
            self.opened.keys().filter(|subject| unrevealed.contains(**subject)).count()
        };
        let (mut before, mut least) = (left(view), Duration::ZERO);
        loop {
            let wait = rand::thread_rng().gen_range(least..=least + spread);
            exchange.clock().sleep(wait).await;
            let after = left(&exchange.sync().await?);
            if after == before || after == 0 || exchange.clock().since(started) >= window / 4 {
                return Ok(());
            }
            (before, least) = (after, spread);
        }
    }

    /// Sends those of `batch` that are still unrevealed.
    async fn submit(&mut self, mut batch: Vec<Subject>) -> Result<Vec<B256>> {
        let unrevealed = self.unrevealed(&self.exchange.sync().await?);
        batch.retain(|&subject| unrevealed.contains(subject));
        let (mut orders, mut markets) = (Vec::new(), Vec::new());
        for &subject in &batch {
            match self.opened[&subject].reveal.clone() {
                SignedReveal::Order(order) => orders.push(order),
                SignedReveal::Market(market) => markets.push(market),
            }
            // One that lands is sent again only if a reorg undoes it, and one that fails not at once.
            self.postpone(subject);
        }
        let (of_orders, of_markets): (Vec<_>, Vec<_>) =
            batch.iter().partition(|subject| matches!(subject, Subject::Order(_)));

        self.has_turn = !batch.is_empty();
        let sent = self.batches.reveal_markets(self.state.round, &markets).await;
        let mut transactions = self.record(&of_markets, sent)?;
        let sent = self.batches.reveal_orders(self.state.round, &orders).await;
        transactions.extend(self.record(&of_orders, sent)?);
        Ok(transactions)
    }

    fn record(&mut self, subjects: &[Subject], sent: Result<Submission>) -> Result<Vec<B256>> {
        let Submission { transactions, skipped } = match sent {
            Ok(submission) => submission,
            Err(error) => {
                self.has_turn = false;
                return if round_is_over(&error) { Ok(Vec::new()) } else { Err(error) };
            }
        };
        for &(at, reason) in &skipped {
            self.has_turn &= reason != RevealSkipReason::NoSuchCommit;
            if let Some(opened) = subjects.get(at).and_then(|it| self.opened.get_mut(it)) {
                opened.attempts += 1;
            }
        }
        if let Some(&last) = transactions.last() {
            let (sent, landed) = (subjects.len(), subjects.len().saturating_sub(skipped.len()));
            let mut fields = self.fields().transaction(last);
            (fields.jobs, fields.landed) = (Some(sent), Some(landed));
            let progress = self.exchange.progress().about(fields);
            progress.step(format!("revealed {landed} of {sent} from their envelopes"));
        }
        Ok(transactions)
    }

    /// Nothing, if `view` is of another round.
    fn unrevealed(&self, view: &View) -> Unrevealed {
        let domain = self.exchange.deployment().domain();
        if self.serves(view) { Unrevealed::of(domain, view) } else { Unrevealed::none(domain) }
    }

    fn fields(&self) -> Fields {
        Fields::of_round(self.state.round).step(Duty::RevealEnvelopes.name())
    }

    fn progress(&self) -> Progress {
        self.exchange.progress().about(self.fields())
    }
}

/// Whether a batch failed only because someone else made the round's last reveal first.
fn round_is_over(error: &anyhow::Error) -> bool {
    let revert = error.downcast_ref().and_then(ChainError::revert);
    matches!(error.downcast_ref(), Some(Error::NotRevealing { .. }))
        || matches!(revert, Some(Revert::WrongPhase(_) | Revert::WrongRound(_)))
}
