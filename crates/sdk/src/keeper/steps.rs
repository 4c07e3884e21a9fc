//! Sending the step that is due.

use std::convert::Infallible;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use alloy::primitives::B256;
use alloy::rpc::types::TransactionReceipt;
use anyhow::{Context, Result, bail};
use fairtradex_protocol::abi::{IFairTraDEX as abi, Phase, Revert};

use super::duty::Duty;
use super::keepalive::keep_alive;
use super::revealer::{Pace, Revealer};
use crate::chain::{Call, ChainError, Sender};
use crate::error::Error;
use crate::exchange::{Exchange, View};
use crate::progress::{Fields, Progress};
use crate::version::Version;

/// Entries paid in one transaction. If every transfer burned its whole allowance, 32 entries would
/// still fit in 16M gas, and a keeper falls back to that many when more do not fit.
const CHUNKS: [u32; 2] = [256, 32];
const KEEPALIVE_CHECK: Duration = Duration::from_secs(3600);
/// How soon a stopped program is activated. The wait doubles with each try, since one that fails costs gas.
const FIRST_REACTIVATION: Duration = Duration::from_secs(2);
const KEPT_OPEN: &str = "could not reveal the envelopes, so the round was not closed";

/// Transactions that were sent, each with what it was for.
type Steps = Vec<(Duty, B256)>;

/// Checkpoints, opens envelopes, posts last calls, closes, resolves and pays out.
#[derive(Clone)]
pub struct Keeper {
    pub(super) exchange: Exchange,
    sender: Sender,
    /// When it last made a block because the head was not the sequencer's.
    made_block: Arc<Mutex<Option<Duration>>>,
    /// What it knows of the envelopes of the round that is revealing.
    revealer: Arc<tokio::sync::Mutex<Option<Revealer>>>,
}

impl Keeper {
    /// A keeper that sends as `sender`, which also gets the fees.
    pub fn new(exchange: Exchange, sender: Sender) -> Self {
        Self { exchange, sender, made_block: Arc::default(), revealer: Arc::default() }
    }

    /// Does what is due, for ever, and tells `done` of each transaction. Checkpoints are unpaid, so
    /// it makes at most one each `checkpoint_interval`.
    pub async fn run(
        &self,
        checkpoint_interval: Duration,
        done: impl Fn(Duty, B256),
    ) -> Infallible {
        let older = |last: Option<Duration>, age| {
            last.is_none_or(|last| self.exchange.clock().since(last) >= age)
        };
        let (mut checkpointed, mut checked_life) = (None, None);
        let (mut is_stopped, mut reactivation) = (false, FIRST_REACTIVATION);
        loop {
            if older(checked_life, if is_stopped { reactivation } else { KEEPALIVE_CHECK }) {
                reactivation = if is_stopped {
                    KEEPALIVE_CHECK.min(2 * reactivation)
                } else {
                    FIRST_REACTIVATION
                };
                checked_life = Some(self.exchange.clock().now());
                let (deployment, progress) = (self.exchange.deployment(), self.exchange.progress());
                if let Err(error) = keep_alive(deployment, &self.sender, progress).await {
                    progress.about(Fields::default().step("keep_alive")).warn_of(&error);
                }
            }
            let mut tried = Fields::default();
            let step = self
                .step(older(checkpointed, checkpoint_interval), Pace::TakingTurns, &mut tried)
                .await;
            is_stopped = matches!(
                step.as_ref().err().and_then(|error| error.downcast_ref()),
                Some(Error::ProgramExpired { .. } | Error::ProgramNeedsUpgrade { .. })
            );
            match step {
                Ok(steps) if steps.is_empty() => {}
                Ok(steps) => {
                    for (duty, transaction) in steps {
                        if duty == Duty::Checkpoint {
                            checkpointed = Some(self.exchange.clock().now());
                        }
                        done(duty, transaction);
                    }
                    continue;
                }
                Err(error) => self.exchange.progress().about(tried).warn_of(&error),
            }
            self.exchange.pause().await;
        }
    }

    /// Does everything that is due now, and returns what that was.
    pub async fn catch_up(&self) -> Result<Vec<(Duty, B256)>> {
        let mut done = Vec::new();
        loop {
            let steps = self.step(true, Pace::AtOnce, &mut Fields::default()).await?;
            if steps.is_empty() {
                return Ok(done);
            }
            done.extend(steps);
        }
    }

