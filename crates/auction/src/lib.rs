//! The FairTraDEX clearing rules: prices, orders, markets, the clearing price and fills.
//!
//! [`Book::solve_under`] finds the one right [`Proposal`]. A [`Verifier`] checks a proposal in a
//! single pass, without sorting or allocating. Each [`Fill`] then follows from the [`Settlement`].
//! All arithmetic is exact, and rounds once, in the fill.
//!
//! The two versions of the exchange differ in one [`Rule`]: which makers' orders are in the book
//! when markets cross. Whatever takes neither a rule nor an [`Admission`] follows version 1.
//!
//! ```
//! use fairtradex_auction::{Book, Fill, Limit, Market, MaxWidth, Order, Price, Rule, Side, Tick};
//!
//! let price = |ticks| Price::new(ticks).unwrap();
//! let order =
//!     Order { side: Side::Buy, amount: 505, limit: Limit::Market, max_width: MaxWidth::ANY };
//! let market = Market { bid: price(99), bid_size: 9_900, offer: price(101), offer_size: 100 };
//! let tick = Tick::new(1, 1).unwrap();
//!
//! let book = Book { tick, orders: &[order], markets: &[market], winner: Some(0) };
//! let settlement = book.clear_under(Rule::V2)?;
//! assert_eq!(settlement.clearing.price, Some(price(101)));
//! assert_eq!(settlement.fill_order(&order), Fill { spent: 505, received: 5 });
//! # Ok::<(), fairtradex_auction::Error>(())
//! ```

#![no_std]

extern crate alloc;

mod book;
mod clearing;
mod market;
mod order;
mod price;
mod rule;
mod settlement;
mod verifier;
mod wide;

pub use book::Book;
pub use clearing::{Clearing, Fill, Outcome, Rationing};
pub use market::{Market, Winner, tightest};
pub use order::{Limit, MaxWidth, Order, Side};
pub use price::{Price, Tick};
pub use rule::{Admission, Rule};
pub use settlement::Settlement;
pub use verifier::{Error, Proposal, Verifier};

/// The largest amount, in atoms, of an order or of one side of a market on the chain.
pub const MAX_AMOUNT: u128 = (1 << 112) - 1;

/// The most orders that an instance may allow in a round.
pub const MAX_ORDERS: usize = 2048;

/// The most markets in a round.
pub const MAX_MARKETS: usize = 1024;
