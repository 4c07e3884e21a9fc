//! Getting an order committed: through each route in turn, until it lands or no commit of it still can.

use std::time::Duration;

use anyhow::Result;

use super::expiry;
use super::setup::Trader;
use super::step::OrderStep;
use crate::error::Error;
use crate::exchange::View;
use crate::keeper::{Duty, FallbackKeeper};
use crate::relayer::{RelayerError, RemoteRelayer};
use crate::wallet::{Attempt, PendingOrder};

/// What one process remembers about an order that is not on the chain.
pub struct Committer {
    note: u32,
    confirmations: u64,
    tries: usize,
    /// No route is tried before this time of the clock.
    next_try: Duration,
    fallback_keeper: FallbackKeeper,
}

impl Committer {
    pub fn new(trader: &Trader, note: u32, confirmations: u64) -> Self {
        let sender = trader.submitter_or_owner().clone();
        let fallback_keeper = FallbackKeeper::new(trader.exchange.clone(), sender);
        Self { note, confirmations, tries: 0, next_try: Duration::ZERO, fallback_keeper }
    }

    /// Takes the next step. Returns whether the order has been given up and no commit of it can still land.
    pub async fn poll(
        &mut self,
        trader: &Trader,
        view: &View,
        pending: &mut PendingOrder,
        relayers: &[RemoteRelayer],
    ) -> Result<bool> {
        let (exchange, note) = (&trader.exchange, self.note);
        self.reread(trader, pending)?;
        if view.ledger.is_spent(trader.serial(note)) {
            trader.note_obstacle(note, &Error::NoteTaken.into());
            return self.await_expiry(trader, view, pending).await;
        }
        let has_route = !relayers.is_empty() || trader.submitter.is_some();
        if !has_route || exchange.clock().unix_time() >= pending.give_up_at {
            return self.await_expiry(trader, view, pending).await;
        }

        let margin =
            expiry::makers_time(exchange.params().commitWindow) + expiry::COMMIT_MARGIN_SECONDS;
        if !view.takes_commits(margin) || view.state.orderCommits >= exchange.params().max_orders()
        {
            exchange.progress().waiting(format!("{view}; waiting for the next round"));
            let (step, keeper) = (OrderStep::AwaitingRound, &mut self.fallback_keeper);
            Box::pin(trader.await_keeper(view, note, step, keeper)).await?;
            return Ok(false);
        }
        let position = trader.position(view, note).inspect_err(|it| trader.note_obstacle(note, it));
        if position? >= view.ledger.checkpointed_leaves() {
            exchange.progress().waiting(format!("{view}; waiting for a checkpoint"));
            let (step, keeper) = (OrderStep::AwaitingCheckpoint, &mut self.fallback_keeper);
            Box::pin(trader.await_keeper(view, note, step, keeper)).await?;
        } else if exchange.clock().now() >= self.next_try {
            let sent = Box::pin(self.try_next_route(trader, relayers)).await;
            self.reread(trader, pending).and(sent)?;
        } else {
            exchange.progress().waiting(format!("{view}; waiting for the commit to land"));
        }
        Ok(false)
    }

    /// Takes in what other processes have done for the order. One that has left the journal, or whose note
    /// has gone to a later order, is not committed again.
    fn reread(&self, trader: &Trader, pending: &mut PendingOrder) -> Result<()> {
        match trader.wallet.journal()?.orders.remove(&self.note) {
            Some(stored) if stored.memo == pending.memo => *pending = stored,
            _ => pending.give_up_at = 0,
        }
        Ok(())
    }

    /// A route that takes the commit gets some time to land it. After one that fails the next is tried
    /// at once, and there is a pause only when all have been.
    async fn try_next_route(&mut self, trader: &Trader, relayers: &[RemoteRelayer]) -> Result<()> {
        let (exchange, note) = (&trader.exchange, self.note);
        let routes = relayers.len() + usize::from(trader.submitter.is_some());
        let route = self.tries % routes;
        self.tries += 1;
        let attempt = Box::pin(async {
            match relayers.get(route) {
                Some(relayer) => trader.relay(note, relayer).await,
                None => trader.submit(note, trader.submitter_or_owner()).await,
            }
        });
        // A relayer could land the commit and then keep us waiting for its answer, past the reveal.
        let serial = trader.serial(note);
        let sent =
            trader.unless(|view| view.ledger.is_spent(serial), attempt).await.unwrap_or(Ok(()));
        if sent.is_ok() || route + 1 == routes {
            self.next_try = exchange.clock().now() + exchange.failover_timeout();
        }

        let Err(error) = &sent else {
            trader.setbacks().entry(note).or_default().obstacle = None;
            return sent;
        };
        match error.downcast_ref() {
            Some(Error::TooLateToCommit) => {}
            Some(Error::TokenUnusable { .. }) => {
                trader.note_obstacle(note, error);
                trader.wallet.update(|journal| {
                    journal.orders.entry(note).and_modify(|pending| pending.give_up_at = 0);
                    Ok(())
                })?;
            }
            None if error.is::<RelayerError>() => {}
            _ => trader.note_obstacle(note, error),
        }
        sent
    }

    /// Returns whether no commit that left this machine can still land.
    async fn await_expiry(
        &mut self,
        trader: &Trader,
        view: &View,
        pending: &PendingOrder,
    ) -> Result<bool> {
        let exchange = &trader.exchange;
        let time = exchange.confirmed_time(view, self.confirmations).await?;
        let can_land = |attempt: &&Attempt| {
            let window_over = view
                .ledger
                .borrow_round(attempt.round)
                .is_some_and(|round| time >= round.commit_end);
            time <= attempt.expiry && !window_over
        };
        let Some(last) = pending.attempts.iter().filter(can_land).map(|a| a.expiry).max() else {
            return Ok(true);
        };
        exchange.progress().waiting(format!(
            "{view}; watching for {} s more, in case a relayer still lands the commit",
            last.saturating_sub(view.time_likely())
        ));
        let overdue = view.time_likely() > last && view.quiet_for() > exchange.failover_timeout();
        self.fallback_keeper.watch(overdue.then_some(Duty::MakeBlock), view).await?;
        Ok(false)
    }
}
