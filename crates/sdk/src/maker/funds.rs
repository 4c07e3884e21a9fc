//! Making sure that a market can be paid for, before its commit and after a reveal that failed.

use alloy::primitives::U256;
use anyhow::{Context, Result};
use fairtradex_auction::Market;

use super::setup::Maker;
use crate::error::Error;
use crate::token::Token;
use crate::transfers::{self, Checked};

/// A generous gas limit for two approvals, a commit, an envelope and a reveal.
const ROUND_GAS: u64 = 1_000_000;

impl Maker {
    /// Makes sure that `market` could be committed, revealed and funded now.
    pub(super) async fn check_funds(&self, market: Market) -> Result<Checked> {
        let (deployment, params) = (self.exchange.deployment(), self.exchange.params());
        let offer_size = self.as_revealed(market)?.offer_size;
        let (chain, maker) = (self.exchange.chain(), self.sender.address());
        let gas_money = chain.gas_money(ROUND_GAS).await? + U256::from(params.resolverFee);

        deployment
            .quote
            .require(chain, maker, U256::from(params.makerEscrow), "the escrow")
            .await?;
        deployment.base.require(chain, maker, U256::from(offer_size), "the offer").await?;
        Token::native().require(chain, maker, gas_money, "a round's gas and fee").await?;
        self.approve().await?;
        transfers::check_for_market(&self.exchange, maker).await
    }

    /// After the exchange could not move a token: approves it again if need be, and otherwise fails with
    /// the cause, if one shows.
    pub(super) async fn mend_transfer(&self, market: Market) -> Result<()> {
        let (exchange, maker) = (&self.exchange, self.sender.address());
        if self.approve().await? {
            return Ok(());
        }
        let offer_size = U256::from(self.as_revealed(market)?.offer_size);
        exchange
            .deployment()
            .base
            .require(exchange.chain(), maker, offer_size, "the offer")
            .await?;
        transfers::check_for_market(exchange, maker).await.map(drop)
    }

    /// Lets the exchange take both tokens, and says so. Returns whether either needed that.
    async fn approve(&self) -> Result<bool> {
        let (deployment, progress) = (self.exchange.deployment(), self.exchange.progress());
        let mut approved = false;
        for token in [&deployment.quote, &deployment.base] {
            let (symbol, enough) = (&token.symbol, U256::ONE << 128);
            let sent = token.approve_at_least(&self.sender, deployment.address, enough, U256::MAX);
            if !sent.await.with_context(|| format!("could not approve {symbol}"))? {
                continue;
            }
            if self.journal.markets().is_ok_and(|markets| !markets.is_empty()) {
                progress.warn(format!(
                    "the exchange's approval for {symbol} had been taken back or lowered, so it was granted again"
                ));
            } else {
                progress.step(format!("approved the exchange to take {symbol}"));
            }
            approved = true;
        }
        Ok(approved)
    }

    /// The contract checks a market only at its reveal, when a refusal costs the escrow.
    fn as_revealed(&self, market: Market) -> Result<Market> {
        let (deployment, params) = (self.exchange.deployment(), self.exchange.params());
        let tick = self.exchange.scale().tick();
        market.clipped(tick, params.minNotional, params.makerEscrow).ok_or_else(|| {
            let least_base = tick.to_base_up(params.minNotional, market.offer);
            let least_bid = deployment.quote.amount(U256::from(params.minNotional));
            let least_offer = deployment.base.amount(U256::from(least_base));
            Error::MarketSize { least_bid, least_offer }.into()
        })
    }
}
