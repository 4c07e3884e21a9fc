//! A trader's parts, and what all its steps share.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use alloy::primitives::U256;
use anyhow::{Context, Result, ensure};
use fairtradex_circuits::Prover;
use fairtradex_protocol::abi::Spend;
use tokio::sync::OnceCell;

use super::prover::ProverSource;
use super::step::OrderStep;
use crate::chain::Sender;
use crate::error::Error;
use crate::exchange::{Exchange, View};
use crate::platform::{self, ThreadSafe};
use crate::relayer::{RelayerError, RemoteRelayer, Routes};
use crate::wallet::Wallet;

/// What has kept an order from being committed.
#[derive(Clone, Default)]
pub(super) struct Setbacks {
    /// For each relayer that was offered it, by its name: that relayer if it took the commit, or else why
    /// it did not.
    pub relayers: BTreeMap<String, Result<RemoteRelayer, RelayerError>>,
    /// What stopped the last try, if that was no relayer's doing.
    pub obstacle: Option<Obstacle>,
}

#[derive(Clone)]
pub(super) enum Obstacle {
    Check(Error),
    Other(String),
}

trait Observer: Fn(u32, &OrderStep) + ThreadSafe {}
impl<F: Fn(u32, &OrderStep) + ThreadSafe> Observer for F {}

/// Trades for one wallet, from one account.
#[derive(Clone)]
pub struct Trader {
    pub(super) exchange: Exchange,
    pub(super) wallet: Wallet,
    pub(super) owner: Sender,
    pub(super) routes: Routes,
    pub(super) submitter: Option<Sender>,
    pub(super) confirmations: u64,
    prover_source: Arc<dyn ProverSource>,
    prover: Arc<OnceCell<Arc<Prover>>>,
    /// By note, for orders that are not committed.
    setbacks: Arc<Mutex<HashMap<u32, Setbacks>>>,
    observer: Option<Arc<dyn Observer>>,
    /// The step last reported for each unfinished order.
    steps: Arc<Mutex<HashMap<u32, OrderStep>>>,
    /// The notes of the orders that may do a keeper's work. With no set, all may.
    pub(super) keeping_allowed: Option<Arc<Mutex<HashSet<u32>>>>,
    /// Held while the owner registers or reveals, so that two of its own leaves do not compete for a nonce.
    pub(super) owner_turn: Arc<tokio::sync::Mutex<()>>,
}

impl Trader {
    /// `owner` funds, reveals and is paid. The prover's key is checked before a note is made or spent;
    /// revealing needs no proof, so it works without the right key.
    pub fn new(exchange: Exchange, wallet: Wallet, owner: Sender, prover: Arc<Prover>) -> Self {
        Self::with_prover_source(exchange, wallet, owner, prover)
    }

    /// As [`new`](Self::new), with a prover that is loaded only when it is first needed.
    pub fn with_prover_source(
        exchange: Exchange,
        wallet: Wallet,
        owner: Sender,
        source: impl ProverSource + 'static,
    ) -> Self {
        Self {
            exchange,
            wallet,
            owner,
            prover_source: Arc::new(source),
            prover: Arc::default(),
            setbacks: Arc::default(),
            observer: None,
            steps: Arc::default(),
            keeping_allowed: None,
            owner_turn: Arc::default(),
            routes: Routes::default(),
            submitter: None,
            confirmations: 1,
        }
    }

    /// Commits and withdraws through these relayers.
    #[must_use]
    pub fn with_routes(self, routes: Routes) -> Self {
        Self { routes, ..self }
    }

    /// Sends from `submitter` when no relayer serves.
    ///
    /// # Errors
    /// If it is the owner, whose address would then be on the commit.
    pub fn with_submitter(self, submitter: Sender) -> Result<Self> {
        ensure!(submitter.address() != self.owner.address(), Error::SubmitterIsOwner);
        Ok(Self { submitter: Some(submitter), ..self })
    }

