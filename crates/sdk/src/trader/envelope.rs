//! Getting an order's envelope on the chain, and knowing when it is there.

use std::time::Duration;

use anyhow::{Context, Result};
use fairtradex_protocol::abi::IFairTraDEX::stateCall;
use fairtradex_protocol::abi::Phase;
use fairtradex_protocol::envelope::Envelope;

use super::order::Committed;
use super::setup::Trader;
use super::step::OrderStep;
use crate::exchange::View;
use crate::relayer::RemoteRelayer;
use crate::reveal::{self, BatchSender, EnvelopeLog, NoEnvelope, Presence};
use crate::wallet::{Holder, KeptEnvelope, PendingOrder};

/// Where an order's envelope stands.
pub enum Cover {
    /// It is on its way, or waits for confirmations.
    Awaited,
    /// It is on the chain with its confirmations, and opens at this time.
    Confirmed(u64),
    /// There is none to leave on, with a fixed word for the cause and the cause in words.
    Missing(&'static str, String),
}

impl From<NoEnvelope> for Cover {
    fn from(cause: NoEnvelope) -> Self {
        Self::Missing(cause.code(), cause.to_string())
    }
}

/// What one process remembers about the envelope of one commit.
pub struct EnvelopePoster {
    presence: Presence,
    confirmations: u64,
    log: Option<EnvelopeLog>,
    /// When it was first offered, and when last.
    offered: Option<(Duration, Duration)>,
    /// Why the last offer failed, if it did.
    refusal: Option<String>,
}

impl EnvelopePoster {
    pub fn new(presence: Presence, confirmations: u64) -> Self {
        Self { presence, confirmations, log: None, offered: None, refusal: None }
    }

    /// Forgets a commit that a reorg has undone.
    pub fn reset(&mut self) {
        *self = Self::new(self.presence, self.confirmations);
    }

    /// Call on every poll while the order is committed and its round takes commits.
    pub async fn poll(
        &mut self,
        trader: &Trader,
        view: &View,
        order: &Committed,
        pending: &mut PendingOrder,
        relayers: &[RemoteRelayer],
    ) -> Result<Cover> {
        let work = Box::pin(self.advance(trader, view, order, pending, relayers));
        let is_over = |view: &View| view.state.phase != Phase::Commit;
        trader.unless(is_over, work).await.unwrap_or(Ok(Cover::Awaited))
    }

    async fn advance(
        &mut self,
        trader: &Trader,
        view: &View,
        order: &Committed,
        pending: &mut PendingOrder,
        relayers: &[RemoteRelayer],
    ) -> Result<Cover> {
        let exchange = &trader.exchange;
        let made_for = (order.order_hash, order.commit_end);
        let kept = pending.envelope.clone().filter(|it| (it.order_hash, it.commit_end) == made_for);
        let kept = match kept {
            Some(kept) => kept,
            None => match self.make(trader, view, order, pending, relayers).await? {
                Ok(made) => made,
                Err(cover) => return Ok(cover),
            },
        };

        let log = self.log.take().filter(|log| log.round() == order.round);
        let log = self.log.insert(log.unwrap_or_else(|| EnvelopeLog::new(order.round)));
        log.update(exchange, view).await?;
        match log.confirmations(&kept.bytes) {
            0 => {}
            confirmations if confirmations < self.confirmations => return Ok(Cover::Awaited),
            _ => {
                (self.offered, self.refusal) = (None, None);
                return Ok(Cover::Confirmed(kept.opens_at));
            }
        }

        let (now, timeout) = (exchange.clock().now(), exchange.failover_timeout());
        // A relayer that refused may only have been a block behind.
        let pause = if self.refusal.is_some() { timeout / 8 } else { timeout };
        let (first, last) = self.offered.map_or((now, None), |(first, last)| (first, Some(last)));
        if last.is_none_or(|last| now.saturating_sub(last) >= pause) {
            self.offered = Some((first, now));
            let offer = offer(trader, order, pending, relayers, &kept.bytes).await;
            self.refusal = offer.err().map(|error| exchange.progress().describe(&error));
            if self.refusal.is_none() && last.is_none() {
                trader.report(order.note, OrderStep::EnvelopeSent);
            }
        }
        if exchange.clock().since(first) < timeout {
            return Ok(Cover::Awaited);
        }
        let cause = self.refusal.as_deref().unwrap_or("it was taken, and has not appeared");
        Ok(Cover::Missing(
            "envelope_not_posted",
            format!("the envelope is not on the chain: {cause}"),
        ))
    }

