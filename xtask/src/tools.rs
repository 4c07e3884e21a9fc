//! Installing the tools that the checks need, from package registries only.

use std::fs;
use std::process::Stdio;

use anyhow::{Context, Result, ensure};

use crate::shell::{command, root, run};

const CARGO_STYLUS: &str = "0.10.10";

/// Installs whatever is missing.
pub fn install_all() -> Result<()> {
    install_npm_packages()?;
    install_stylus_tools()?;
    if version("shellcheck", &["--version"]).is_none() {
        apt(&["shellcheck"]).context("install shellcheck, which checks the two shell scripts")?;
    }
    Ok(())
}

/// Anvil, forge, cast, solc, circom and snarkjs, as the lock file pins them.
pub fn install_npm_packages() -> Result<()> {
    let (lock, installed) =
        (root().join("package-lock.json"), root().join("node_modules/.installed"));
    if fs::read(&installed).ok() == Some(fs::read(&lock)?) {
        return Ok(());
    }
    if version("npm", &["--version"]).is_none() {
        apt(&["nodejs", "npm"]).context("install Node.js 20 or later, with npm")?;
    }
    run(command("npm").args(["ci", "--ignore-scripts", "--no-audit", "--no-fund"]))?;
    Ok(fs::copy(lock, installed).map(drop)?)
}

/// `cargo stylus`, and a compiler for WASM.
pub fn install_stylus_tools() -> Result<()> {
    if !crate::artifacts::can_compile_wasm() {
        apt(&["rustc-web", "cargo-web", "rust-web-src"])
            .context("run `rustup target add wasm32-unknown-unknown`")?;
    }
    if !version("cargo-stylus", &["stylus", "--version"]).is_some_and(|v| v.contains(CARGO_STYLUS))
    {
        let package = format!("cargo-stylus@{CARGO_STYLUS}");
        let flags = [
            "--locked",
            "--debug",
            "--config",
            "profile.dev.debug=false",
            "--root",
            "target/tools",
        ];
        run(command("cargo").args(["install", &package]).args(flags))?;
    }
    Ok(())
}

fn version(program: &str, args: &[&str]) -> Option<String> {
    let output = command(program).args(args).stderr(Stdio::null()).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Only as root, as on a build machine: elsewhere the user is told what to install.
pub fn apt(packages: &[&str]) -> Result<()> {
    let is_root = version("id", &["-u"]).is_some_and(|id| id.trim() == "0");
    ensure!(
        is_root && version("apt-get", &["--version"]).is_some(),
        "on Debian: sudo apt-get install {}",
        packages.join(" ")
    );
    run(command("apt-get").args(["update", "--quiet"]))?;
    let install = ["install", "--quiet", "--yes", "--no-install-recommends"];
    run(command("apt-get").env("DEBIAN_FRONTEND", "noninteractive").args(install).args(packages))
}