    /// Relies on a block only once it has this many confirmations, itself included.
    #[must_use]
    pub fn with_confirmations(self, confirmations: u64) -> Self {
        Self { confirmations, ..self }
    }

    /// Tells `observer` each new step of an order, with the index of the order's note.
    #[must_use]
    pub fn with_observer(self, observer: impl Fn(u32, &OrderStep) + ThreadSafe + 'static) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// The exchange that it trades on.
    pub fn exchange(&self) -> &Exchange {
        &self.exchange
    }

    /// Its wallet.
    pub fn wallet(&self) -> &Wallet {
        &self.wallet
    }

    /// The account that funds, reveals and is paid.
    pub fn owner(&self) -> &Sender {
        &self.owner
    }

    /// The prover, if its key is the exchange's.
    pub(super) async fn prover(&self) -> Result<Arc<Prover>> {
        let prover = self.prover.get_or_try_init(|| self.prover_source.load()).await?;
        self.exchange.check_key(prover.verifying_key()).map(|()| prover.clone())
    }

    /// A client for each of `routes`, on the exchange's clock. Through Tor, each note has its own circuits.
    pub(super) fn relayers(&self, routes: &Routes, note: u32) -> Result<Vec<RemoteRelayer>> {
        let relayers = routes.open_for(self.wallet.keys().note(note).serial().into())?.into_iter();
        Ok(relayers.map(|relayer| relayer.with_clock(self.exchange.clock().clone())).collect())
    }

    /// A copy for one order, whose submitter shares no connection with the owner or another order. If none
    /// can be opened it has no submitter.
    pub(super) fn isolated(&self) -> Self {
        let submitter = self.submitter.as_ref().map(Sender::isolated).transpose();
        let submitter = submitter.inspect_err(|error| self.exchange.progress().warn_of(error));
        Self { submitter: submitter.unwrap_or_default(), ..self.clone() }
    }

    pub(super) fn setbacks(&self) -> MutexGuard<'_, HashMap<u32, Setbacks>> {
        self.setbacks.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn note_obstacle(&self, note: u32, error: &anyhow::Error) {
        let other = || Obstacle::Other(self.exchange.progress().describe(error));
        let obstacle = error.downcast_ref().cloned().map_or_else(other, Obstacle::Check);
        self.setbacks().entry(note).or_default().obstacle = Some(obstacle);
    }

    /// Tells the observer, unless `step` is the one that it heard last.
    pub(super) fn report(&self, note: u32, step: OrderStep) {
        let Some(observer) = &self.observer else { return };
        let mut steps = self.steps.lock().unwrap_or_else(PoisonError::into_inner);
        let last = match step {
            OrderStep::Finished => steps.remove(&note),
            _ => steps.insert(note, step.clone()),
        };
        drop(steps);
        if last.as_ref() != Some(&step) {
            observer(note, &step);
        }
    }

    /// Proves that a note is under the newest checkpoint, once that root has been checked.
    pub(super) async fn prove(
        &self,
        view: &View,
        note: u32,
        binding: U256,
        expiry: u64,
    ) -> Result<Spend> {
        let prover = self.prover().await?;
        let position = self.position(view, note)?;
        let path = view.ledger.path(position)?.context("the note is not in a checkpoint yet")?;
        let (note, root) = (self.wallet.keys().note(note), path.root);
        let serial = note.serial();
        let proof = platform::compute(move || prover.prove(&note, &path, binding)).await??;
        Ok(Spend { proof: proof.0, root, serial, expiry })
    }

    pub(super) fn position(&self, view: &View, note: u32) -> Result<usize> {
        let position = self.wallet.positions(&view.ledger).get(&note).copied();
        position
            .context("the note is not on the chain, as after a reorg or a restart of a local chain")
    }

    /// The account for steps that come before a commit, which could link the owner's address to it: the
    /// submitter if there is one, and otherwise the owner.
    pub(super) fn submitter_or_owner(&self) -> &Sender {
        self.submitter.as_ref().unwrap_or(&self.owner)
    }
}
