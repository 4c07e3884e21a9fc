//! The trade form: what it would mean, and the order that it asks for.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use fairtradex_sdk::auction::{Limit, MaxWidth, Order, Price, Side};
use fairtradex_sdk::exchange::Exchange;
use fairtradex_sdk::protocol::units::parse_width;
use fairtradex_sdk::trader::{Request, RevealMode};
use serde::Deserialize;
use serde_json::{Value, json};

#[derive(Deserialize)]
pub struct Form {
    side: FormSide,
    amount: String,
    limit: String,
    max_width_bps: String,
    renew: bool,
    sign_later: bool,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum FormSide {
    Buy,
    Sell,
}

impl Form {
    /// What is wrong with each field, and what a full fill at the limit receives.
    pub fn preview(&self, exchange: &Exchange) -> Value {
        let (amount, limit, tick) =
            (self.amount(exchange), self.limit(exchange), exchange.scale().tick());
        let least = amount.as_ref().ok().zip(limit.as_ref().ok()).map(|(&amount, &limit)| {
            exchange.token_spent(self.side().opposite()).format(match self.side() {
                Side::Buy => tick.to_base_down(amount, limit),
                Side::Sell => tick.to_quote_down(amount, limit),
            })
        });
        let words = |error: Option<anyhow::Error>| error.map(|it| it.root_cause().to_string());
        json!({
            "least": least,
            "amount": words(amount.err()),
            "limit": words(limit.err()),
            "max_width_bps": words(self.max_width().err()),
        })
    }

    pub fn request(&self, exchange: &Exchange) -> Result<Request> {
        let mut request = Request::new(Order {
            side: self.side(),
            amount: self.amount(exchange)?,
            limit: Limit::At(self.limit(exchange)?),
            max_width: self.max_width()?,
        });
        let params = exchange.params();
        let windows = [params.commitWindow, params.revealWindow, params.graceWindow];
        request.timeout = Duration::from_secs(2 * windows.map(u64::from).iter().sum::<u64>());
        request.renew = self.renew;
        request.mode = if self.sign_later { RevealMode::NoEnvelope } else { RevealMode::Detach };
        Ok(request)
    }

    fn side(&self) -> Side {
        match self.side {
            FormSide::Buy => Side::Buy,
            FormSide::Sell => Side::Sell,
        }
    }

    fn amount(&self, exchange: &Exchange) -> Result<u128> {
        let amount = exchange.token_spent(self.side()).parse(&self.amount)?;
        ensure!(amount > 0, "the amount must be above zero");
        exchange.check_order_size(self.side(), amount)?;
        Ok(amount)
    }

    fn limit(&self, exchange: &Exchange) -> Result<Price> {
        exchange.scale().parse_price(&self.limit).context("the limit")
    }

    fn max_width(&self) -> Result<MaxWidth> {
        parse_width(&self.max_width_bps).context("the widest market")
    }
}
