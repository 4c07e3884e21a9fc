//! Following an order to its end. Each look at the chain decides the next step afresh, so a restart
//! or a reorg needs no special case.

use std::time::Instant;

use anyhow::{Context, Result};
use futures::future::join_all;

use super::Trader;
use crate::abi::Phase;
use crate::exchange::{View, wall_clock};
use crate::keeper::{Duty, Standby};
use crate::relayer::RemoteRelayer;
use crate::wallet::{Attempt, Stage, Ticket, Trade};

/// A commit is not started with less of the window left than proving and relaying take.
const COMMIT_MARGIN_SECONDS: u64 = 2;

/// What one process remembers about an order between two looks at the chain.
struct Follower<'a> {
    trader: &'a Trader,
    note: u32,
    confirmations: u64,
    relayers: Vec<RemoteRelayer>,
    tries: usize,
    next_try: Instant,
    /// The round that the user has been told the order is committed in.
    announced: Option<u64>,
    before_commit: Standby,
    after_commit: Standby,
}

impl Trader {
    /// Takes the order that spends `note` to its end: paid, forfeited, or never committed with every
    /// commit that left this machine expired. Failures on the way are reported and tried again.
    ///
    /// # Errors
    /// Only at the start: if there is no such order, or it is another account's.
    pub async fn follow(&self, note: u32) -> Result<Trade> {
        let no_order = "that note has no unfinished order";
        let ticket = self.wallet.journal()?.tickets.remove(&note).context(no_order)?;
        let intent = self.wallet.keys().decrypt(&ticket.memo).context(no_order)?;
        self.check_owner(&intent)?;
        let routes = if self.routes.relayers.is_empty() { &ticket.routes } else { &self.routes };
        let mut follower = Follower {
            trader: self,
            note,
            confirmations: ticket.confirmations.max(self.confirmations),
            relayers: routes.open()?,
            tries: 0,
            next_try: Instant::now(),
            announced: None,
            before_commit: Standby::new(self.exchange.clone(), self.helper().clone()),
            after_commit: Standby::new(self.exchange.clone(), self.owner.clone()),
        };
        let unsent = Trade::uncommitted(note, intent);
        loop {
            match follower.look(unsent).await {
                Ok(Some(trade)) => return Ok(trade),
                Ok(None) => {}
                Err(error) => self.exchange.progress().warn(format!("{error:#}")),
            }
            self.exchange.pause().await;
        }
    }

    /// Follows every unfinished order at once, whether the journal or only the chain knows of it.
    pub async fn resume(&self) -> Result<Vec<Trade>> {
        let unfinished = self.wallet.unfinished(&self.exchange.sync().await?.ledger)?;
        join_all(unfinished.iter().map(|trade| self.follow(trade.note))).await.into_iter().collect()
    }
}

impl Follower<'_> {
    /// Takes the next step, if one is due, and returns the order once it is over.
    async fn look(&mut self, unsent: Trade) -> Result<Option<Trade>> {
        let Trader { exchange, wallet, .. } = self.trader;
        let view = exchange.sync().await?;
        let trade = wallet.trade(&view.ledger, self.note)?.unwrap_or(unsent);
        if let Some(round) = trade.round.filter(|_| trade.round != self.announced) {
            exchange.progress().step(format!("the order is committed in round {round}"));
        }
        self.announced = trade.round;

        let over = match trade.stage {
            Stage::Uncommitted => self.pursue_commit(&view).await?,
            Stage::Sealed => {
                exchange.progress().waiting(format!("{view}; waiting to reveal"));
                if view.state.phase == Phase::Commit || !self.trader.reveal(self.note).await? {
                    self.after_commit.watch_deadline(&view).await?;
                }
                false
            }
            Stage::Revealed => {
                exchange.progress().waiting(format!("{view}; waiting for the payout"));
                self.after_commit.watch_round(&view).await?;
                false
            }
            Stage::Settled { .. } | Stage::Forfeited => true,
        };
        if !self.after_commit.is_final(&view, over, self.confirmations).await? {
            return Ok(None);
        }
        wallet.update(|journal| Ok(journal.tickets.remove(&self.note)))?;
        Ok(Some(trade))
    }

    /// Returns whether the order has been given up and no commit of it can still land.
    async fn pursue_commit(&mut self, view: &View) -> Result<bool> {
        let Trader { exchange, wallet, submitter, .. } = self.trader;
        let Some(ticket) = wallet.journal()?.tickets.remove(&self.note) else { return Ok(true) };
        let withdrawn = view.ledger.spending(wallet.keys().note(self.note).serial()).is_some();
        let has_route = !self.relayers.is_empty() || submitter.is_some();
        if withdrawn || !has_route || wall_clock() >= ticket.give_up_at {
            return self.outwait(view, &ticket).await;
        }

        if !view.takes_commits(COMMIT_MARGIN_SECONDS)
            || view.state.orderCommits >= exchange.params().max_orders()
        {
            exchange.progress().waiting(format!("{view}; waiting for the next round"));
            self.before_commit.watch_round(view).await?;
        } else if self.trader.position(view, self.note)? >= view.ledger.checkpointed_leaves() {
            exchange.progress().waiting(format!("{view}; waiting for a checkpoint"));
            self.before_commit.watch(Some(Duty::Checkpoint), view).await?;
        } else if Instant::now() >= self.next_try {
            self.try_next_route().await?;
        } else {
            exchange.progress().waiting(format!("{view}; waiting for the commit to land"));
        }
        Ok(false)
    }

    /// A route that takes the commit gets some time to land it. After one that fails the next is tried
    /// at once, and there is a pause only when all have been.
    async fn try_next_route(&mut self) -> Result<()> {
        let Trader { exchange, submitter, .. } = self.trader;
        let routes = self.relayers.len() + usize::from(submitter.is_some());
        let route = self.tries % routes;
        self.tries += 1;
        let sent = match self.relayers.get(route) {
            Some(relayer) => self.trader.relay(self.note, relayer).await,
            None => self.trader.submit(self.note, self.trader.helper()).await,
        };
        if sent.is_ok() || route + 1 == routes {
            self.next_try = Instant::now() + exchange.patience();
        }
        sent
    }

    async fn outwait(&mut self, view: &View, ticket: &Ticket) -> Result<bool> {
        let exchange = &self.trader.exchange;
        let time = exchange.confirmed_time(view, self.confirmations).await?;
        let can_land = |attempt: &&Attempt| {
            let shut =
                view.ledger.round(attempt.round).is_some_and(|round| time >= round.commit_end);
            time <= attempt.expiry && !shut
        };
        let Some(last) = ticket.attempts.iter().filter(can_land).map(|a| a.expiry).max() else {
            return Ok(true);
        };
        exchange.progress().waiting(format!(
            "{view}; watching for {} s more, in case a relayer still lands the commit",
            last.saturating_sub(view.time_likely())
        ));
        let overdue = view.time_likely() > last && view.quiet_for() > exchange.patience();
        self.before_commit.watch(overdue.then_some(Duty::MakeBlock), view).await?;
        Ok(false)
    }
}