    /// A new envelope, which is in the journal before it is returned, or else what to report instead.
    async fn make(
        &self,
        trader: &Trader,
        view: &View,
        order: &Committed,
        pending: &mut PendingOrder,
        relayers: &[RemoteRelayer],
    ) -> Result<Result<KeptEnvelope, Cover>> {
        let exchange = &trader.exchange;
        // An early envelope would let a keeper come before an owner who has to stay, and cost the renewal.
        let presence = match self.presence {
            Presence::Leaves if !trader.needs_owner(view, order.note, pending).await? => {
                Presence::Leaves
            }
            _ => Presence::Stays,
        };
        let beacon_round = match reveal::beacon_round(exchange, view, presence) {
            Ok(round) => round,
            Err(cause) => return Ok(Err(cause.into())),
        };
        if !pending.holders.contains_key(&order.order_hash) {
            let cause =
                "another copy of the wallet made the commit, and only it can post the envelope";
            return Ok(Err(Cover::Missing("envelope_not_posted", cause.to_owned())));
        }
        if let Err(cause) = trader.signed_leaf(order.note, order.intent.renew) {
            return Ok(Err(Cover::Missing("reveal_does_not_fit", cause.to_string())));
        }
        if !self.is_confirmed(trader, view, order).await? {
            return Ok(Err(Cover::Awaited));
        }

        let signed = trader.signed_reveal(order, pending, relayers).await?;
        let bytes = match reveal::seal_order(exchange, view, presence, &signed) {
            Ok(bytes) => bytes,
            Err(cause) => return Ok(Err(cause.into())),
        };
        let network = exchange.beacon().context("there is no beacon")?.network();
        let Committed { order_hash, commit_end, .. } = *order;
        let mut kept =
            KeptEnvelope { bytes, order_hash, commit_end, opens_at: network.time_of(beacon_round) };
        // Another process may have made one meanwhile, and the relayer posts only the first.
        trader
            .stop_committing(order, |stored| match &stored.envelope {
                Some(first) if (first.order_hash, first.commit_end) == (order_hash, commit_end) => {
                    kept = first.clone();
                }
                _ => stored.envelope = Some(kept.clone()),
            })
            .await?;
        (pending.envelope, pending.give_up_at) = (Some(kept.clone()), 0);
        Ok(Ok(kept))
    }

    /// Whether the commit has its confirmations. This counts the round's commits at an earlier block,
    /// since asking about the serial would tell the node whose it is.
    async fn is_confirmed(&self, trader: &Trader, view: &View, order: &Committed) -> Result<bool> {
        if self.confirmations <= 1 {
            return Ok(true);
        }
        let block = view.head.number.saturating_sub(self.confirmations - 1);
        if view.ledger.opened_at(order.round).is_none_or(|opened| block < opened) {
            return Ok(false);
        }
        let address = trader.exchange.deployment().address;
        let state = trader.exchange.chain().read_at(address, stateCall {}, block).await?;
        let round = view.ledger.borrow_round(order.round).context("the round is missing")?;
        let mut early = round.order_commits.iter().take(state.orderCommits as usize);
        Ok(state.round == order.round && early.any(|commit| commit.serial == order.order.serial))
    }
}

/// Gives the envelope to whoever the commit names as its relayer, since nobody else may post it.
async fn offer(
    trader: &Trader,
    order: &Committed,
    pending: &PendingOrder,
    relayers: &[RemoteRelayer],
    envelope: &Envelope,
) -> Result<()> {
    match pending.holders.get(&order.order_hash).context("the commit's relayer is not known")? {
        Holder::Relayer(name) => {
            let mut outcome = None;
            // Relayers on one host have one name.
            for relayer in relayers.iter().filter(|relayer| relayer.to_string() == *name) {
                match relayer.envelope(envelope, pending.token(name)).await {
                    Ok(()) => return Ok(()),
                    Err(error) => outcome = Some(error),
                }
            }
            Err(outcome
                .with_context(|| format!("{name} sent the commit, and is not in use now"))?
                .into())
        }
        Holder::Submitter(address) => {
            let submitter = trader.submitter.clone().filter(|it| it.address() == *address);
            let submitter = submitter
                .with_context(|| format!("{address} sent the commit, and is not in use now"))?;
            let batches = BatchSender::new(trader.exchange.clone(), submitter)?;
            batches.post_envelopes(order.round, &[*envelope]).await.map(drop)
        }
    }
}
