//! A bid large enough for a full round of sells.
//!
//! An honest market holds the price near its quotes only while each side covers the clients' flow. Buys
//! are capped in quote, so an offer worth `min_notional` always covers them. Sells are capped in base, so
//! a bid of `min_notional` stops covering them once the price has risen.

use alloy::primitives::U256;
use fairtradex_auction::{Market, Price};

use crate::error::Warning;
use crate::exchange::Exchange;

/// The bid at this price that covers a full round of sells, within the sizes that the exchange takes.
pub fn default_bid_size(exchange: &Exchange, bid: Price) -> u128 {
    let params = exchange.params();
    round_of_sells(exchange, bid).min(params.makerEscrow).max(params.minNotional)
}

pub(super) fn warn_if_short(exchange: &Exchange, market: &Market) {
    let (deployment, params) = (exchange.deployment(), exchange.params());
    let needed = round_of_sells(exchange, market.bid);
    if market.bid_size.min(params.makerEscrow) >= needed {
        return;
    }
    let warning = Warning::ShortBid {
        orders: params.max_orders(),
        max_sell: deployment.base.amount(U256::from(params.maxSell)),
        can_bid_more: needed <= params.makerEscrow,
    };
    exchange.progress().warn_of(&warning.into());
}

/// What the most orders of a round, each selling `max_sell`, are worth at `price`, in quote.
fn round_of_sells(exchange: &Exchange, price: Price) -> u128 {
    let params = exchange.params();
    let base = params.maxSell.saturating_mul(params.max_orders().into());
    exchange.scale().tick().to_quote_up(base, price)
}
