//! Order books with names, and the CSV files that hold them.
//!
//! ```
//! use fairtradex_analysis::{book::BookFile, report::Report};
//! use fairtradex_auction::Rule;
//! use fairtradex_protocol::units::Scale;
//!
//! let csv = "id,role,side,amount,price,max_width_bps
//!            alice,client,buy,5000,market,30
//!            m1,maker,buy,100000,1539.50,
//!            m1,maker,sell,65,1540.50,";
//! let scale = Scale::parse("0.01", 18, 6)?;
//! let report = Report::clear_under(Rule::V2, BookFile::read(csv.as_bytes(), scale)?)?;
//! assert_eq!(report.price(), Some(scale.parse_price("1540.50")?));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod builder;
mod encoding;
mod error;
mod file;
mod limits;
mod notation;
mod table;
mod text;

pub use builder::Reading;
pub use encoding::CodePage;
pub use error::{BookError, Problem};
pub(crate) use file::pick;
pub use file::{BookFile, Row, side_name};
pub use limits::{MAX_CELL_BYTES, MAX_FILE_BYTES, MAX_ROW_BYTES, MAX_ROWS};
