//! Following an order to its end. Each look at the chain decides the next step afresh, so a restart
//! or a reorg needs no special case.

use std::time::Instant;

use anyhow::{Context, Result};
use futures::future::join_all;

use super::{Trader, expiry};
use crate::abi::Phase;
use crate::exchange::{View, wall_clock};
use crate::keeper::{Duty, Standby};
use crate::relayer::RemoteRelayer;
use crate::wallet::{Attempt, Stage, Ticket, Trade};

/// What one process remembers about an order between two looks at the chain.
struct Follower<'a> {
    trader: &'a Trader,
    note: u32,
    confirmations: u64,
    relayers: Vec<RemoteRelayer>,
    /// The journal's entry as last read. It outlives the journal, should that be deleted.
    ticket: Ticket,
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
        let ticket = match self.wallet.journal()?.tickets.remove(&note) {
            Some(ticket) => ticket,
            None => {
                let trade = self.wallet.trade(&self.exchange.sync().await?.ledger, note)?;
                self.wallet.ticket(&trade.context("that note has no order")?.intent)
            }
        };
        let intent =
            self.wallet.keys().decrypt(&ticket.memo).context("the order journal is damaged")?;
        self.check_owner(&intent)?;
        let mut follower = Follower {
            trader: self,
            note,
            confirmations: ticket.confirmations.max(self.confirmations),
            relayers: self.routes.clone().or(&ticket.routes).open()?,
            ticket,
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
        let follow = async |trade: &Trade| {
            let followed = self.follow(trade.note).await;
            // Said at once: the others are not over until the round has closed on this one.
            followed.inspect_err(|error| self.exchange.progress().warn(format!("{error:#}")))
        };
        join_all(unfinished.iter().map(follow)).await.into_iter().collect()
    }

    /// Does a keeper's work, but reveals any other order of this wallet rather than close the round on it.
    async fn help_round(&self, view: &View, standby: &mut Standby) -> Result<()> {
        let duty = Duty::of_round(view, self.exchange.params());
        if matches!(duty, Some(Duty::PostLastCall | Duty::Close)) {
            let trades = self.wallet.history(&view.ledger)?;
            if let Some(sealed) = trades.iter().find(|trade| trade.stage == Stage::Sealed) {
                return self.reveal(sealed.note).await.map(drop);
            }
        }
        standby.watch(duty, view).await
    }

    async fn until_spent(&self, note: u32) {
        let serial = self.wallet.keys().note(note).serial();
        loop {
            tokio::time::sleep(self.exchange.patience()).await;
            if self.exchange.sync().await.is_ok_and(|view| view.ledger.spending(serial).is_some()) {
                return;
            }
        }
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
                self.trader.help_round(&view, &mut self.after_commit).await?;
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
                .tickets
                .get(&self.note)
                .is_some_and(|it| it.attempts != self.ticket.attempts);
            let over = !(retried && trade.stage == Stage::Uncommitted);
            journal.tickets.retain(|&note, _| !(over && note == self.note));
            Ok(over)
        });
        forgotten.unwrap_or_else(|error| {
            self.trader.exchange.progress().warn(format!("{error:#}"));
            true
        })
    }

    fn read_ticket(&mut self) -> Result<()> {
        match self.trader.wallet.journal()?.tickets.remove(&self.note) {
            Some(ticket) => self.ticket = ticket,
            None => self.ticket.give_up_at = 0,
        }
        Ok(())
    }

    /// Returns whether the order has been given up and no commit of it can still land.
    async fn pursue_commit(&mut self, view: &View) -> Result<bool> {
        let Trader { exchange, wallet, submitter, .. } = self.trader;
        self.read_ticket()?;
        let withdrawn = view.ledger.spending(wallet.keys().note(self.note).serial()).is_some();
        let has_route = !self.relayers.is_empty() || submitter.is_some();
        if withdrawn || !has_route || wall_clock() >= self.ticket.give_up_at {
            return self.outwait(view).await;
        }

        let margin =
            expiry::makers_time(exchange.params().commitWindow) + expiry::COMMIT_MARGIN_SECONDS;
        if !view.takes_commits(margin) || view.state.orderCommits >= exchange.params().max_orders()
        {
            exchange.progress().waiting(format!("{view}; waiting for the next round"));
            self.trader.help_round(view, &mut self.before_commit).await?;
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
        let attempt = async {
            match self.relayers.get(route) {
                Some(relayer) => self.trader.relay(self.note, relayer).await,
                None => self.trader.submit(self.note, self.trader.helper()).await,
            }
        };
        // A relayer could land the commit and then keep us waiting for its answer, past the reveal.
        let sent = tokio::select! {
            sent = attempt => sent,
            () = self.trader.until_spent(self.note) => Ok(()),
        };
        if sent.is_ok() || route + 1 == routes {
            self.next_try = Instant::now() + exchange.patience();
        }
        self.read_ticket().and(sent)
    }

    async fn outwait(&mut self, view: &View) -> Result<bool> {
        let exchange = &self.trader.exchange;
        let time = exchange.confirmed_time(view, self.confirmations).await?;
        let can_land = |attempt: &&Attempt| {
            let shut =
                view.ledger.round(attempt.round).is_some_and(|round| time >= round.commit_end);
            time <= attempt.expiry && !shut
        };
        let Some(last) = self.ticket.attempts.iter().filter(can_land).map(|a| a.expiry).max()
        else {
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