    /// Makes a block if this machine's clock says that a window has ended and the chain is too quiet to
    /// show it. [`run`](Self::run) notices that by itself, but a keeper that runs once needs this.
    pub async fn wake_chain(&self) -> Result<Option<(Duty, B256)>> {
        let view = self.exchange.sync().await?;
        let ended = view.window_end().is_some_and(|end| view.time_likely() > end);
        if !ended || Duty::of_round(&view, self.exchange.params()).is_some() {
            return Ok(None);
        }
        Ok(self.perform(Duty::MakeBlock, &view).await?.map(|hash| (Duty::MakeBlock, hash)))
    }

    /// Takes the step that is due, if one is. It names that step in `tried`, for the report of a failure.
    async fn step(&self, may_checkpoint: bool, pace: Pace, tried: &mut Fields) -> Result<Steps> {
        let view = self.exchange.sync().await?;
        self.exchange.progress().about(view.fields()).waiting(view.to_string());
        let due = Duty::of_round(&view, self.exchange.params())
            .or_else(|| Duty::checkpoint(&view).filter(|_| may_checkpoint));
        if due != Some(Duty::Close) {
            *tried = view.fields().step(Duty::RevealEnvelopes.name());
            match self.reveal_envelopes(&view, Some(pace)).await {
                Ok(steps) if steps.is_empty() => {}
                // The last call forfeits nothing, so it need not wait for the envelopes.
                Err(error) if due.is_some() => {
                    self.exchange.progress().about(*tried).warn_of(&error)
                }
                steps => return steps,
            }
        }
        let Some(duty) = due else { return Ok(Vec::new()) };
        *tried = view.fields().step(duty.name());
        self.take(duty, &view).await
    }

    /// Takes one step, and returns its last transaction. Returns none if someone else was quicker, or if the
    /// step has to wait for a block of the sequencer's.
    ///
    /// Before [`Duty::Close`] it reveals every envelope that it can, which may itself close the round.
    pub async fn perform(&self, duty: Duty, view: &View) -> Result<Option<B256>> {
        Ok(self.take(duty, view).await?.last().map(|&(_, transaction)| transaction))
    }

    async fn take(&self, duty: Duty, view: &View) -> Result<Steps> {
        let mut steps = match duty {
            Duty::RevealEnvelopes => return self.reveal_envelopes(view, Some(Pace::AtOnce)).await,
            Duty::Close => self.reveal_envelopes(view, None).await.context(KEPT_OPEN)?,
            _ => Vec::new(),
        };
        steps.extend(self.send(duty, view).await?.map(|transaction| (duty, transaction)));
        Ok(steps)
    }

    /// Sends one batch at the given pace, or with none makes the last try before the close.
    pub(super) async fn reveal_envelopes(&self, view: &View, pace: Option<Pace>) -> Result<Steps> {
        let mut kept = self.revealer.lock().await;
        if view.state.phase != Phase::Reveal || self.exchange.version() < Version::V2 {
            *kept = None;
            return Ok(Vec::new());
        }
        let revealer = match kept.take().filter(|revealer| revealer.serves(view)) {
            Some(revealer) => kept.insert(revealer),
            None => kept.insert(Revealer::new(&self.exchange, &self.sender, view)?),
        };
        let transactions = match pace {
            Some(pace) => revealer.step(view, pace).await?,
            None => revealer.finish(view).await?,
        };
        if let Some(&last) = transactions.last() {
            let receipt = self.exchange.chain().receipt(last).await?;
            self.await_head(receipt.and_then(|it| it.block_number).unwrap_or(0)).await?;
        }
        Ok(transactions.into_iter().map(|hash| (Duty::RevealEnvelopes, hash)).collect())
    }

    /// Sends the one transaction that `duty` takes.
    async fn send(&self, duty: Duty, view: &View) -> Result<Option<B256>> {
        let [usual, safe] = CHUNKS;
        let call = self.call(duty, view, usual)?;
        let mut sent = self.sender.send_repeatable(call.clone()).await;
        let pays = matches!(duty, Duty::PayOrders | Duty::PayMarkets);
        if pays && sent.as_ref().is_err_and(ChainError::may_be_out_of_gas) {
            sent = self.sender.send_repeatable(self.call(duty, view, safe)?).await;
        }
        if needs_sequencer_block(&sent) {
            self.leave_delayed_block(view).await.context("could not make a block")?;
            sent = self.sender.send_repeatable(call).await;
        }
        if needs_sequencer_block(&sent) {
            let progress = self.exchange.progress().about(view.fields().step(duty.name()));
            progress.warn(format!("cannot {duty} until the sequencer makes a block"));
            return Ok(None);
        }
        match sent {
            Ok(receipt) => {
                self.about(duty, view, &receipt).step(format!("sent a transaction to {duty}"));
                self.await_head(receipt.block_number.unwrap_or(0)).await?;
                Ok(Some(receipt.transaction_hash))
            }
            Err(error) if error.revert().is_some() && self.has_moved_on(view).await? => Ok(None),
            Err(error) => Err(error).with_context(|| format!("could not {duty}")),
        }
    }

