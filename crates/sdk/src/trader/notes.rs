//! Making notes, and taking their escrows back.

use alloy::primitives::{Address, U256};
use alloy::rpc::types::TransactionReceipt;
use alloy::sol_types::SolEvent;
use anyhow::{Context, Result, anyhow, bail, ensure};
use fairtradex_protocol::abi::IFairTraDEX::{
    NoteAdded, registerAndPrepayCall, registerCall, withdrawCall,
};
use fairtradex_protocol::abi::Spend;
use fairtradex_protocol::ledger::Spending;

use super::expiry;
use super::leaf::SentLeaf;
use super::setup::Trader;
use crate::chain::{ChainError, Sender};
use crate::error::Error;
use crate::exchange::View;
use crate::keeper::{Duty, FallbackKeeper};
use crate::relayer::api::WithdrawalRequest;
use crate::relayer::{RelayerError, RemoteRelayer};
use crate::token::Token;
use crate::transfers;
use crate::wallet::OwnNote;

/// How often a registration is made anew after other transactions of the account took its nonce.
const REGISTER_TRIES: u32 = 12;

impl Trader {
    /// Deposits an escrow behind a new note, and returns its place in the tree. It approves both tokens
    /// now, because an approval just before a commit would give away the owner and the side.
    ///
    /// # Errors
    /// After [`Error::NoteUnconfirmed`] or [`Error::NoteInDoubt`], list the notes before trying again.
    pub async fn register(&self) -> Result<usize> {
        self.deposit(None).await
    }

    /// As [`register`](Self::register), and adds `prepayment` to the owner's prepaid balance, which pays
    /// for signed reveals and their renewals. A top-up beside a commit would name its owner; this does not.
    ///
    /// # Errors
    /// On version 1, before anything is sent.
    pub async fn register_and_prepay(&self, prepayment: U256) -> Result<usize> {
        self.exchange.check_signed_reveals()?;
        self.deposit(Some(prepayment)).await
    }

    async fn deposit(&self, prepayment: Option<U256>) -> Result<usize> {
        let (exchange, owner) = (&self.exchange, self.owner.address());
        let (params, quote) = (exchange.params(), &exchange.deployment().quote);
        exchange.check_code().await?;
        self.prover().await?;
        quote
            .require(exchange.chain(), owner, U256::from(params.clientEscrow), "the escrow")
            .await?;
        let value = params.note_fees().saturating_add(prepayment.unwrap_or_default());
        let purpose = if prepayment.is_some() {
            "the note's fees and prepaid trades"
        } else {
            "the note's fees"
        };
        Token::native().require(exchange.chain(), owner, value, purpose).await?;
        exchange.approve(&self.owner).await.context("could not approve the tokens")?;

        let call = |leaf| match prepayment {
            Some(_) => exchange.call(registerAndPrepayCall { leaf }).with_value(value),
            None => exchange.call(registerCall { leaf }).with_value(value),
        };
        let _turn = self.owner_turn.lock().await;
        for _ in 0..REGISTER_TRIES {
            let SentLeaf { index, nonce, outcome } = self.send_new_leaf(&call).await?;
            let found = |view: &View| self.position(view, index).ok();
            match outcome {
                Ok(receipt) => {
                    let first = self.await_chain(found).await?.ok_or(Error::NoteUnconfirmed)?;
                    let position = self.position_added(&receipt).unwrap_or(first);
                    ensure!(position <= first, Error::LeafRepeated { position, first });
                    return Ok(first);
                }
                Err(cause @ ChainError::Displaced(_)) => {
                    let view = self.await_nonce(nonce).await?;
                    let view =
                        view.ok_or_else(|| anyhow!(cause).context(Error::NoteUnconfirmed))?;
                    if let Some(position) = found(&view) {
                        bail!(Error::NoteInDoubt { position });
                    }
                    // The nonce went to something else, so this transaction can never land.
                }
                Err(cause @ (ChainError::Unreachable { .. } | ChainError::Stuck(_))) => {
                    let position = self.await_chain(found).await.ok().flatten();
                    return position.ok_or_else(|| anyhow!(cause).context(Error::NoteUnconfirmed));
                }
                Err(error) => return Err(error).context("could not register"),
            }
        }
        Err(ChainError::Displaced(owner)).context("could not register")
    }

    fn position_added(&self, receipt: &TransactionReceipt) -> Option<usize> {
        let address = self.exchange.deployment().address;
        let mut logs = receipt.logs().iter().filter(|log| log.address() == address);
        logs.find_map(|log| NoteAdded::decode_log(&log.inner).ok()).map(|it| it.index as usize)
    }

    /// A view in which the owner's `nonce` is used, if one comes within twice the failover timeout.
    async fn await_nonce(&self, nonce: u64) -> Result<Option<View>> {
        let (exchange, started) = (&self.exchange, self.exchange.clock().now());
        while exchange.clock().since(started) <= 2 * exchange.failover_timeout() {
            let view = exchange.sync().await?;
            if exchange.chain().nonce_at(self.owner.address(), view.head.number).await? > nonce {
                return Ok(Some(view));
            }
            drop(view);
            exchange.pause().await;
        }
        Ok(None)
    }

