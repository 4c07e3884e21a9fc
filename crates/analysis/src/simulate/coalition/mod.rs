//! An adversary that searches for what colluding makers, and their own clients, can gain.
//!
//! A [`Scenario`] fixes everyone else in a round. A [`Search`] tries [`Coalition`]s against it, on
//! the contract's own clearing code and within the contract's limits. [`Survey`] runs it on the
//! named [`cases`], and on many random scenarios in which it tries to break the [`promise`].
//! There are no floats here.
//!
//! ```
//! use fairtradex_auction::Rule;
//! use fairtradex_analysis::simulate::coalition::{Search, cases};
//!
//! let case = &cases()[0];
//! let gain = |rule| {
//!     let search = Search { restarts: 2, ..Search::new(rule) };
//!     search.run(&case.scenario, case.goal).map(|find| find.gain)
//! };
//! assert!(gain(Rule::V1)? > gain(Rule::V2)?);
//! # Ok::<(), fairtradex_analysis::simulate::SimulationError>(())
//! ```

mod cases;
mod draw;
mod holdings;
mod moves;
mod play;
pub mod promise;
mod scenario;
mod search;
mod survey;
mod sweep;

pub use cases::{Case, cases};
pub use holdings::Holdings;
pub use play::{Coalition, Entry, Party, Played};
pub use scenario::{Instance, Scenario};
pub use search::{Counts, Find, Goal, Search};
pub use survey::Survey;
