//! Deciding whether to take a signed reveal, and what to ask for one.

use std::time::Instant;

use alloy::primitives::{B256, U256};
use fairtradex_protocol::abi::IFairTraDEX::{RevealSkipReason, prepaidOfCall};
use fairtradex_protocol::abi::{Phase, SignedOrder};
use fairtradex_protocol::api::{Job, JobState, RevealRequest};
use fairtradex_protocol::envelope::SignedReveal;
use fairtradex_sdk::reveal::{Unrevealed, has_contract_signature, has_plain_signature, simulate};

use crate::admission::Admitted;
use crate::denial::Denial;
use crate::reveal_queue::Reveal;
use crate::service::Service;

/// Enough gas for a signed reveal that renews its note and is sent alone, which can happen to any.
const LONE_REVEAL_GAS: u128 = 250_000;
const CHAIN_UNREADABLE: Denial = Denial::Unavailable("read the chain");

impl Service {
    /// What it asks for a signed reveal: a quarter more than it insists on, since gas may get dearer
    /// before the reveal comes. Clients sign no more than the exchange's cap.
    pub(crate) fn reveal_fee(&self, gas_price: u128) -> Option<u128> {
        self.check_version_2().ok()?;
        let cost = LONE_REVEAL_GAS.saturating_mul(gas_price);
        Some(cost.saturating_add(cost / 4).min(self.exchange.params().max_reveal_fee()))
    }

    pub(crate) async fn admit_reveal(&self, request: RevealRequest) -> Result<Admitted, Denial> {
        self.check_version_2()?;
        let (round, order) = (request.round, request.signed_order());
        let most = self.config.limits.max_signature;
        if order.signature.len() > most {
            return Err(Denial::Malformed(format!("the signature is over {most} bytes")));
        }
        let screened = match self.screen_reveal(round, &order).await {
            Err(denial) if denial.may_be_stale() => {
                self.watcher.catch_up().await?;
                self.screen_reveal(round, &order).await
            }
            screened => screened,
        };
        if let Some(job) = screened? {
            return Ok(Admitted::Duplicate(job));
        }
        let prepaid = self.check_reveal_on_chain(round, &order).await?;

        let mut kept = self.reveals.lock();
        if kept.number != round {
            return Err(Denial::NotRevealing);
        }
        if let Some(job) = kept.job_for(&order)? {
            return Ok(Admitted::Duplicate(job));
        }
        if prepaid < kept.owed(&order, self.exchange.params()) && !self.config.allow_loss {
            return Err(Denial::PrepaidTooLow);
        }
        if kept.queued().count() >= self.config.limits.max_queued {
            return Err(Denial::QueueFull(self.config.limits.max_queued));
        }
        let (serial, now) = (B256::from(order.order.serial), Instant::now());
        let skips = kept.entries.remove(&serial).map(|old| old.skips).unwrap_or_default();
        let state = JobState::Queued;
        let reveal =
            Reveal { order, arrived: now, not_before: now, state, transaction: None, skips };
        let job = reveal.job(round);
        kept.entries.insert(serial, reveal);
        Ok(Admitted::New(job))
    }

    /// Every check that asks the node nothing. Returns the note's job, if it has a live one.
    async fn screen_reveal(&self, round: u64, order: &SignedOrder) -> Result<Option<Job>, Denial> {
        let snapshot = self.watcher.snapshot().await?;
        let state = &snapshot.view.state;
        if round != state.round {
            return Err(Denial::NotRevealing);
        }
        if let Some(job) = self.reveals.of(round).job_for(order)? {
            return Ok(Some(job));
        }
        if state.phase != Phase::Reveal {
            return Err(Denial::NotRevealing);
        }
        let unrevealed = Unrevealed::of(self.exchange.deployment().domain(), &snapshot.view);
        if !unrevealed.matches(&SignedReveal::Order(order.clone())) {
            return Err(Denial::NoSuchCommit);
        }
        self.check_funds(&snapshot)?;
        let cap = self.exchange.params().max_reveal_fee();
        let least = LONE_REVEAL_GAS.saturating_mul(snapshot.gas_price).min(cap);
        if order.fee < least && !self.config.allow_loss {
            return Err(Denial::FeeTooLow(least));
        }
        Ok(None)
    }

    /// Checks the signature, simulates the reveal, and returns its owner's prepaid balance.
    async fn check_reveal_on_chain(&self, round: u64, order: &SignedOrder) -> Result<U256, Denial> {
        self.reveals.lock().book_check(order.order.serial.into())?;
        let (exchange, reveal) = (&self.exchange, SignedReveal::Order(order.clone()));
        if !has_plain_signature(exchange.deployment().domain(), round, &reveal)
            && !has_contract_signature(exchange, order).await.map_err(|_| CHAIN_UNREADABLE)?
        {
            return Err(Denial::InvalidSignature);
        }
        match simulate(exchange, &reveal).await.map_err(|_| CHAIN_UNREADABLE)? {
            None => {}
            Some(RevealSkipReason::NoSuchCommit) => return Err(Denial::NoSuchCommit),
            Some(reason) => return Err(Denial::WouldBeSkipped(reason)),
        }
        let prepaid = prepaidOfCall { owner: order.owner };
        let prepaid = exchange.chain().read(exchange.deployment().address, prepaid).await;
        prepaid.map_err(|_| CHAIN_UNREADABLE)
    }
}
