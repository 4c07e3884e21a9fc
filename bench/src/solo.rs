//! A round of one buyer and one honest maker, in steps between which others can act.

use anyhow::Result;
use fairtradex::abi::{Commit, Params};
use fairtradex::deployment::Edition;
use fairtradex::version::Version;
use fairtradex_auction::{Market, Price};
use fairtradex_harness::contracts::EXCHANGE;
use fairtradex_harness::fixture::PARAMS;
use fairtradex_harness::{Client, Fixture, Maker, Outcome, Setup};
use serde::{Deserialize, Serialize};

use super::pair::{self, ETH, LARGEST_ORDER, USDC};

/// How far above the fair price the buyer will go: Uniswap's recommended slippage.
pub const SLIPPAGE_BPS: u16 = 50;
/// What each maker shows on each side. A round then takes four orders.
const NOTIONAL: u128 = 4 * LARGEST_ORDER as u128 * USDC;

/// The buyer's gas.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Gas {
    /// The mean over every note in the tree.
    pub register: u64,
    pub commit: u64,
    pub reveal: u64,
    /// One order's share of the checkpoint, of resolving and of paying the orders.
    pub settle: u64,
}

impl Gas {
    pub fn total(self) -> u64 {
        self.register + self.commit + self.reveal + self.settle
    }
}

pub struct Solo {
    pub fixture: Fixture,
    pub buyer: Client,
    honest: Maker,
    gas: Gas,
}

impl Solo {
    /// Registers `crowd` and a buyer of `amount`, and commits the `honest` market.
    pub async fn open(
        edition: Edition,
        amount: u128,
        honest: Market,
        crowd: &[Client],
    ) -> Result<Self> {
        Self::open_version(edition, Version::LATEST, amount, honest, crowd).await
    }

    /// As [`Self::open`], on an exchange of that `version`.
    pub async fn open_version(
        edition: Edition,
        version: Version,
        amount: u128,
        honest: Market,
        crowd: &[Client],
    ) -> Result<Self> {
        let setup = Setup { params: params(), version, ..Setup::default() };
        let fixture = Fixture::with_setup(edition, setup).await;
        if edition == Edition::Stylus {
            fairtradex::deploy::cache_program(&fixture.local().account(0)?, EXCHANGE).await?;
        }
        let limit = pair::fair_price_plus(SLIPPAGE_BPS.into());
        let (buyer, honest) = (Client::buy(0, amount).limit(limit.ticks()), maker(0, honest));

        let mut gas = Gas::default();
        for client in crowd.iter().chain([&buyer]) {
            gas.register += used(fixture.register(client).await);
        }
        gas.register /= crowd.len() as u64 + 1;
        gas.settle = used(fixture.checkpoint().await);
        fixture.commit_market(&honest).await.succeeds();
        Ok(Self { fixture, buyer, honest, gas })
    }

    /// Lands the buyer's commit.
    pub async fn commit(&mut self, sealed: Commit) {
        self.gas.commit = used(self.fixture.relay(vec![sealed]).await);
    }

    /// Reveals for the buyer and the honest maker, settles, and returns the buyer's gas. Everyone else
    /// must have revealed.
    pub async fn finish(&self) -> Gas {
        let (fixture, mut gas) = (&self.fixture, self.gas);
        gas.reveal = used(fixture.reveal(&self.buyer).await);
        fixture.reveal_market(&self.honest).await.succeeds();

        let orders = fixture.state().await.ordersRevealed;
        gas.settle +=
            used(fixture.resolve().await) + used(fixture.settle_orders(orders as usize).await);
        gas.settle /= u64::from(orders);
        fixture.finish().await;
        gas
    }

    /// Plays the round with nobody else in it.
    pub async fn play(&mut self) -> Gas {
        let sealed = self.fixture.seal(&self.buyer).await;
        self.commit(sealed).await;
        self.fixture.end_commits().await;
        self.finish().await
    }
}

/// A market of the size that the instance asks for.
pub fn market(bid: Price, offer: Price) -> Market {
    pair::market(bid, offer, NOTIONAL)
}

/// Such a market, `bps` either side of the fair price.
pub fn centred_market(bps: u16) -> Market {
    market(pair::fair_price_plus(-i64::from(bps)), pair::fair_price_plus(bps.into()))
}

pub fn maker(number: u64, market: Market) -> Maker {
    Maker::new(number, market.bid.ticks(), market.offer.ticks())
        .sizes(market.bid_size, market.offer_size)
}

/// The gas of a transaction that must have succeeded.
#[track_caller]
pub fn used(outcome: Outcome) -> u64 {
    outcome.succeeds();
    outcome.gas_used
}

/// The instance.
pub fn params() -> Params {
    Params {
        tickNumerator: pair::tick().numerator(),
        tickDenominator: pair::tick().denominator(),
        clientEscrow: u128::from(LARGEST_ORDER) * USDC,
        maxSell: 6_500 * ETH,
        minNotional: NOTIONAL,
        makerEscrow: 2 * NOTIONAL,
        ..PARAMS
    }
}
