//! Building the circuit artifacts.

use super::Recipe;

pub const RECIPE: Recipe =
    Recipe { sources: &[], folder: "circuits/artifacts", build: |_| anyhow::bail!("not written yet") };
