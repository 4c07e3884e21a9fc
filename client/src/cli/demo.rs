//! `fairtradex demo`.

use std::collections::BTreeMap;
use std::fmt;
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use serde::Serialize;

use super::clear::{EncodingArg, HtmlArg, ScaleArgs};
use super::error::CliError;
use super::flags::ProvingKeyArg;
use super::output::Output;
use super::signal::interrupted;
use crate::book::BookFile;
use crate::demo::{self, Gas, Options, Played, Step, Usage};
use crate::deployment::Edition;
use crate::report::Report;
use crate::version::Version;

#[derive(clap::Args)]
pub struct Args {
    /// The book to play, as `clear` reads it; - for standard input [default: a small sample]
    #[arg(long, value_name = "FILE")]
    book: Option<PathBuf>,
    #[command(flatten)]
    encoding: EncodingArg,
    /// Replay the book this many times, renewing every note, and report the last round
    #[arg(long, value_name = "N")]
    rounds: Option<NonZeroU32>,
    /// Where to play it
    #[arg(long, value_enum, default_value_t = Chain::Devnet)]
    chain: Chain,
    #[command(flatten)]
    proving_key: ProvingKeyArg,
    #[command(flatten)]
    scale: ScaleArgs,
    #[command(flatten)]
    html: HtmlArg,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Chain {
    /// The Stylus edition on the embedded devnet
    Devnet,
    /// The Solidity edition on the `anvil` on PATH
    Anvil,
}

#[derive(Serialize)]
struct Demo {
    #[serde(flatten)]
    report: Report,
    gas: Gas,
    edition: Edition,
    gas_is_simulated: bool,
    steps: BTreeMap<Step, Usage>,
    envelopes: Usage,
    maker_envelopes: Usage,
    version: u32,
}

pub async fn run(args: Args, output: Output) -> Result<()> {
    let scale = args.scale.scale()?;
    let book = match &args.book {
        Some(path) => args.encoding.read_book(path, scale, output)?,
        None => BookFile::read(demo::SAMPLE_BOOK.as_bytes(), scale)
            .context("the sample book does not fit these flags; pass your own with --book")?,
    };
    let edition = match args.chain {
        Chain::Devnet => Edition::Stylus,
        Chain::Anvil => Edition::Solidity,
    };
    let (mut options, progress) = (Options::new(edition), output.progress());
    options.rounds = args.rounds;
    options.prover = Some(Arc::new(args.proving_key.prover()?));
    // Returning, rather than dying, stops Anvil and removes the temporary wallets.
    let mut rounds = tokio::select! {
        rounds = demo::play(&book, &options, &progress) => rounds?,
        () = interrupted() => bail!(CliError::Interrupted(None)),
    };
    let Played { report, gas, steps, envelopes, maker_envelopes, .. } =
        rounds.pop().context("no round was played")?;
    args.html.write(&report, &format!("Demo round on the {edition} exchange"))?;
    output.print(&Demo {
        report,
        gas,
        edition,
        gas_is_simulated: edition == Edition::Stylus,
        steps,
        envelopes,
        maker_envelopes,
        version: Version::LATEST.number(),
    })
}

impl fmt::Display for Demo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Gas {
            register,
            commit,
            reveal,
            settle,
            client_total,
            maker_total,
            envelope,
            maker_envelope,
            ..
        } = self.gas;
        let method = if self.gas_is_simulated { "simulated, program cached" } else { "on Anvil" };
        write!(f, "\n{}\n\nGas each ({}, {method})", self.report, self.edition)?;
        let rows = [
            ("register", register),
            ("commit", commit),
            ("reveal", reveal),
            ("settle", settle),
            ("client total", client_total),
            ("maker total", maker_total),
        ];
        rows.iter().try_for_each(|(step, gas)| write!(f, "\n{step:<14}{gas:>8}"))?;
        write!(
            f,
            "\nAn envelope is {envelope} of a commit, and {maker_envelope} of a maker's total."
        )
    }
}
