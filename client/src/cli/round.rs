//! `fairtradex round`.

use std::fmt;

use anyhow::{Result, ensure};
use serde::Serialize;

use super::clear::HtmlArg;
use super::error::CliError;
use super::flags::ExchangeArgs;
use super::output::Output;
use crate::audit::Audit;
use crate::report::Report;

#[derive(clap::Args)]
pub struct Args {
    /// The round's number, counted from 1
    round: u64,
    #[command(flatten)]
    html: HtmlArg,
    #[command(flatten)]
    exchange: ExchangeArgs,
}

#[derive(Serialize)]
struct Audited {
    round: u64,
    #[serde(flatten)]
    report: Report,
    orders_forfeited: usize,
    markets_forfeited: usize,
    verified: bool,
    discrepancies: Vec<String>,
}

pub async fn run(args: Args, output: Output) -> Result<()> {
    let (exchange, round) = (args.exchange.connect(output).await?, args.round);
    let Audit { report, orders_forfeited, markets_forfeited, discrepancies, .. } =
        Audit::fetch(&exchange, round).await?;
    let verified = discrepancies.is_empty();
    let verdict = if verified { "verified" } else { "DOES NOT FOLLOW THE RULES" };
    args.html.write(&report, &format!("Round {round}, {verdict}"))?;
    output.print(&Audited {
        round,
        report,
        orders_forfeited,
        markets_forfeited,
        verified,
        discrepancies,
    })?;
    ensure!(verified, CliError::AuditFailed(round));
    Ok(())
}

impl fmt::Display for Audited {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n", self.report)?;
        writeln!(
            f,
            "forfeited: {} orders, {} markets",
            self.orders_forfeited, self.markets_forfeited
        )?;
        if self.verified {
            return write!(
                f,
                "round {}: clearing the book again gives this price and every payout",
                self.round
            );
        }
        f.write_str(&self.discrepancies.join("\n"))
    }
}
