//! The playground's makers.

use std::convert::Infallible;
use std::future::pending;
use std::sync::Arc;

use fairtradex_sdk::chain::Sender;
use fairtradex_sdk::exchange::Exchange;
use fairtradex_sdk::maker::{Maker, Opening, Report, Spread, Status};
use fairtradex_sdk::progress::Progress;
use fairtradex_sdk::storage::MemoryStorage;

use super::instance::top_up;
use super::price::DriftingPrice;

/// Each maker's width, in parts per million. Both are well inside what clients allow by default.
pub const WIDTHS: [u32; 2] = [800, 1_200];
/// A maker visits the faucet after this many rounds.
const ROUNDS_BETWEEN_TOP_UPS: u64 = 100;

/// Quotes every round that a client is in, and tells `news` of the rounds that it wins.
pub async fn make_markets(
    exchange: Exchange,
    account: Sender,
    price: Arc<DriftingPrice>,
    width_ppm: u32,
    news: Progress,
) -> Infallible {
    let storage = Arc::new(MemoryStorage::default());
    let maker = Maker::with_storage(exchange.clone(), account.clone(), storage).covering_rounds();
    let spread =
        Spread { width_ppm, size: exchange.params().minNotional, min_base: 0, max_base: None };
    let tell = |report: &Report| {
        if report.status == Status::Settled && report.won {
            let price = report.price.map(|price| exchange.scale().format_price(price));
            let end = price.map_or("ended with no trade".into(), |at| format!("cleared at {at}"));
            news.step(format!("round {} {end}", report.round));
        }
    };
    loop {
        let rounds = Some(ROUNDS_BETWEEN_TOP_UPS);
        let quoted =
            maker.run_around(&*price, &spread, Opening::ByClients, rounds, pending(), tell);
        // The money is worthless, so even a lost escrow is no reason to stay away.
        if let Err(error) = quoted.await.and(top_up(&exchange, &account).await) {
            news.warn_of(&error.context("a maker stopped, and will start again"));
            if let Err(error) = maker.clear_stop().await {
                news.warn_of(&error);
            }
            exchange.clock().sleep(exchange.failover_timeout()).await;
        }
    }
}
