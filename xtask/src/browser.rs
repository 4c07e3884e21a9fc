//! Checking that the SDK stays light, and uses nothing that fails in a browser.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};

use crate::artifacts::toolchain::TARGET;
use crate::shell::{cargo, output, root};

const SDK: &str = "fairtradex-sdk";
/// What a bot must not have to compile: the devnet, a server, a command line or charts.
const NOT_IN_A_BOT: [&str; 7] =
    ["fairtradex-devnet", "revm", "axum", "redb", "clap", "plotters", "fairtradex-relayer"];
const NOT_IN_A_BROWSER: [&str; 2] = ["ark-circom", "wasmer"];
/// The sources that run in a browser.
const SOURCES: [&str; 4] =
    ["circuits/src", "crates/protocol/src", "crates/sdk/src", "crates/web/src"];
/// The files among them that only a native build compiles.
const NATIVE_FILES: [&str; 3] = ["native.rs", "files.rs", "tests.rs"];
/// These compile for a browser, and then panic or fail there.
const NATIVE_ONLY: [&str; 6] =
    ["Instant", "SystemTime", "std::fs", "std::thread", "std::process", "tokio::time"];

/// Runs every check of this module.
pub fn check() -> Result<()> {
    let native = packages(None, &NOT_IN_A_BOT)?;
    let browser = packages(Some(TARGET), &[&NOT_IN_A_BOT[..], &NOT_IN_A_BROWSER].concat())?;
    eprintln!("{SDK} is {native} packages natively, and {browser} for a browser");
    SOURCES.iter().try_for_each(|folder| check_sources(&root().join(folder)))
}

/// How many packages building the SDK compiles, if none of them is `forbidden`.
fn packages(target: Option<&str>, forbidden: &[&str]) -> Result<usize> {
    let mut tree = cargo("tree");
    tree.args(["--package", SDK, "--edges", "normal,build", "--prefix", "none"]);
    let listing = output(tree.args(target.map(|target| format!("--target={target}"))))?;
    let packages: BTreeSet<_> =
        listing.lines().map(|line| line.split(' ').take(2).collect::<Vec<_>>()).collect();
    for name in packages.iter().map(|package| package[0]) {
        ensure!(
            !forbidden.iter().any(|prefix| name.starts_with(prefix)),
            "{SDK} must not depend on {name} for {}; see `cargo tree --package {SDK} --invert {name}`",
            target.unwrap_or("this machine")
        );
    }
    Ok(packages.len())
}

fn check_sources(folder: &Path) -> Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            check_sources(&path)?;
        } else if !NATIVE_FILES.iter().any(|name| path.ends_with(name)) {
            let source = fs::read_to_string(&path)?;
            let used = NATIVE_ONLY.iter().find(|name| source.contains(*name));
            ensure!(
                used.is_none(),
                "{} uses {}, which does not work in a browser; use the SDK's Clock or Storage",
                path.display(),
                used.unwrap_or(&"")
            );
        }
    }
    Ok(())
}
