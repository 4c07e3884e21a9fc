//! The FairTraDEX clearing rules: prices, orders, markets, the clearing price and fills.
//!
//! [`Book::solve`] finds the one right [`Proposal`]. A [`Verifier`] checks a proposal in a single
//! pass, without sorting or allocating, and gives the [`Clearing`] from which each [`Fill`] follows.
//! All arithmetic is exact, and rounds once, in the fill.
//!
//! ```
//! use fairtradex_auction::{Book, Fill, Limit, Market, MaxWidth, Order, Price, Side, Tick};
//!
//! let price = |ticks| Price::new(ticks).unwrap();
//! let order =
//!     Order { side: Side::Buy, amount: 505, limit: Limit::Market, max_width: MaxWidth::ANY };
//! let market = Market { bid: price(99), bid_size: 9_900, offer: price(101), offer_size: 100 };
//! let tick = Tick::new(1, 1).unwrap();
//!
//! let clearing = Book { tick, orders: &[order], markets: &[market], winner: Some(0) }.clear()?;
//! assert_eq!(clearing.price, Some(price(101)));
//! assert_eq!(clearing.fill_order(&order), Fill { spent: 505, received: 5 });
//! # Ok::<(), fairtradex_auction::Error>(())
//! ```

#![no_std]

extern crate alloc;

mod book;
mod clearing;
mod market;
mod order;
mod price;
mod verifier;
mod wide;

pub use book::Book;
pub use clearing::{Clearing, Fill, Outcome, Rationing};
pub use market::{Market, Winner, tightest};
pub use order::{Limit, MaxWidth, Order, Side};
pub use price::{Price, Tick};
pub use verifier::{Error, Proposal, Verifier};

/// The largest amount, in atoms, of an order or of one side of a market on the chain.
pub const MAX_AMOUNT: u128 = (1 << 112) - 1;

/// The most orders that an instance may allow in a round.
pub const MAX_ORDERS: usize = 2048;

/// The most markets in a round.
pub const MAX_MARKETS: usize = 1024;
