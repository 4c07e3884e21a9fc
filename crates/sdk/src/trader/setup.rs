//! A trader's parts, and what all its steps share.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use alloy::primitives::U256;
use anyhow::{Context, Result, ensure};
use fairtradex_circuits::Prover;
use fairtradex_protocol::abi::Spend;
use tokio::sync::OnceCell;

use super::prover::ProverSource;
use crate::chain::Sender;
use crate::error::Error;
use crate::exchange::{Exchange, View};
use crate::platform;
use crate::relayer::{RelayerError, RemoteRelayer, Routes};
use crate::wallet::Wallet;

/// For each relayer that was offered an order, by its name: that relayer if it took the commit, or else
/// why it did not.
pub(super) type RelayerAnswers = BTreeMap<String, Result<RemoteRelayer, RelayerError>>;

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
    relayer_answers: Arc<Mutex<HashMap<u32, RelayerAnswers>>>,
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
            relayer_answers: Arc::default(),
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

    /// A client for each of `routes`, on the exchange's clock.
    pub(super) fn relayers(&self, routes: &Routes) -> Result<Vec<RemoteRelayer>> {
        let relayers = routes.open()?.into_iter();
        Ok(relayers.map(|relayer| relayer.with_clock(self.exchange.clock().clone())).collect())
    }

    pub(super) fn relayer_answers(&self) -> MutexGuard<'_, HashMap<u32, RelayerAnswers>> {
        self.relayer_answers.lock().unwrap_or_else(PoisonError::into_inner)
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
        position.context("the note is not on the chain")
    }

    /// The account for steps that come before a commit, which could link the owner's address to it: the
    /// submitter if there is one, and otherwise the owner.
    pub(super) fn submitter_or_owner(&self) -> &Sender {
        self.submitter.as_ref().unwrap_or(&self.owner)
    }
}
