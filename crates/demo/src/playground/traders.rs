//! Simulated traders, who place a small order now and then.

use std::convert::Infallible;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use alloy::primitives::U256;
use anyhow::{Context, Result};
use fairtradex_auction::{Limit, MaxWidth, Order, Price, Side};
use fairtradex_sdk::progress::Progress;
use fairtradex_sdk::trader::{Request, Trader};
use fairtradex_sdk::wallet::Stage;
use rand::Rng;

use super::instance::{MILLI_ETHER, USDC, top_up};
use super::price::DriftingPrice;

/// The pause between a trader's orders, in seconds. Each costs a proof, so they are not frequent.
const PAUSE: Range<u64> = 20..90;
/// How far a limit is beyond the price, in cents. A few are too near to trade.
const ALLOWANCE: Range<u64> = 20..400;
/// After these, a trader reveals from its own account.
const PREPAID_TRADES: u64 = 300;

pub struct SimulatedTrader {
    /// Counted from 1.
    pub number: usize,
    pub trader: Trader,
    pub price: Arc<DriftingPrice>,
    pub news: Progress,
}

impl SimulatedTrader {
    pub async fn run(self) -> Infallible {
        let clock = self.trader.exchange().clock();
        loop {
            if let Err(error) = self.trade().await {
                self.news.warn_of(&error.context(format!("simulated trader {}", self.number)));
            }
            let seconds = rand::thread_rng().gen_range(PAUSE);
            clock.sleep(Duration::from_secs(seconds)).await;
        }
    }

    async fn trade(&self) -> Result<()> {
        let (trader, exchange) = (&self.trader, self.trader.exchange());
        trader.resume().await?;
        let notes = trader.wallet().notes(&exchange.sync().await?.ledger)?;
        if !notes.iter().any(|note| note.is_free()) {
            top_up(exchange, trader.owner()).await?;
            trader.register_and_prepay(trader.trade_cost() * U256::from(PREPAID_TRADES)).await?;
        }

        let order = self.draw_order()?;
        let trade = trader.trade(&Request::new(order)).await?;
        trader.check_outcome(&trade).await?;
        let deployment = exchange.deployment();
        let (base, quote) = (&deployment.base, &deployment.quote);
        let result = match (trade.stage, order.side) {
            (Stage::Settled { fill, .. }, Side::Buy) if fill.spent > 0 => {
                format!("spent {} on {}", quote.show(fill.spent), base.symbol)
            }
            (Stage::Settled { fill, .. }, Side::Sell) if fill.spent > 0 => {
                format!("sold {}", base.show(fill.spent))
            }
            _ => "was not filled".to_owned(),
        };
        self.news.step(format!("simulated trader {} {result}", self.number));
        Ok(())
    }

    fn draw_order(&self) -> Result<Order> {
        let (mut random, cents) = (rand::thread_rng(), self.price.cents(self.trader.exchange()));
        let allowance = random.gen_range(ALLOWANCE);
        let (side, amount, limit) = if random.gen_bool(0.5) {
            (Side::Buy, random.gen_range(1..=40) * 100 * USDC, cents + allowance)
        } else {
            (Side::Sell, random.gen_range(1..=26) * 100 * MILLI_ETHER, cents - allowance)
        };
        let limit = Limit::At(Price::new(limit).context("the limit is out of range")?);
        Ok(Order { side, amount, limit, max_width: MaxWidth::ANY })
    }
}