    /// Waits until the leaf at `position` is in a checkpoint, and makes one if no keeper does.
    pub async fn await_checkpoint(&self, position: usize) -> Result<()> {
        let mut fallback_keeper =
            FallbackKeeper::new(self.exchange.clone(), self.submitter_or_owner().clone());
        loop {
            let view = self.exchange.sync().await?;
            if position < view.ledger.checkpointed_leaves() {
                return Ok(());
            }
            self.exchange.progress().waiting("waiting for a checkpoint");
            let made = fallback_keeper.watch(Some(Duty::Checkpoint), &view).await;
            drop(view);
            if let Err(error) = made {
                // Ours fails if a keeper's lands first.
                let is_in = |view: &View| position < view.ledger.checkpointed_leaves();
                return self.await_chain(|view| is_in(view).then_some(())).await?.ok_or(error);
            }
            self.exchange.pause().await;
        }
    }

    /// Spends `note` to send its escrow to `recipient`: through a relayer if one serves, else from the
    /// submitter. It goes from the owner's account only when neither was given, or the owner is the recipient.
    ///
    /// # Errors
    /// [`Error::NoteSpent`] if another copy of the wallet spends the note first, on anything else.
    pub async fn withdraw(&self, note: &OwnNote, recipient: Address) -> Result<()> {
        ensure!(note.is_free(), Error::NoteNotFree { position: note.position });
        transfers::check_withdrawal(&self.exchange, recipient).await?;
        self.await_checkpoint(note.position).await?;
        let sent = match Box::pin(self.send_withdrawal(note, recipient)).await {
            Ok(true) => return Ok(()),
            Ok(false) => Ok(()),
            Err(error) => Err(error),
        };
        let view = match self.sync_note(note.index).await {
            Ok(view) => view,
            Err(error) => return sent.and(Err(error.context("could not see what spent the note"))),
        };
        let spent_on = match view.ledger.spending(self.serial(note.index)) {
            Some(Spending::Withdrawn(it)) if it.recipient == recipient => return Ok(()),
            Some(Spending::Withdrawn(it)) => format!("a withdrawal to {}", it.recipient),
            Some(Spending::Committed(it)) => format!("an order in round {}", it.round),
            None => return sent.and(Err(anyhow!("a reorg undid the note's spending; try again"))),
        };
        bail!(Error::NoteSpent { position: note.position, spent_on })
    }

    /// Succeeds once the note is spent. Returns whether a receipt shows that this withdrawal spent it.
    async fn send_withdrawal(&self, note: &OwnNote, recipient: Address) -> Result<bool> {
        let serial = self.wallet.keys().note(note.index).serial();
        let spent = || self.await_chain(|view| view.ledger.is_spent(serial).then_some(()));

        let (relayers, mut failures) = (self.relayers(&self.routes, note.index)?, Vec::new());
        for relayer in &relayers {
            let error = match self.relay_withdrawal(note.index, recipient, relayer).await {
                Ok(()) if spent().await?.is_some() => return Ok(false),
                Ok(()) => relayer.why_not_landed(serial.into()).await.into(),
                Err(error) => error,
            };
            self.exchange.progress().warn_of(&error);
            failures.extend(error.downcast::<RelayerError>().ok());
        }
        ensure!(
            relayers.is_empty() || self.submitter.is_some() || recipient == self.owner.address(),
            Error::WithdrawalNotSent { failures }
        );

        let relayer = self.submitter_or_owner().address();
        let spend = self.prove_withdrawal(note.index, recipient, relayer).await?;
        let sender =
            self.submitter.as_ref().map_or_else(|| Ok(self.owner.clone()), Sender::isolated)?;
        let call = self.exchange.call(withdrawCall { spend, recipient, relayer });
        let sent = sender.send_repeatable(call).await;
        match sent {
            // A slow relayer may have landed it after all.
            Err(error) if spent().await?.is_none() => Err(error).context("could not withdraw"),
            sent => Ok(sent.is_ok()),
        }
    }

    async fn relay_withdrawal(
        &self,
        note: u32,
        recipient: Address,
        relayer: &RemoteRelayer,
    ) -> Result<()> {
        let terms = self.terms(relayer).await?;
        let spend = self.prove_withdrawal(note, recipient, terms.relayer).await?;
        let request = WithdrawalRequest { spend: (&spend).into(), recipient };
        relayer.withdraw(&request).await
    }

    async fn prove_withdrawal(
        &self,
        note: u32,
        recipient: Address,
        relayer: Address,
    ) -> Result<Spend> {
        self.prover().await?;
        let view = self.exchange.sync().await?;
        let expiry = expiry::of_withdrawal(&view, self.exchange.params().commitWindow);
        let binding =
            self.exchange.deployment().domain().withdrawal_binding(recipient, relayer, expiry);
        self.prove(&view, note, binding, expiry).await
    }

    /// Polls the chain until `find` finds something, for at most twice the failover timeout.
    async fn await_chain<T>(&self, find: impl Fn(&View) -> Option<T>) -> Result<Option<T>> {
        let started = self.exchange.clock().now();
        loop {
            let found = find(&self.exchange.sync().await?);
            if found.is_some()
                || self.exchange.clock().since(started) > 2 * self.exchange.failover_timeout()
            {
                return Ok(found);
            }
            self.exchange.pause().await;
        }
    }
}
