//! Sealing a market, once it is certain that it can be revealed.

use alloy::primitives::{B256, U256};
use anyhow::{Context, Result};
use fairtradex_auction::Market;
use fairtradex_protocol::abi::{self, IFairTraDEX::commitMarketCall};

use super::journal::SealedMarket;
use super::setup::Maker;
use super::stake::Stake;
use crate::chain::ChainError;
use crate::progress::Fields;

impl Maker {
    /// Commits `market` to the current round, which it opens if the exchange is idle, and returns that
    /// round. It first checks the market, [its prices](Self::with_max_deviation) and the funds, approves
    /// both tokens, and simulates the transfers that the reveal will need.
    ///
    /// # Errors
    /// If no answer came, the commit may still land: call [`follow`](Self::follow) after an error too.
    pub async fn commit(&self, market: Market) -> Result<u64> {
        self.commit_salted(market, B256::random()).await
    }

    /// As [`commit`](Self::commit), with a chosen salt. Whoever can guess the salt can guess the market.
    pub async fn commit_salted(&self, market: Market, salt: B256) -> Result<u64> {
        if self.guards_commits {
            self.check_prices(market.bid, market.offer).await?;
        }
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
        let stake = Stake { round, ..Stake::new(&self.exchange, &self.exchange.sync().await?) };
        let sealed = SealedMarket {
            round,
            market,
            confirmations: self.confirmations,
            finished: false,
            stake: Some(stake),
            envelope: None,
        };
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

    /// All that comes before a commit, while stopping still costs no escrow.
    pub(super) async fn prepare(&self, market: Market) -> Result<()> {
        self.exchange.check_code().await?;
        let checked = self.check_funds(market).await?;
        self.prepare_safety_net(checked).await;
        Ok(())
    }
}
