//! Following an order to its end. Each poll of the chain decides the next step afresh, so a restart
//! or a reorg needs no special case.

use std::time::Duration;

use anyhow::{Context, Result};
use fairtradex_protocol::abi::Phase;
use futures::future::join_all;

use super::expiry;
use super::setup::Trader;
use crate::exchange::View;
use crate::keeper::{Duty, FallbackKeeper};
use crate::relayer::RemoteRelayer;
use crate::wallet::{Attempt, PendingOrder, Stage, Trade};

/// What one process remembers about an order between two polls of the chain.
struct OrderFollower<'a> {
    trader: &'a Trader,
    note: u32,
    confirmations: u64,
    relayers: Vec<RemoteRelayer>,
    /// The journal's entry as last read. It is kept in case the journal is deleted.
    pending: PendingOrder,
    tries: usize,
    /// No relayer is tried before this time of the clock.
    next_try: Duration,
    /// The round that the user has been told the order is committed in.
    announced: Option<u64>,
    before_commit: FallbackKeeper,
    after_commit: FallbackKeeper,
}

impl Trader {
    /// Takes the order that spends `note` to its end: paid, forfeited, or never committed with every
    /// commit that left this machine expired. Failures on the way are reported and tried again.
    ///
    /// # Errors
    /// Only at the start: if there is no such order, or it is another account's.
    pub async fn follow(&self, note: u32) -> Result<Trade> {
        let pending = match self.wallet.journal()?.orders.remove(&note) {
            Some(pending) => pending,
            None => {
                let trade = self.wallet.trade(&self.exchange.sync().await?.ledger, note)?;
                self.wallet.pending_order(&trade.context("that note has no order")?.intent)
            }
        };
        let intent =
            self.wallet.keys().decrypt(&pending.memo).context("the order journal is damaged")?;
        self.check_owner(&intent)?;
        let mut follower = OrderFollower {
            trader: self,
            note,
            confirmations: pending.confirmations.max(self.confirmations),
            relayers: self.relayers(&self.routes.clone().or(&pending.routes))?,
            pending,
            tries: 0,
            next_try: Duration::ZERO,
            announced: None,
            before_commit: FallbackKeeper::new(
                self.exchange.clone(),
                self.submitter_or_owner().clone(),
            ),
            after_commit: FallbackKeeper::new(self.exchange.clone(), self.owner.clone()),
        };
        let unsent = Trade::uncommitted(note, intent);
        loop {
            match follower.poll(unsent).await {
                Ok(Some(trade)) => return Ok(trade),
                Ok(None) => {}
                Err(error) => self.exchange.progress().warn_of(&error),
            }
            self.exchange.pause().await;
        }
    }

    /// Follows every unfinished order at once, whether the journal or only the chain knows of it.
    pub async fn resume(&self) -> Result<Vec<Trade>> {
        let unfinished = self.wallet.unfinished(&self.exchange.sync().await?.ledger)?;
        let notes: Vec<_> = unfinished.iter().map(|trade| trade.note).collect();
        let follow = |note| async move {
            let followed = self.follow(note).await;
            // Reported at once, because the other orders end only after this one has been forfeited.
            followed.inspect_err(|error| self.exchange.progress().warn_of(error))
        };
        join_all(notes.into_iter().map(follow)).await.into_iter().collect()
    }

    /// Does a keeper's work, but reveals any other order of this wallet rather than close the round on it.
    async fn keep_round(&self, view: &View, fallback_keeper: &mut FallbackKeeper) -> Result<()> {
        let duty = Duty::of_round(view, self.exchange.params());
        if matches!(duty, Some(Duty::PostLastCall | Duty::Close)) {
            let trades = self.wallet.history(&view.ledger)?;
            if let Some(sealed) = trades.iter().find(|trade| trade.stage == Stage::Sealed) {
                return self.reveal(sealed.note).await.map(drop);
            }
        }
        fallback_keeper.watch(duty, view).await
    }

    async fn until_spent(&self, note: u32) {
        let serial = self.wallet.keys().note(note).serial();
        loop {
            self.exchange.clock().sleep(self.exchange.failover_timeout()).await;
            if self.exchange.sync().await.is_ok_and(|view| view.ledger.spending(serial).is_some()) {
                return;
            }
        }
    }
}

