//! A client or maker doing a keeper's work when no keeper does.

use std::time::Instant;

use anyhow::Result;

use super::{Duty, Keeper};
use crate::chain::Sender;
use crate::exchange::{Exchange, View};

/// Steps in once the exchange has stood still with a step due for the exchange's patience, and
/// from then on at once, until someone else moves it.
pub struct Standby {
    keeper: Keeper,
    /// The step that was due at the last look, the state it was due in, and since when.
    due: Option<(Duty, crate::abi::State, Instant)>,
    alone: bool,
}

impl Standby {
    /// Sends as `sender`.
    pub fn new(exchange: Exchange, sender: Sender) -> Self {
        Self { keeper: Keeper::new(exchange, sender), due: None, alone: false }
    }

    /// Call on every look at the chain while waiting for a round to move on.
    pub async fn watch_round(&mut self, view: &View) -> Result<()> {
        self.watch(Duty::of_round(view, self.keeper.exchange.params()), view).await
    }

    /// Call on every look at the chain while waiting for `duty`.
    pub async fn watch(&mut self, duty: Option<Duty>, view: &View) -> Result<()> {
        let exchange = &self.keeper.exchange;
        let since = match self.due.take() {
            Some((was, state, since)) if Some(was) == duty && state == view.state => since,
            Some(_) => {
                self.alone = false;
                Instant::now()
            }
            None => Instant::now(),
        };
        let Some(duty) = duty else { return Ok(()) };
        if !self.alone && since.elapsed() < exchange.patience() {
            self.due = Some((duty, view.state.clone(), since));
            return Ok(());
        }
        exchange.progress().step(format!("no keeper is at work, so this account will {duty}"));
        self.alone = true;
        self.alone = self.keeper.perform(duty, view).await?.is_some();
        Ok(())
    }
}
