//! Building the solidity artifacts.

use super::Recipe;

pub const RECIPE: Recipe =
    Recipe { sources: &[], folder: "contracts/artifacts/solidity", build: |_| anyhow::bail!("not written yet") };