impl OrderFollower<'_> {
    /// Takes the next step, if one is due, and returns the order once it is over.
    async fn poll(&mut self, unsent: Trade) -> Result<Option<Trade>> {
        let Trader { exchange, wallet, .. } = self.trader;
        let view = exchange.sync().await?;
        let trade = wallet.trade(&view.ledger, self.note)?.unwrap_or(unsent);
        if let Some(round) = trade.round.filter(|_| trade.round != self.announced) {
            exchange.progress().step(format!("the order is committed in round {round}"));
        }
        self.announced = trade.round;
        if trade.round.is_some() {
            self.trader.relayer_answers().remove(&self.note);
        }

        let over = match trade.stage {
            Stage::Uncommitted => self.try_to_commit(&view).await?,
            Stage::Sealed => {
                exchange.progress().waiting(format!("{view}; waiting to reveal"));
                if view.state.phase == Phase::Commit || !self.trader.reveal(self.note).await? {
                    self.after_commit.watch_deadline(&view).await?;
                }
                false
            }
            Stage::Revealed => {
                exchange.progress().waiting(format!("{view}; waiting for the payout"));
                self.trader.keep_round(&view, &mut self.after_commit).await?;
                false
            }
            Stage::Settled { .. } | Stage::Forfeited => true,
        };
        if !self.after_commit.is_final(&view, over, self.confirmations).await? {
            return Ok(None);
        }
        exchange.warn_of_credits(&view, trade.intent.owner);
        Ok(self.forget(&trade).then_some(trade))
    }

    /// Takes a finished order out of the journal, unless another process has just made a commit for it.
    fn forget(&self, trade: &Trade) -> bool {
        let forgotten = self.trader.wallet.update(|journal| {
            let retried = journal
                .orders
                .get(&self.note)
                .is_some_and(|it| it.attempts != self.pending.attempts);
            let over = !(retried && trade.stage == Stage::Uncommitted);
            journal.orders.retain(|&note, _| !(over && note == self.note));
            Ok(over)
        });
        forgotten.unwrap_or_else(|error| {
            self.trader.exchange.progress().warn_of(&error);
            true
        })
    }

    fn read_pending_order(&mut self) -> Result<()> {
        match self.trader.wallet.journal()?.orders.remove(&self.note) {
            Some(pending) => self.pending = pending,
            None => self.pending.give_up_at = 0,
        }
        Ok(())
    }

    /// Returns whether the order has been given up and no commit of it can still land.
    async fn try_to_commit(&mut self, view: &View) -> Result<bool> {
        let Trader { exchange, wallet, submitter, .. } = self.trader;
        self.read_pending_order()?;
        let withdrawn = view.ledger.spending(wallet.keys().note(self.note).serial()).is_some();
        let has_route = !self.relayers.is_empty() || submitter.is_some();
        if withdrawn || !has_route || exchange.clock().unix_time() >= self.pending.give_up_at {
            return self.await_expiry(view).await;
        }

        let margin =
            expiry::makers_time(exchange.params().commitWindow) + expiry::COMMIT_MARGIN_SECONDS;
        if !view.takes_commits(margin) || view.state.orderCommits >= exchange.params().max_orders()
        {
            exchange.progress().waiting(format!("{view}; waiting for the next round"));
            self.trader.keep_round(view, &mut self.before_commit).await?;
        } else if self.trader.position(view, self.note)? >= view.ledger.checkpointed_leaves() {
            exchange.progress().waiting(format!("{view}; waiting for a checkpoint"));
            self.before_commit.watch(Some(Duty::Checkpoint), view).await?;
        } else if exchange.clock().now() >= self.next_try {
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
        let attempt = async {
            match self.relayers.get(route) {
                Some(relayer) => self.trader.relay(self.note, relayer).await,
                None => self.trader.submit(self.note, self.trader.submitter_or_owner()).await,
            }
        };
        // A relayer could land the commit and then keep us waiting for its answer, past the reveal.
        let sent = tokio::select! {
            sent = attempt => sent,
            () = self.trader.until_spent(self.note) => Ok(()),
        };
        if sent.is_ok() || route + 1 == routes {
            self.next_try = exchange.clock().now() + exchange.failover_timeout();
        }
        self.read_pending_order().and(sent)
    }

    /// Returns whether no commit that left this machine can still land.
    async fn await_expiry(&mut self, view: &View) -> Result<bool> {
        let exchange = &self.trader.exchange;
        let time = exchange.confirmed_time(view, self.confirmations).await?;
        let can_land = |attempt: &&Attempt| {
            let window_over = view
                .ledger
                .borrow_round(attempt.round)
                .is_some_and(|round| time >= round.commit_end);
            time <= attempt.expiry && !window_over
        };
        let Some(last) = self.pending.attempts.iter().filter(can_land).map(|a| a.expiry).max()
        else {
            return Ok(true);
        };
        exchange.progress().waiting(format!(
            "{view}; watching for {} s more, in case a relayer still lands the commit",
            last.saturating_sub(view.time_likely())
        ));
        let overdue = view.time_likely() > last && view.quiet_for() > exchange.failover_timeout();
        self.before_commit.watch(overdue.then_some(Duty::MakeBlock), view).await?;
        Ok(false)
    }
}
