//! Installing the tools that the checks need, from package registries only.

use std::io::stderr;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::{env, fs};

use anyhow::{Context, Result, ensure};

use crate::artifacts::toolchain::Toolchain;
use crate::shell::{cargo, command, root, run, search_path};

const DEBIAN_CLIPPY: &str = "/usr/bin/cargo-clippy";
const CARGO_STYLUS: &str = "0.10.10";

pub fn install_shellcheck() -> Result<()> {
    if version("shellcheck", &["--version"]).is_none() {
        apt(&["shellcheck"]).context("install shellcheck, which checks the two shell scripts")?;
    }
    Ok(())
}

/// Anvil, forge, cast, solc, circom and snarkjs, as the lock file pins them.
pub fn install_npm_packages() -> Result<()> {
    npm_ci(&root(), replace_foundry_launchers)
}

/// What builds, lints and tests the page.
pub fn install_app_packages() -> Result<()> {
    npm_ci(&root().join("app"), || Ok(()))
}

/// Installs the packages of `folder` and runs `finish`, unless both were done for this lock file.
fn npm_ci(folder: &Path, finish: fn() -> Result<()>) -> Result<()> {
    let (lock, installed) =
        (folder.join("package-lock.json"), folder.join("node_modules/.installed"));
    if fs::read(&installed).ok() == Some(fs::read(&lock)?) {
        return Ok(());
    }
    if version("npm", &["--version"]).is_none() {
        apt(&["nodejs", "npm"]).context("install Node.js 20 or later, with npm")?;
    }
    let mut npm = command("npm");
    npm.args(["ci", "--ignore-scripts", "--no-audit", "--no-fund"]);
    run(npm.current_dir(folder).stdout(stderr()))?;
    finish()?;
    Ok(fs::copy(lock, installed).map(drop)?)
}

/// The path in `CHROMIUM`, or else that of `chromium`, which is installed if it is missing.
pub fn install_chromium() -> Result<PathBuf> {
    let on_path =
        || env::split_paths(&search_path()).map(|it| it.join("chromium")).find(|it| it.is_file());
    if let Some(found) = env::var_os("CHROMIUM").map(PathBuf::from).or_else(on_path) {
        return Ok(found);
    }
    apt(&["chromium"]).context("install Chromium, or set CHROMIUM to its path")?;
    on_path().context("set CHROMIUM to the path of Chromium")
}

/// The release of the `wasm-bindgen` command that matches the library in the lock file.
pub fn install_wasm_bindgen() -> Result<()> {
    let lock = fs::read_to_string(root().join("Cargo.lock"))?;
    let mut entry = lock.lines().skip_while(|line| *line != r#"name = "wasm-bindgen""#);
    let release = entry.nth(1).and_then(|line| line.split('"').nth(1));
    let release = release.context("Cargo.lock has no wasm-bindgen")?;
    if version("wasm-bindgen", &["--version"]).is_some_and(|it| it.trim().ends_with(release)) {
        return Ok(());
    }
    // Not locked, since its own lock file names a release that not every registry serves.
    let mut install = command("cargo");
    install.args(["install", &format!("wasm-bindgen-cli@{release}"), "--bin", "wasm-bindgen"]);
    run(install.args(["--debug", "--config", "profile.dev.debug=false", "--root", "target/tools"]))
}

/// Puts Foundry's own binaries in place of npm's launchers for them, which are slow to start and exit
/// with 0 even when a test fails.
fn replace_foundry_launchers() -> Result<()> {
    let modules = root().join("node_modules");
    for tool in ["anvil", "cast", "forge"] {
        let packages = fs::read_dir(modules.join("@foundry-rs"))?.flatten();
        let binary = packages.map(|it| it.path().join("bin").join(tool)).find(|it| it.is_file());
        let binary = binary.with_context(|| format!("npm has no {tool} for this machine"))?;
        let launcher = modules.join(".bin").join(tool);
        if launcher.symlink_metadata().is_ok() {
            fs::remove_file(&launcher)?;
        }
        fs::hard_link(binary, launcher)?;
    }
    Ok(())
}

/// Debian's, unless rustup has the target.
pub fn install_wasm_compiler() -> Result<()> {
    if !crate::artifacts::can_compile_wasm() {
        apt(&["rustc-web", "cargo-web", "rust-web-src"])
            .context("run `rustup target add wasm32-unknown-unknown`")?;
    }
    Ok(())
}

/// A compiler for WASM, and the clippy that goes with it.
pub fn install_wasm_linter() -> Result<()> {
    install_wasm_compiler()?;
    if matches!(Toolchain::find()?, Toolchain::Debian) && !Path::new(DEBIAN_CLIPPY).exists() {
        apt(&["rust-web-clippy"])?;
    }
    Ok(())
}

/// `cargo stylus`, and a compiler for WASM.
pub fn install_stylus_tools() -> Result<()> {
    install_wasm_compiler()?;
    install_cargo_subcommand("stylus", CARGO_STYLUS)
}

/// Builds that release of `cargo-NAME` into `target/tools`, unless it is on the path already.
pub fn install_cargo_subcommand(name: &str, release: &str) -> Result<()> {
    if installed_release(name).is_some_and(|installed| installed.contains(release)) {
        return Ok(());
    }
    let unoptimised = ["--debug", "--config", "profile.dev.debug=false"];
    let mut install = cargo("install");
    install.arg(format!("cargo-{name}@{release}")).args(unoptimised);
    run(install.args(["--root", "target/tools"]))
}

/// What `cargo NAME --version` prints, if that subcommand is installed.
pub fn installed_release(name: &str) -> Option<String> {
    version(&format!("cargo-{name}"), &[name, "--version"])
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
    run(command("apt-get").args(["update", "--quiet"]).stdout(stderr()))?;
    let install = ["install", "--quiet", "--yes", "--no-install-recommends"];
    run(command("apt-get")
        .env("DEBIAN_FRONTEND", "noninteractive")
        .args(install)
        .args(packages)
        .stdout(stderr()))
}
