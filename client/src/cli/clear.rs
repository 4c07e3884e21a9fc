//! `fairtradex clear`, and the flags that it shares with the other commands that report on a book.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use fairtradex_auction::Rule;

use super::output::Output;
use crate::book::{BookFile, CodePage};
use crate::report::Report;
use crate::units::Scale;

#[derive(clap::Args)]
pub struct Args {
    /// A CSV file with the columns id,role,side,amount,price,max_width_bps; - for standard input
    book: PathBuf,
    #[command(flatten)]
    encoding: EncodingArg,
    #[command(flatten)]
    scale: ScaleArgs,
    #[command(flatten)]
    rule: RuleArg,
    #[command(flatten)]
    html: HtmlArg,
}

#[derive(clap::Args)]
pub(super) struct EncodingArg {
    /// The code page of a book that is not in Unicode, such as windows-1251
    #[arg(long, value_name = "NAME")]
    encoding: Option<CodePage>,
}

#[derive(clap::Args)]
pub(super) struct ScaleArgs {
    /// The price step, in quote per base
    #[arg(long, default_value = "0.01", value_name = "PRICE")]
    tick: String,
    /// The decimals of the token that is bought and sold
    #[arg(long, default_value_t = 18, value_name = "N")]
    base_decimals: u8,
    /// The decimals of the token that prices are in
    #[arg(long, default_value_t = 6, value_name = "N")]
    quote_decimals: u8,
}

#[derive(clap::Args)]
pub(super) struct RuleArg {
    /// The version of the exchange whose clearing rule to follow
    #[arg(long, value_enum, default_value_t = RuleName::V2)]
    rule: RuleName,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum RuleName {
    /// When markets cross, only the crossing sides join the tightest market
    V1,
    /// When markets cross, every market trades
    V2,
}

#[derive(clap::Args)]
pub(super) struct HtmlArg {
    /// Also write the report to this file, as a self-contained page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

pub fn run(args: Args, output: Output) -> Result<()> {
    let book = args.encoding.read_book(&args.book, args.scale.scale()?, output)?;
    let report = Report::clear_under(args.rule.rule(), book)?;
    let name = args.book.file_name().filter(|&name| name != "-");
    args.html.write(&report, &name.map_or("Order book".into(), |name| name.to_string_lossy()))?;
    output.print(&report)
}

impl EncodingArg {
    /// Reads the book at a path, or on standard input if that is `-`.
    pub(super) fn read_book(&self, path: &Path, scale: Scale, output: Output) -> Result<BookFile> {
        let reading = if path == "-" {
            BookFile::read_in(io::stdin().lock(), scale, self.encoding).context("standard input")?
        } else {
            let file =
                File::open(path).with_context(|| format!("cannot open {}", path.display()))?;
            BookFile::read_in(file, scale, self.encoding)
                .with_context(|| path.display().to_string())?
        };
        if let Some(id) = reading.guessed_id {
            output.progress().warn(format!(
                "the book is not in Unicode, so it was read as windows-1252; if the id {id:?} is misspelt, name its code page with --encoding"
            ));
        }
        Ok(reading.book)
    }
}

impl ScaleArgs {
    pub(super) fn scale(&self) -> Result<Scale> {
        Scale::parse(&self.tick, self.base_decimals, self.quote_decimals).context("--tick")
    }
}

impl RuleArg {
    pub(super) fn rule(&self) -> Rule {
        match self.rule {
            RuleName::V1 => Rule::V1,
            RuleName::V2 => Rule::V2,
        }
    }
}

impl HtmlArg {
    /// Writes the page, if one was asked for.
    pub(super) fn write(&self, report: &Report, title: &str) -> Result<()> {
        let Some(path) = &self.html else { return Ok(()) };
        // `--html book.csv` is an easy slip, and would destroy the book.
        let is_book = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("csv"));
        anyhow::ensure!(
            !is_book,
            "--html would write a page to {}; name a .html file",
            path.display()
        );
        fs::write(path, report.html(title))
            .with_context(|| format!("cannot write {}", path.display()))
    }
}
