//! Revealing by signature: through each relayer in turn, then the submitter, and in the end the owner.
//! While the owner's own transaction fails, the others are asked again and again.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use fairtradex_protocol::abi::SignedOrder;

use super::order::Committed;
use super::setup::Trader;
use super::step::OrderStep;
use crate::chain::Sender;
use crate::exchange::View;
use crate::relayer::{RelayerError, RemoteRelayer};
use crate::reveal::BatchSender;
use crate::version::Version;
use crate::wallet::{PendingOrder, RevealMode};

/// The code with which a relayer says that its own node is not past the deadline yet.
const TOO_EARLY: &str = "not_revealing";

/// How far the hand-over of one signed reveal has come.
#[derive(Default)]
pub struct HandOver {
    /// The relayer whose turn it is. The submitter comes after the last.
    turn: usize,
    /// When that turn began.
    since: Option<Duration>,
    /// Whether that relayer has taken the reveal.
    taken: bool,
    /// Whether it is the owner's turn, which then lasts.
    exhausted: bool,
    /// After the owner has failed, the others are not asked again before this time of the clock.
    next_pass: Duration,
}

impl HandOver {
    /// Call on every poll once the order may be revealed. Returns whether someone else has the reveal in
    /// hand. If not, the owner must send it.
    pub async fn poll(
        &mut self,
        trader: &Trader,
        view: &View,
        order: &Committed,
        pending: &mut PendingOrder,
        relayers: &[RemoteRelayer],
    ) -> bool {
        let has_route = !relayers.is_empty() || trader.submitter.is_some();
        let is_signable = trader.exchange.version() >= Version::V2 && pending.is_prepaid();
        if self.exhausted || !has_route || !is_signable || trader.is_late(view) {
            return false;
        }
        let work = Box::pin(async {
            // A balance that cannot be read now was enough when the order was placed.
            if (self.turn, self.since) == (0, None)
                && let Ok(Some(short)) = trader.shortfall(view, order.note, pending).await
            {
                bail!(short);
            }
            self.advance(trader, order, pending, relayers).await
        });
        let is_too_late = |view: &View| trader.is_late(view) || view.state.round != order.round;
        let in_hand = trader.unless(is_too_late, work).await.unwrap_or(Ok(false));
        let in_hand = in_hand.inspect_err(|it| trader.exchange.progress().warn_of(it));
        if !in_hand.unwrap_or(false) {
            *self = Self { exhausted: true, ..Self::default() };
        }
        !self.exhausted
    }

    /// Call whenever the owner's own reveal has failed. The others are asked however late it is and
    /// whatever the prepaid balance, and the owner goes on trying beside them.
    pub async fn retry(
        &mut self,
        trader: &Trader,
        order: &Committed,
        pending: &mut PendingOrder,
        relayers: &[RemoteRelayer],
    ) {
        let (exchange, clock) = (&trader.exchange, trader.exchange.clock());
        let has_route = !relayers.is_empty() || trader.submitter.is_some();
        let may_sign = exchange.version() >= Version::V2 && pending.mode != RevealMode::SelfReveal;
        if !has_route || !may_sign || clock.now() < self.next_pass {
            return;
        }
        let work = Box::pin(async {
            trader.signed_reveal(order, pending, relayers).await?;
            // One that keeps us waiting must not hold up the owner's next try.
            tokio::select! {
                in_hand = self.advance(trader, order, pending, relayers) => in_hand,
                () = clock.sleep(exchange.failover_timeout()) => Ok(true),
            }
        });
        let is_over = |view: &View| view.state.round != order.round;
        let in_hand = trader.unless(is_over, work).await.unwrap_or(Ok(false));
        if !in_hand.inspect_err(|it| exchange.progress().warn_of(it)).unwrap_or(false) {
            let next_pass = clock.now() + exchange.failover_timeout() / 2;
            *self = Self { next_pass, ..Self::default() };
        }
        self.exhausted = true;
    }

    async fn advance(
        &mut self,
        trader: &Trader,
        order: &Committed,
        pending: &mut PendingOrder,
        relayers: &[RemoteRelayer],
    ) -> Result<bool> {
        let (exchange, progress) = (&trader.exchange, trader.exchange.progress());
        while let Some(relayer) = relayers.get(self.turn) {
            let is_overdue = |since| exchange.clock().since(since) >= exchange.failover_timeout();
            if self.since.is_some_and(is_overdue) {
                progress.warn(format!("{relayer} did not get the reveal on the chain in time"));
            } else if self.taken {
                return Ok(true);
            } else {
                let signed = trader.signed_reveal(order, pending, relayers).await?;
                trader.report(order.note, OrderStep::Revealing { by_owner: false });
                self.since.get_or_insert_with(|| exchange.clock().now());
                match relayer.reveal(order.round, &signed).await {
                    Ok(()) => {
                        progress.step(format!("{relayer} has the signed reveal"));
                        self.taken = true;
                        return Ok(true);
                    }
                    Err(error) if is_early(&error) => return Ok(true),
                    Err(error) => progress.warn_of(&error.into()),
                }
            }
            *self = Self { turn: self.turn + 1, ..Self::default() };
        }

        let Some(submitter) = &trader.submitter else { return Ok(false) };
        // Its transaction is mined, so it is only waited for to show in the logs.
        if let Some(since) = self.since {
            return Ok(exchange.clock().since(since) < exchange.failover_timeout());
        }
        let signed = trader.signed_reveal(order, pending, relayers).await?;
        trader.report(order.note, OrderStep::Revealing { by_owner: false });
        let revealed = submit(trader, submitter, order.round, signed).await?;
        self.since = Some(exchange.clock().now());
        Ok(revealed)
    }
}

async fn submit(trader: &Trader, sender: &Sender, round: u64, signed: SignedOrder) -> Result<bool> {
    let batches = BatchSender::new(trader.exchange.clone(), sender.clone())?;
    let sent = batches.reveal_orders(round, &[signed]).await;
    Ok(sent.context("the submitter could not send the reveal")?.skipped.is_empty())
}

fn is_early(error: &RelayerError) -> bool {
    error.said().is_some_and(|(code, _)| code == TOO_EARLY)
}
