//! Building the stylus artifacts.

use super::Recipe;

pub const RECIPE: Recipe =
    Recipe { sources: &[], folder: "contracts/artifacts/stylus", build: |_| anyhow::bail!("not written yet") };
