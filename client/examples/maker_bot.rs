//! A maker that leans against its inventory: after buying it quotes lower, and after selling higher.
//!
//! ```text
//! ETH_RPC_URL=... FAIRTRADEX_PRIVATE_KEY=... cargo run --example maker_bot -- deployment.json 1540
//! ```

use std::env;
use std::path::Path;

use alloy::primitives::I256;
use anyhow::{Context, Result, ensure};
use fairtradex::auction::{Market, Price};
use fairtradex::chain::{Chain, Sender};
use fairtradex::deployment::DeploymentFile;
use fairtradex::exchange::Exchange;
use fairtradex::maker::{
    DEFAULT_MAX_DEVIATION, Maker, Opening, Status, default_bid_size, default_offer_size,
};
use fairtradex::progress::{Level, Progress};
use fairtradex::verify::CodePolicy;

/// The distance from the middle to each side, in ticks.
const HALF_WIDTH: u64 = 50;
/// How far the middle moves after a trade, in ticks.
const LEAN: i64 = 10;

#[tokio::main]
async fn main() -> Result<()> {
    let (file, price) =
        env::args().nth(1).zip(env::args().nth(2)).context("usage: maker_bot DEPLOYMENT PRICE")?;
    let chain = Chain::connect(&env::var("ETH_RPC_URL").context("set ETH_RPC_URL")?).await?;
    let key = env::var("FAIRTRADEX_PRIVATE_KEY").context("set FAIRTRADEX_PRIVATE_KEY")?;
    let sender = Sender::new(chain.clone(), key.parse()?);
    let progress = Progress::new(|level, message| {
        if level != Level::Waiting {
            eprintln!("{message}");
        }
    });
    let DeploymentFile { deployment, beacon, .. } = DeploymentFile::load(file.as_ref())?;
    let exchange = Exchange::connect(chain, deployment, None, progress).await?;
    exchange.set_code_policy(CodePolicy::Require);
    // With a beacon, each market gets an envelope, from which a keeper reveals it if this bot dies.
    if let Some(beacon) = beacon {
        exchange.use_beacon(beacon, None).await?;
    }
    let maker = Maker::new(exchange.clone(), sender, Path::new("maker-bot"))
        .with_max_deviation(Some(DEFAULT_MAX_DEVIATION));

    let mut middle = exchange.scale().parse_price(&price)?.ticks();
    loop {
        // Following comes first: after a restart or a failed commit, a market may be waiting for its reveal.
        for report in maker.follow().await? {
            println!("round {}: {}", report.round, exchange.deployment().quote.show(report.profit));
            ensure!(report.status != Status::Forfeited, "an escrow was lost; find out why");
            middle =
                middle.saturating_add_signed(-LEAN * report.base_change.cmp(&I256::ZERO) as i64);
        }
        maker.next_round(Opening::ByClients).await;
        if let Err(error) = maker.commit(market_around(middle, &exchange)?).await {
            eprintln!("{error:#}");
            tokio::time::sleep(exchange.failover_timeout()).await;
        }
    }
}

/// A market that is large enough for the fullest round.
fn market_around(middle: u64, exchange: &Exchange) -> Result<Market> {
    let prices = Price::new(middle.saturating_sub(HALF_WIDTH)).zip(Price::new(middle + HALF_WIDTH));
    let (bid, offer) = prices.context("the price is out of range")?;
    Ok(Market {
        bid,
        bid_size: default_bid_size(exchange, bid),
        offer,
        offer_size: default_offer_size(exchange, bid, offer),
    })
}