    /// Nitro simulates a transaction with the coinbase of the newest block. After a delayed message that
    /// is not the sequencer's, so the last call and the close fail in simulation until another block
    /// comes, which on a quiet chain is never. Any transaction sent to the sequencer makes one.
    async fn leave_delayed_block(&self, view: &View) -> Result<(), ChainError> {
        self.exchange.pause().await;
        if self.exchange.chain().head().await? != view.head || !self.may_make_block() {
            return Ok(());
        }
        self.exchange.progress().step("the newest block is a delayed message's; making another");
        let receipt = self.sender.send_repeatable(self.empty_call()).await?;
        self.about(Duty::MakeBlock, view, &receipt).step("made a block");
        self.await_head(receipt.block_number.unwrap_or(0)).await
    }

    /// Allows one block in each failover timeout, so that blocks which do not help cost little gas.
    fn may_make_block(&self) -> bool {
        let mut made = self.made_block.lock().unwrap_or_else(PoisonError::into_inner);
        let due = made.is_none_or(|made| {
            self.exchange.clock().since(made) >= self.exchange.failover_timeout()
        });
        if due {
            *made = Some(self.exchange.clock().now());
        }
        due
    }

    fn about(&self, duty: Duty, view: &View, receipt: &TransactionReceipt) -> Progress {
        let fields = view.fields().step(duty.name()).transaction(receipt.transaction_hash);
        self.exchange.progress().about(fields)
    }

    fn empty_call(&self) -> Call {
        Call::pay(self.sender.address(), Default::default())
    }

    /// Waits for the node to show block `number`. Until it does, the same step looks due, and sending it
    /// again would waste gas.
    async fn await_head(&self, number: u64) -> Result<(), ChainError> {
        let started = self.exchange.clock().now();
        while self.exchange.chain().head().await?.number < number
            && self.exchange.clock().since(started) < 4 * self.exchange.failover_timeout()
        {
            self.exchange.pause().await;
        }
        Ok(())
    }

    async fn has_moved_on(&self, view: &View) -> Result<bool, ChainError> {
        let address = self.exchange.deployment().address;
        Ok(self.exchange.chain().read(address, abi::stateCall {}).await? != view.state)
    }

    fn call(&self, duty: Duty, view: &View, chunk: u32) -> Result<Call> {
        let (exchange, round) = (&self.exchange, view.state.round);
        let record =
            || view.ledger.borrow_round(round).context("the round is missing from the logs");
        Ok(match duty {
            Duty::MakeBlock => self.empty_call(),
            Duty::RevealEnvelopes => bail!("envelopes are revealed in batches, not by one call"),
            Duty::Checkpoint => exchange.call(abi::checkpointCall {}),
            Duty::PostLastCall => exchange.call(abi::postLastCallCall { round }),
            Duty::Close => exchange.call(abi::closeCall { round }),
            Duty::Resolve => {
                let record = record()?;
                let proposal =
                    record.clear_under(exchange.rule(), exchange.scale().tick())?.proposal();
                let (_, orders) = record.packed_orders(0..record.orders.len())?;
                let price = proposal.price.map_or(0, |price| price.ticks());
                exchange.call(abi::resolveCall {
                    round,
                    price,
                    cutoff: proposal.cutoff.ticks(),
                    orders,
                })
            }
            Duty::PayOrders => {
                let unpaid = view.state.ordersUnpaid;
                let run = unpaid.saturating_sub(chunk) as usize..unpaid as usize;
                let (previous, orders) = record()?.packed_orders(run)?;
                exchange.call(abi::settleOrdersCall { round, previous, orders })
            }
            Duty::PayMarkets => exchange.call(abi::settleMarketsCall { round, count: chunk }),
        })
    }
}

fn needs_sequencer_block(sent: &Result<TransactionReceipt, ChainError>) -> bool {
    sent.as_ref().is_err_and(|error| matches!(error.revert(), Some(Revert::NotSequencerBlock(_))))
}
