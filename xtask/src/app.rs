//! Building, checking and serving the page in `app/`.

use std::fs;
use std::process::Command;

use anyhow::Result;

use crate::artifacts::toolchain::{TARGET, Toolchain};
use crate::shell::{cargo, command, root, run};
use crate::tools;

/// Builds `app/dist`.
pub fn build() -> Result<()> {
    tools::install_wasm_compiler()?;
    tools::install_wasm_bindgen()?;
    tools::install_app_packages()?;
    run(&mut cargo_for_wasm("build", "target/browser")?)?;

    let wasm = root().join(format!("target/browser/{TARGET}/browser/fairtradex_web.wasm"));
    let glue = root().join("app/wasm/fairtradex_web.js");
    let modified = |path| fs::metadata(path).and_then(|it| it.modified()).ok();
    if modified(&glue) <= modified(&wasm) {
        let flags = ["--target", "web", "--out-dir", "app/wasm", "--remove-name-section"];
        run(command("wasm-bindgen").args(flags).arg(wasm))?;
    }
    run(&mut npm("build"))
}

/// Builds the page, and runs its linters, its type checker and its tests in Chromium.
pub fn check() -> Result<()> {
    lint_wasm()?;
    build()?;
    run(&mut npm("check"))?;

    tools::install_npm_packages()?;
    let chromium = tools::install_chromium()?;
    run(cargo("build").args(["--bin", "fairtradex"]))?;
    let binary = std::env::current_exe()?.with_file_name("fairtradex");
    run(npm("test").env("CHROMIUM", chromium).env("FAIRTRADEX", binary))
}

/// Builds the page, and serves it from a playground that is started with `flags`.
pub fn serve(flags: &[String]) -> Result<()> {
    build()?;
    let playground = ["--bin", "fairtradex", "--", "playground", "--app", "app/dist"];
    run(cargo("run").args(playground).args(flags))
}

/// The benchmark's own process only plays the chain, so it needs no release build.
pub fn bench(args: &[String]) -> Result<()> {
    build()?;
    let chromium = tools::install_chromium()?;
    run(cargo("run").args(["--bin", "bench", "--"]).args(args).env("CHROMIUM", chromium))
}

/// The workspace's own clippy does not see the code that is only for WASM.
fn lint_wasm() -> Result<()> {
    tools::install_wasm_linter()?;
    // The SDK shares values by `Arc` on every target, and a browser's are neither `Send` nor `Sync`.
    let lints = ["--", "-D", "warnings", "-A", "clippy::arc_with_non_send_sync"];
    run(cargo_for_wasm("clippy", "target/browser-lint")?.args(lints))
}

fn cargo_for_wasm(subcommand: &str, target_dir: &str) -> Result<Command> {
    let mut cargo = Toolchain::find()?.cargo()?;
    cargo.args([subcommand, "--locked", "--package", "fairtradex-web"]);
    cargo.args(["--profile", "browser", "--target", TARGET]);
    // Setting any flags keeps out those of .cargo/config.toml, which are for the Stylus program.
    cargo.env("RUSTFLAGS", "-Ctarget-feature=+simd128");
    cargo.env("CARGO_TARGET_DIR", root().join(target_dir));
    Ok(cargo)
}

/// One of the page's scripts. Standard output is left to the benchmark's JSON.
fn npm(script: &str) -> Command {
    let mut npm = command("npm");
    npm.args(["run", script]).current_dir(root().join("app")).stdout(std::io::stderr());
    npm
}
