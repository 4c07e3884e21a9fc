//! Sealing a market, once it is certain that it can be revealed.

use alloy::primitives::{B256, U256};
use anyhow::{Context, Result, ensure};
use fairtradex_auction::Market;
use fairtradex_protocol::abi::{self, IFairTraDEX::commitMarketCall};

use super::journal::SealedMarket;
use super::setup::Maker;
use crate::chain::ChainError;
use crate::error::Error;
use crate::progress::Fields;
use crate::token::Token;

/// A generous gas limit for two approvals, a commit and a reveal.
const ROUND_GAS: u64 = 1_000_000;

impl Maker {
    /// Commits `market` to the current round, which it opens if the exchange is idle, and returns that
    /// round. It first checks the market and the funds, and approves both tokens.
    ///
    /// # Errors
    /// If no answer came, the commit may still land: call [`follow`](Self::follow) after an error too.
    pub async fn commit(&self, market: Market) -> Result<u64> {
        self.commit_salted(market, B256::random()).await
    }

    /// As [`commit`](Self::commit), with a chosen salt. Whoever can guess the salt can guess the market.
    pub async fn commit_salted(&self, market: Market, salt: B256) -> Result<u64> {
        let round = self.exchange.sync().await?.state.round;
        self.commit_to(round, market, salt).await.map(|()| round)
    }

    pub(super) async fn commit_to(&self, round: u64, market: Market, salt: B256) -> Result<()> {
        self.prepare(market).await?;
        let Market { bid, bid_size, offer, offer_size } = market;
        let market = abi::Market {
            bid: bid.ticks(),
            bidSize: bid_size,
            offer: offer.ticks(),
            offerSize: offer_size,
            salt,
        };
        let sealed =
            SealedMarket { round, market, confirmations: self.confirmations, finished: false };
        self.journal.add(sealed.clone()).await?;

        let call = self.exchange.call(commitMarketCall { round, marketHash: self.hash(&sealed) });
        let sent =
            self.sender.send(call.with_value(U256::from(self.exchange.params().resolverFee))).await;
        if let Err(
            ChainError::Reverted(_)
            | ChainError::Failed(_)
            | ChainError::NoGasMoney(_)
            | ChainError::Unsigned(_),
        ) = sent
        {
            self.journal.finish(&[sealed])?;
        }
        let hash = sent.context("could not commit the market")?.transaction_hash;
        // The prices are secret until the reveal, and this message may go to a log.
        let fields = Fields::of_round(round).step("commit").transaction(hash);
        self.exchange.progress().about(fields).step(format!("round {round}: committed 1 market"));
        Ok(())
    }

    pub(super) fn hash(&self, sealed: &SealedMarket) -> B256 {
        self.exchange.deployment().domain().market_hash(
            sealed.round,
            self.sender.address(),
            &sealed.market,
        )
    }

    /// Makes sure that `market` could be committed, revealed and funded now.
    pub(super) async fn prepare(&self, market: Market) -> Result<()> {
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
        self.exchange.approve(&self.sender).await.context("could not approve the tokens")
    }

    /// The contract checks a market only at its reveal, when a refusal costs the escrow.
    fn as_revealed(&self, market: Market) -> Result<Market> {
        let (deployment, params) = (self.exchange.deployment(), self.exchange.params());
        let tick = self.exchange.scale().tick();
        ensure!(market.bid <= market.offer, Error::CrossedMarket);
        market.clipped(tick, params.minNotional, params.makerEscrow).ok_or_else(|| {
            let least_base = tick.to_base_up(params.minNotional, market.offer);
            let least_bid = deployment.quote.amount(U256::from(params.minNotional));
            let least_offer = deployment.base.amount(U256::from(least_base));
            Error::MarketSize { least_bid, least_offer }.into()
        })
    }
}
