//! Columns of text.

use std::fmt;
use std::ops::Range;

/// One long cell runs over, rather than widen its column in every row.
const WIDEST_COLUMN: usize = 48;

/// Writes a table with no final newline, aligning the columns in `numbers` to the right.
///
/// The rows are made twice, to measure and to write, and never stored.
pub fn write<R: AsRef<[String]>>(
    f: &mut fmt::Formatter,
    header: &[&str],
    numbers: Range<usize>,
    rows: impl Iterator<Item = R> + Clone,
) -> fmt::Result {
    let mut widths: Vec<_> = header.iter().map(|name| name.chars().count()).collect();
    for row in rows.clone() {
        for (width, cell) in widths.iter_mut().zip(row.as_ref()) {
            *width = cell.chars().count().min(WIDEST_COLUMN).max(*width);
        }
    }

    let spaces = " ".repeat(widths.iter().max().unwrap_or(&0) + 2);
    let mut line = String::new();
    let mut write_row = |start: &str, cells: &mut dyn Iterator<Item = &str>| {
        line.replace_range(.., start);
        for (column, (cell, width)) in cells.zip(&widths).enumerate() {
            let gap = width.saturating_sub(cell.chars().count());
            let before = if numbers.contains(&column) { gap } else { 0 };
            line.extend([&spaces[..before], cell, &spaces[..gap - before + 2]]);
        }
        f.write_str(line.trim_end())
    };
    write_row("", &mut header.iter().copied())?;
    for row in rows {
        write_row("\n", &mut row.as_ref().iter().map(String::as_str))?;
    }
    Ok(())
}
