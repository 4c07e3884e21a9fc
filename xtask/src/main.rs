//! Builds the artifacts, runs every check and starts the benchmarks.

mod artifacts;
mod shell;

use anyhow::Result;
use clap::Parser;

use artifacts::Group;

#[derive(Parser)]
#[command(bin_name = "cargo xtask", about)]
enum Task {
    /// Rebuild the committed contract code, keys and witness program
    Artifacts {
        /// Which to rebuild [default: all]
        groups: Vec<Group>,
        /// Only check that they match their sources
        #[arg(long)]
        check: bool,
    },
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Artifacts { groups, check } => {
            let chosen = Group::ALL.into_iter().filter(|g| groups.is_empty() || groups.contains(g));
            chosen
                .map(Group::recipe)
                .try_for_each(|recipe| if check { recipe.check() } else { recipe.rebuild() })
        }
    }
}
