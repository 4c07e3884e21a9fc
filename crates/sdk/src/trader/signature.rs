//! The one signature of a trade, which serves its envelope and every relayer.

use alloy::primitives::{FixedBytes, U128, U256};
use anyhow::{Context, Result};
use fairtradex_protocol::abi::{self, SignedOrder};

use super::order::Committed;
use super::setup::Trader;
use super::step::OrderStep;
use crate::relayer::RemoteRelayer;
use crate::reveal;
use crate::wallet::{KeptSignature, PendingOrder, renewal_index};

impl Trader {
    /// Signs the reveal of the order that spends `note`, so that anyone may submit it for `fee`. The
    /// order is never committed again after this. The result shows the order and its owner: until the
    /// deadline it must not leave this machine unencrypted.
    ///
    /// # Errors
    /// If the commit is not on the chain, if its note cannot be [renewed by signature](renewal_index),
    /// or as [`reveal::sign_order`].
    pub async fn sign_reveal(&self, note: u32, fee: u128) -> Result<SignedOrder> {
        let committed = self.committed(&self.sync_note(note).await?, note)?;
        let committed =
            committed.context("a reveal is signed only once its commit is on the chain")?;
        let leaf = self.signed_leaf(note, committed.intent.renew)?;
        let order = committed.order.clone();
        let signed = reveal::sign_order(&self.exchange, &self.owner, order, leaf, fee).await?;
        self.stop_committing(&committed, |_| ()).await.map(|()| signed)
    }

    /// Signs an order that has no commit yet. A signature names neither the round nor the salt.
    pub(super) async fn sign_ahead(
        &self,
        note: u32,
        pending: &PendingOrder,
        relayers: &[RemoteRelayer],
    ) -> Result<KeptSignature> {
        let intent = self.intent(pending)?;
        let order = self.wallet.keys().reveal(self.serial(note), &intent.order, &pending.memo);
        self.sign(note, order, intent.renew, pending, relayers).await
    }

    /// The signed reveal of `committed`. The owner is asked only if `pending` has no signature yet. After
    /// this the journal shows that the order is never to be committed again.
    pub(super) async fn signed_reveal(
        &self,
        committed: &Committed,
        pending: &mut PendingOrder,
        relayers: &[RemoteRelayer],
    ) -> Result<SignedOrder> {
        let Committed { note, intent, ref order, .. } = *committed;
        let kept = match pending.signature.clone() {
            Some(kept) => kept,
            None => self.sign(note, order.clone(), intent.renew, pending, relayers).await?,
        };
        pending.signature = Some(kept.clone());
        let memo = pending.memo;
        self.stop_committing(committed, |stored| {
            if stored.memo == memo {
                stored.signature.get_or_insert_with(|| kept.clone());
            }
        })
        .await?;
        Ok(SignedOrder {
            owner: intent.owner,
            order: order.clone(),
            newLeaf: self.signed_leaf(note, intent.renew)?,
            fee: kept.fee.to(),
            signature: (kept.masked ^ self.wallet.keys().signature_mask(&memo)).into(),
        })
    }

    /// The leaf that a signed reveal names, or zero if it takes the escrow back.
    pub(super) fn signed_leaf(&self, note: u32, renew: bool) -> Result<U256> {
        if !renew {
            return Ok(U256::ZERO);
        }
        let renewal = renewal_index(note).context(
            "this note cannot be renewed by signature; reveal it from the owner's account",
        )?;
        Ok(self.wallet.keys().note(renewal).leaf())
    }

    async fn sign(
        &self,
        note: u32,
        order: abi::Order,
        renew: bool,
        pending: &PendingOrder,
        relayers: &[RemoteRelayer],
    ) -> Result<KeptSignature> {
        let (leaf, fee) = (self.signed_leaf(note, renew)?, self.reveal_fee(relayers).await);
        self.report(note, OrderStep::Signing);
        let signed = reveal::sign_order(&self.exchange, &self.owner, order, leaf, fee).await?;
        let signature = FixedBytes::<65>::try_from(&signed.signature[..])?;
        let masked = signature ^ self.wallet.keys().signature_mask(&pending.memo);
        Ok(KeptSignature { fee: U128::from(fee), masked })
    }

    /// The first quote that a relayer gives, within the cap. With none, the cap.
    async fn reveal_fee(&self, relayers: &[RemoteRelayer]) -> u128 {
        let cap = self.exchange.params().max_reveal_fee();
        for relayer in relayers {
            if let Ok(Some(fee)) = relayer.reveal_fee(self.exchange.deployment().domain()).await {
                return fee.min(cap);
            }
        }
        cap
    }
}
