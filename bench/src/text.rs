//! Printing results.

use std::fmt::{self, Display};

use anyhow::Result;
use serde::Serialize;

pub fn print(result: &(impl Serialize + Display), json: bool) -> Result<()> {
    let text = if json { serde_json::to_string_pretty(result)? } else { result.to_string() };
    println!("{}", text.trim());
    Ok(())
}

/// Writes a title and a Markdown table, whose first `labels` columns are text and the rest numbers.
pub fn table(
    f: &mut fmt::Formatter,
    title: &str,
    header: &[&str],
    labels: usize,
    rows: impl IntoIterator<Item = Vec<String>>,
) -> fmt::Result {
    let mut lines = vec![header.iter().map(ToString::to_string).collect::<Vec<_>>()];
    lines.extend(rows);
    let widest = |column: usize| lines.iter().map(|line| line[column].len()).fold(3, usize::max);
    let widths: Vec<_> = (0..header.len()).map(widest).collect();
    let rule = |(column, &width): (usize, &usize)| {
        "-".repeat(width - 1) + if column < labels { "-" } else { ":" }
    };
    lines.insert(1, widths.iter().enumerate().map(rule).collect());

    writeln!(f, "\n{title}\n")?;
    for line in lines {
        for (column, (cell, &width)) in line.iter().zip(&widths).enumerate() {
            if column < labels {
                write!(f, "| {cell:<width$} ")?;
            } else {
                write!(f, "| {cell:>width$} ")?;
            }
        }
        writeln!(f, "|")?;
    }
    Ok(())
}

/// A number with commas between its thousands.
pub fn grouped(number: impl Into<u128>) -> String {
    match number.into() {
        small @ ..1_000 => small.to_string(),
        large => format!("{},{:03}", grouped(large / 1_000), large % 1_000),
    }
}
