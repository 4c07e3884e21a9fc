//! Making notes, and taking their escrows back.

use std::time::Instant;

use alloy::primitives::{Address, U256};
use anyhow::{Context, Result, ensure};

use super::{Trader, expiry};
use crate::abi::IFairTraDEX::{registerAndPrepayCall, registerCall, withdrawCall};
use crate::abi::Spend;
use crate::chain::{Call, ChainError};
use crate::exchange::{LEAF_GAS, View};
use crate::keeper::{Duty, Standby};
use crate::relayer::RemoteRelayer;
use crate::relayer::api::WithdrawalRequest;
use crate::token::Token;
use crate::wallet::OwnNote;

impl Trader {
    /// Deposits an escrow behind a new note, and returns its place in the tree. It approves both tokens
    /// now, because an approval just before a commit would give away the owner and the side.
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
        exchange.check_key(self.prover.verifying_key())?;
        quote
            .require(exchange.chain(), owner, U256::from(params.clientEscrow), "the escrow")
            .await?;
        let value = params.note_fees().saturating_add(prepayment.unwrap_or_default());
        Token::native().require(exchange.chain(), owner, value, "the note's fees").await?;
        exchange.approve(&self.owner).await.context("could not approve the tokens")?;

        let ledger = exchange.sync().await?.ledger;
        let index = self.wallet.update(|journal| Ok(self.wallet.take_index(journal, &ledger)))?;
        drop(ledger);
        let leaf = self.wallet.keys().note(index).leaf();
        let call = match prepayment {
            Some(_) => exchange.call(registerAndPrepayCall { leaf }),
            None => exchange.call(registerCall { leaf }),
        };
        let unsure = match self.owner.send(Call { value, extra_gas: LEAF_GAS, ..call }).await {
            Ok(_) => None,
            Err(e @ (ChainError::Unreachable { .. } | ChainError::Displaced(_))) => Some(e),
            Err(error) => return Err(error).context("could not register"),
        };
        let position = self.await_chain(|view| self.position(view, index).ok()).await?;
        position.with_context(|| {
            let cause = unsure.map(|error| format!(" ({error})")).unwrap_or_default();
            format!("the note is not on the chain yet{cause}; see `fairtradex notes` before registering again")
        })
    }

    /// Waits until the leaf at `position` is in a checkpoint, and makes one if no keeper does.
    pub async fn await_checkpoint(&self, position: usize) -> Result<()> {
        let mut standby = Standby::new(self.exchange.clone(), self.helper().clone());
        loop {
            let view = self.exchange.sync().await?;
            if position < view.ledger.checkpointed_leaves() {
                return Ok(());
            }
            self.exchange.progress().waiting("waiting for a checkpoint");
            standby.watch(Some(Duty::Checkpoint), &view).await?;
            drop(view);
            self.exchange.pause().await;
        }
    }

    /// Spends `note` to send its escrow to `recipient`: through a relayer if one serves, else from the
    /// submitter. It goes from the owner's account only when neither was given, or the owner is the recipient.
    pub async fn withdraw(&self, note: &OwnNote, recipient: Address) -> Result<()> {
        ensure!(
            note.is_free(),
            "note {} is spent, or kept for an order; see `fairtradex notes`",
            note.position
        );
        self.await_checkpoint(note.position).await?;
        let serial = self.wallet.keys().note(note.index).serial();
        let spent = || self.await_chain(|view| view.ledger.spending(serial).map(drop));

        let relayers = self.routes.open()?;
        for relayer in &relayers {
            match self.relay_withdrawal(note.index, recipient, relayer).await {
                Ok(()) if spent().await?.is_some() => return Ok(()),
                Ok(()) => {
                    self.exchange.progress().warn(format!("{relayer} has not sent the withdrawal"))
                }
                Err(error) => self.exchange.progress().warn(format!("{error:#}")),
            }
        }
        ensure!(
            relayers.is_empty() || self.submitter.is_some() || recipient == self.owner.address(),
            "no relayer sent the withdrawal; try another, give --submitter-key, or name no relayer to send it from your own account"
        );

        let relayer = self.helper().address();
        let spend = self.prove_withdrawal(note.index, recipient, relayer).await?;
        let sent = self
            .helper()
            .send(self.exchange.call(withdrawCall { spend, recipient, relayer }))
            .await;
        match sent {
            // A slow relayer may have landed it after all.
            Err(error) if spent().await?.is_none() => Err(error).context("could not withdraw"),
            _ => Ok(()),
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
        relayer.withdraw(&request).await.with_context(|| relayer.to_string())
    }

    async fn prove_withdrawal(
        &self,
        note: u32,
        recipient: Address,
        relayer: Address,
    ) -> Result<Spend> {
        let view = self.exchange.sync().await?;
        let expiry = expiry::of_withdrawal(&view, self.exchange.params().commitWindow);
        let binding =
            self.exchange.deployment().domain().withdrawal_binding(recipient, relayer, expiry);
        self.prove(&view, note, binding, expiry).await
    }

    /// Looks at the chain until `find` finds something, for twice the exchange's patience.
    async fn await_chain<T>(&self, find: impl Fn(&View) -> Option<T>) -> Result<Option<T>> {
        let started = Instant::now();
        loop {
            let found = find(&self.exchange.sync().await?);
            if found.is_some() || started.elapsed() > 2 * self.exchange.patience() {
                return Ok(found);
            }
            self.exchange.pause().await;
        }
    }
}
