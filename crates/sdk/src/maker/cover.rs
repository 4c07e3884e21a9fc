//! Sizes at which a market holds the price near its quotes.
//!
//! It does so only while each side covers the clients' flow against it, plus what one tick is worth on
//! the whole book. Buys are capped in quote and sells in base, so the bid must grow with the price.

use alloy::primitives::U256;
use fairtradex_auction::{MAX_MARKETS, Market, Price};

use crate::error::Warning;
use crate::exchange::Exchange;

/// The bid at this price that covers the fullest round, within the sizes that the exchange takes.
pub fn default_bid_size(exchange: &Exchange, bid: Price) -> u128 {
    allowed(exchange, needed_bid(exchange, bid))
}

/// The same for the offer of a market with these prices, in base.
pub fn default_offer_size(exchange: &Exchange, bid: Price, offer: Price) -> u128 {
    exchange.scale().tick().to_base_up(allowed(exchange, needed_offer(exchange, bid)), offer)
}

pub(super) fn warn_if_short(exchange: &Exchange, market: &Market) {
    let (deployment, params) = (exchange.deployment(), exchange.params());
    let (orders, most) = (params.max_orders(), params.makerEscrow);
    let needed = needed_bid(exchange, market.bid);
    if market.bid_size.min(most) < needed {
        let max_sell = deployment.base.amount(U256::from(params.maxSell));
        let warning = Warning::ShortBid { orders, max_sell, can_bid_more: needed <= most };
        exchange.progress().warn_of(&warning.into());
    }
    let needed = needed_offer(exchange, market.bid);
    if exchange.scale().tick().to_quote_down(market.offer_size, market.offer).min(most) < needed {
        let max_buy = deployment.quote.amount(U256::from(params.clientEscrow));
        let warning = Warning::ShortOffer { orders, max_buy, can_offer_more: needed <= most };
        exchange.progress().warn_of(&warning.into());
    }
}

fn allowed(exchange: &Exchange, quote: u128) -> u128 {
    quote.min(exchange.params().makerEscrow).max(exchange.params().minNotional)
}

/// In quote: the most orders of a round, each selling `max_sell`, and a tick.
fn needed_bid(exchange: &Exchange, bid: Price) -> u128 {
    let params = exchange.params();
    let sells = params.maxSell.saturating_mul(params.max_orders().into());
    exchange.scale().tick().to_quote_up(sells, bid).saturating_add(one_tick(exchange, bid))
}

/// In quote: the most orders of a round, each spending `client_escrow`, and a tick.
fn needed_offer(exchange: &Exchange, bid: Price) -> u128 {
    round_of_buys(exchange).saturating_add(one_tick(exchange, bid))
}

fn round_of_buys(exchange: &Exchange) -> u128 {
    exchange.params().clientEscrow.saturating_mul(exchange.params().max_orders().into())
}

/// What one tick is worth on the largest volume, at `price`. Makers who trade with each other add to the
/// volume at no cost, so it is taken to be all that a round's buys and bids can spend.
fn one_tick(exchange: &Exchange, price: Price) -> u128 {
    let bids = exchange.params().makerEscrow.saturating_mul(MAX_MARKETS as u128);
    bids.saturating_add(round_of_buys(exchange)).div_ceil(price.ticks().into())
}
