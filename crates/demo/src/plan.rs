//! An instance on which a given book can be played with nothing clipped or refused.

use alloy::primitives::Address;
use anyhow::{Result, ensure};
use fairtradex_analysis::book::{BookFile, Row};
use fairtradex_auction::{MAX_AMOUNT, MAX_MARKETS, MAX_ORDERS, Side};
use fairtradex_protocol::abi::Params;
use fairtradex_protocol::units::format_amount;

/// Long enough to prove the largest book. The demo moves the chain's clock past it.
const WINDOW: u32 = 86_400;
/// 0.002 of the native coin, which covers any step at a local chain's gas price.
const FEE: u128 = 2_000_000_000_000_000;

/// The book has more entries than one round takes. It can still be cleared offline.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error(
    "a round takes at most {MAX_ORDERS} clients and {MAX_MARKETS} makers, and the book has {clients} and {makers}"
)]
#[non_exhaustive]
pub struct BookTooLarge {
    /// The book's number of clients.
    pub clients: usize,
    /// Its number of makers.
    pub makers: usize,
}

/// The parameters for `book`, with no tokens named yet.
///
/// # Errors
/// If no instance could take the book whole, with the reason.
pub fn params_for(book: &BookFile) -> Result<Params> {
    let (orders, markets, tick) = (book.orders(), book.markets(), book.scale().tick());
    ensure!(!book.rows().is_empty(), "the book is empty, so there is no round to play");
    ensure!(
        orders.len() <= MAX_ORDERS && markets.len() <= MAX_MARKETS,
        BookTooLarge { clients: orders.len(), makers: markets.len() }
    );
    let quote = |atoms: u128| format_amount(atoms, book.scale().quote_decimals());
    let largest =
        |side| orders.iter().filter(|o| o.side == side).map(|o| o.amount).fold(1, u128::max);
    let client_escrow = largest(Side::Buy);
    // The least that lets every client in. A round takes one client however small it is.
    let min_notional = if orders.len() > 1 { client_escrow * orders.len() as u128 } else { 1 };

    let mut maker_escrow = 2 * min_notional;
    for (index, market) in markets.iter().enumerate() {
        let smaller_side = market.bid_size.min(tick.to_quote_down(market.offer_size, market.offer));
        ensure!(
            smaller_side >= min_notional,
            "no instance can take this book: maker {:?} shows {} in quote on its smaller side, and must show at least {}, since a round of several clients needs their number ({}) times the largest buy ({}); make the maker larger, or the clients fewer or smaller",
            book.id(Row::Market(index, Side::Buy)),
            quote(smaller_side),
            quote(min_notional),
            orders.len(),
            quote(client_escrow)
        );
        maker_escrow = maker_escrow
            .max(market.bid_size)
            .max(tick.to_quote_up(market.offer_size, market.offer));
    }
    ensure!(
        maker_escrow <= MAX_AMOUNT,
        "no instance can take this book: a maker's escrow would have to be over the limit of {} in quote; use smaller amounts",
        quote(MAX_AMOUNT)
    );

    Ok(Params {
        base: Address::ZERO,
        quote: Address::ZERO,
        tickNumerator: tick.numerator(),
        tickDenominator: tick.denominator(),
        clientEscrow: client_escrow,
        maxSell: largest(Side::Sell),
        minNotional: min_notional,
        makerEscrow: maker_escrow,
        relayerFee: FEE,
        resolverFee: FEE,
        noteFee: FEE,
        commitWindow: WINDOW,
        revealWindow: WINDOW,
        graceWindow: WINDOW,
        graceBlocks: 1,
    })
}
