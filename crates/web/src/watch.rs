//! The loop that keeps the page up to date, and sees to it that every unfinished order is followed.

use std::rc::Rc;
use std::time::Duration;

use alloy::primitives::Address;
use anyhow::Result;
use fairtradex_sdk::exchange::{Exchange, View};
use fairtradex_sdk::wallet::{detached_orders_in, unfinished_orders_in};
use serde_json::json;
use wasm_bindgen_futures::spawn_local;

use crate::state::State;
use crate::{cures, holdings, market, orders};

/// Holdings take nine requests, so they are read only this often, and when a round ends.
const HOLDINGS_EVERY: Duration = Duration::from_secs(20);

struct Watcher {
    state: Rc<State>,
    exchange: Exchange,
    /// Whose holdings were last read, in which round, and when.
    holdings_read: Option<(Address, u64, Duration)>,
    has_read_old_orders: bool,
}

pub async fn run(state: Rc<State>, exchange: Exchange) {
    let mut watcher = Watcher { state, exchange, holdings_read: None, has_read_old_orders: false };
    loop {
        let trouble = watcher.look().await.err();
        watcher.state.host.emit("trouble", trouble.as_ref().map(cures::failure));
        tokio::select! {
            () = watcher.exchange.pause() => {}
            () = watcher.state.wake.notified() => {}
        }
    }
}

impl Watcher {
    async fn look(&mut self) -> Result<()> {
        let (state, view) = (self.state.clone(), self.exchange.sync().await?);
        state.host.emit("market", market::describe(&self.exchange, &view, state.is_local.get()));
        if let Some(unlocked) = state.unlocked.get() {
            orders::follow_unfinished(&state, &view.ledger)?;
            let notes = unlocked.wallet.notes(&view.ledger)?.into_iter();
            let notes = notes.map(|it| json!({ "position": it.position, "status": it.status }));
            let (notes, orders) = (notes.collect::<Vec<_>>(), orders::list(&state, &view.ledger)?);
            let foreign = unlocked.wallet.check_no_foreign_stake(&view.ledger).err();
            let foreign = foreign.as_ref().map(cures::failure);
            let portfolio = json!({ "notes": notes, "orders": orders, "foreign": foreign });
            state.host.emit("portfolio", portfolio);
            self.read_old_orders();
        }
        self.read_holdings(&view).await
    }

    /// An order from an earlier visit may have ended in blocks that a snapshot skipped.
    fn read_old_orders(&mut self) {
        let (state, progress) = (self.state.clone(), self.exchange.progress().clone());
        if !std::mem::replace(&mut self.has_read_old_orders, true)
            && unfinished_orders_in(&*state.storage) + detached_orders_in(&*state.storage) > 0
        {
            spawn_local(async move {
                orders::read_old(&state).await.unwrap_or_else(|error| progress.warn_of(&error));
            });
        }
    }

    async fn read_holdings(&mut self, view: &View) -> Result<()> {
        let (state, clock) = (&self.state, self.exchange.clock());
        let Ok(owner) = state.owner() else { return Ok(()) };
        let is_fresh = self.holdings_read.take().filter(|&(account, round, at)| {
            (account, round) == (owner, view.state.round) && clock.since(at) < HOLDINGS_EVERY
        });
        if !state.holdings_changed.take() && is_fresh.is_some() {
            self.holdings_read = is_fresh;
            return Ok(());
        }
        state.host.emit("holdings", holdings::read(&self.exchange, view, owner).await?);
        self.holdings_read = Some((owner, view.state.round, clock.now()));
        Ok(())
    }
}
