//! Builds the artifacts, runs every check and starts the benchmarks.

mod app;
mod artifacts;
mod browser;
mod checks;
mod fuzz;
mod shell;
mod slither;
mod tools;

use anyhow::Result;
use clap::Parser;

use artifacts::Group;
use shell::{cargo, run};

#[derive(Parser)]
#[command(bin_name = "cargo xtask", about)]
enum Task {
    /// Formatting, lints and the quick tests: what to run before each commit
    Check,
    /// Install what is missing, then run the checks that every change must pass
    Test {
        /// Add the slow checks that a change to the contracts must pass
        #[arg(long)]
        full: bool,
    },
    /// Run only formatting and lints
    Lint,
    /// Build the page, and serve it from a playground, which takes any other flags
    App {
        /// Only build it, into app/dist
        #[arg(long, conflicts_with = "flags")]
        build: bool,
        /// For `fairtradex playground`
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        flags: Vec<String>,
    },
    /// Check what the SDK depends on, then build, lint and test the page
    Browser,
    /// Run only the static analysis of the Solidity sources
    Slither,
    /// Fuzz the envelope's reader, guided by coverage. It needs a C++ compiler
    Fuzz {
        /// How long to run
        #[arg(long, default_value_t = 120, value_parser = clap::value_parser!(u32).range(1..))]
        seconds: u32,
    },
    /// Rebuild the committed contract code, keys and witness program
    Artifacts {
        /// Which to rebuild [default: all]
        groups: Vec<Group>,
        /// Only check that they match their sources
        #[arg(long)]
        check: bool,
    },
    /// Run a benchmark: app, gas, prove, sync, relay, envelopes or mev. Each takes --json
    #[command(disable_help_flag = true)]
    Bench(Forwarded),
    /// Run the differential test for longer: --seed N --rounds K or --actions N, --json
    #[command(disable_help_flag = true)]
    Soak(Forwarded),
}

#[derive(clap::Args)]
struct Forwarded {
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    args: Vec<String>,
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Check => checks::quick(),
        Task::Test { full: false } => checks::standard(),
        Task::Test { full: true } => checks::standard().and_then(|()| checks::slow()),
        Task::Lint => checks::lint(),
        Task::Fuzz { seconds } => fuzz::fuzz(seconds),
        Task::App { build: true, .. } => app::build(),
        Task::App { flags, .. } => app::serve(&flags),
        Task::Browser => browser::check().and_then(|()| app::check()),
        Task::Slither => tools::install_npm_packages().and_then(|()| slither::check()),
        Task::Artifacts { groups, check } => Group::ALL
            .into_iter()
            .filter(|group| groups.is_empty() || groups.contains(group))
            .try_for_each(|group| if check { group.recipe().check() } else { rebuild(group) }),
        Task::Bench(Forwarded { args }) => bench(&args),
        Task::Soak(Forwarded { args }) => {
            tools::install_npm_packages()?;
            run(cargo("run").args(["--bin", "soak", "--"]).args(args))
        }
    }
}

fn rebuild(group: Group) -> Result<()> {
    tools::install_npm_packages()?;
    if group == Group::Stylus {
        tools::install_stylus_tools()?;
    }
    group.recipe().rebuild()
}

/// What is timed is built for release. Gas is the same in any profile.
fn bench(args: &[String]) -> Result<()> {
    tools::install_npm_packages()?;
    match args.split_first() {
        Some((name, _)) if name == "app" => app::bench(args),
        Some((name, flags)) if name == "prove" => {
            run(cargo("bench").args(["--bench", "prove", "--"]).args(flags))
        }
        Some((name, _)) if ["sync", "relay", "envelopes"].contains(&name.as_str()) => {
            run(cargo("run").args(["--release", "--bin", "bench", "--"]).args(args))
        }
        _ => run(cargo("run").args(["--bin", "bench", "--"]).args(args)),
    }
}
