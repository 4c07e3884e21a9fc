//! `fairtradex simulate`.

use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use fairtradex_auction::Rule;

use super::clear::{RuleArg, ScaleArgs};
use super::output::Output;
use crate::report::rule_name;
use crate::simulate::coalition::{Search, Survey};
use crate::simulate::{Experiment, Model, Results};
use crate::units::{Scale, parse_amount, parse_width};

const DEFAULT_SEARCH: Search = Search::new(Rule::V2);

#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true)]
pub struct Args {
    #[command(subcommand)]
    search: Option<Command>,
    /// The experiment to run [default: all three]
    experiment: Option<Experiment>,
    /// Let up to this many makers compete
    #[arg(long, default_value_t = 3, value_name = "N")]
    makers: usize,
    /// Market orders in each round
    #[arg(long, default_value_t = 8, value_name = "N")]
    clients: usize,
    /// The largest order, in quote; sizes are uniform up to it
    #[arg(long, default_value = "10000", value_name = "AMOUNT")]
    order_size: String,
    /// Clients who know which way the price will move
    #[arg(long, default_value_t = 0, value_name = "PERCENT")]
    informed: u8,
    /// The clients' maximum width
    #[arg(long, default_value = "30", value_name = "BPS")]
    max_width: String,
    /// The live notes from which each round's clients are drawn
    #[arg(long, default_value_t = 8192, value_name = "N")]
    notes: u32,
    /// The standard deviation of the price's move during a round
    #[arg(long, default_value_t = 10.0, value_name = "BPS")]
    volatility: f64,
    /// The fair price, in quote per base
    #[arg(long, default_value = "1540")]
    price: String,
    #[command(flatten)]
    scale: ScaleArgs,
    /// Rounds for each quote that a maker tries, rounded up to a multiple of 8
    #[arg(long, default_value_t = 2000, value_name = "N")]
    rounds: usize,
    /// The same seed gives the same rounds
    #[arg(long, default_value_t = 1, value_name = "N")]
    seed: u64,
    /// Print the result as CSV
    #[arg(long)]
    csv: bool,
    /// Also write the charts into this folder
    #[arg(long, value_name = "FOLDER")]
    svg: Option<PathBuf>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Search for what colluding makers and their own clients can gain
    Coalition(CoalitionArgs),
}

#[derive(clap::Args)]
struct CoalitionArgs {
    #[command(flatten)]
    rule: RuleArg,
    /// The most maker accounts in the coalition
    #[arg(long, default_value_t = DEFAULT_SEARCH.accounts, value_name = "N")]
    accounts: usize,
    /// The most client orders of its own
    #[arg(long, default_value_t = DEFAULT_SEARCH.orders, value_name = "N")]
    orders: usize,
    /// Random scenarios in which to try to break version 2's promise
    #[arg(long, default_value_t = 35, value_name = "N")]
    scenarios: usize,
    /// Random coalitions to start from, in each case and scenario
    #[arg(long, default_value_t = DEFAULT_SEARCH.restarts, value_name = "N")]
    restarts: usize,
    /// Changes to try after each start
    #[arg(long, default_value_t = DEFAULT_SEARCH.steps, value_name = "N")]
    steps: usize,
    /// The same seed gives the same result
    #[arg(long, default_value_t = DEFAULT_SEARCH.seed, value_name = "N")]
    seed: u64,
}

pub fn run(args: Args, output: Output) -> Result<()> {
    if let Some(Command::Coalition(args)) = args.search {
        return search_coalitions(args, output);
    }
    ensure!(!(args.csv && output.is_json()), "--csv and --json are two formats; choose one");
    let model = args.model()?;
    let chosen =
        args.experiment.as_ref().map_or(Experiment::value_variants(), std::slice::from_ref);
    let results = Results(chosen.iter().map(|&one| model.run(one)).collect::<Result<_, _>>()?);

    if let Some(folder) = &args.svg {
        write_charts(&results, folder)
            .with_context(|| format!("cannot write the charts into {}", folder.display()))?;
    }
    if args.csv { Ok(results.write_csv(io::stdout().lock())?) } else { output.print(&results) }
}

fn search_coalitions(args: CoalitionArgs, output: Output) -> Result<()> {
    let CoalitionArgs { rule, accounts, orders, scenarios, restarts, steps, seed } = args;
    let search = Search { rule: rule.rule(), accounts, orders, restarts, steps, seed };
    let survey = Survey::run(search, scenarios)?.with_clear_flags(clear_flags);
    output.print(&survey)?;
    ensure!(
        search.rule == Rule::V1 || survey.total().broken == 0,
        "a coalition broke version 2's promise; please report this command and its output"
    );
    Ok(())
}

/// The flags with which `fairtradex clear` reads a book of this scale.
fn clear_flags(rule: Rule, scale: Scale) -> String {
    format!(
        "--rule {} --tick {} --base-decimals {} --quote-decimals {}",
        rule_name(rule),
        scale.format_tick(),
        scale.base_decimals(),
        scale.quote_decimals()
    )
}

impl Args {
    fn model(&self) -> Result<Model> {
        let scale = self.scale.scale()?;
        let order_size = parse_amount(&self.order_size, scale.quote_decimals());
        Ok(Model {
            seed: self.seed,
            rounds: self.rounds,
            scale,
            price: scale.parse_price(&self.price).context("--price")?,
            makers: self.makers,
            clients: self.clients,
            order_size: order_size.context("--order-size")?,
            max_width: parse_width(&self.max_width).context("--max-width")?,
            notes: self.notes,
            volatility: self.volatility,
            informed: self.informed,
        })
    }
}

fn write_charts(results: &Results, folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)?;
    for study in &results.0 {
        for (name, svg) in study.charts()? {
            fs::write(folder.join(name).with_extension("svg"), svg)?;
        }
    }
    Ok(())
}
