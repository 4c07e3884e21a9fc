//! How large a book may be.

/// The largest file that is read.
pub const MAX_FILE_BYTES: usize = 256 << 20;

/// The most rows in a book, not counting blank ones.
pub const MAX_ROWS: usize = 2_000_000;

/// The longest row, with the columns that are ignored.
pub const MAX_ROW_BYTES: usize = 64 << 10;

/// The longest cell in a column that is read.
pub const MAX_CELL_BYTES: usize = 256;
