//! Building, checking and serving the page in `app/`.

use std::fs;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::artifacts::toolchain::{TARGET, Toolchain};
use crate::shell::{cargo, command, root, run};
use crate::tools;

/// Builds `app/dist`.
pub fn build() -> Result<()> {
    tools::install_wasm_compiler()?;
    tools::install_wasm_bindgen()?;
    tools::install_app_packages()?;
    run(&mut build_wasm()?)?;

    let wasm = root().join(format!("target/browser/{TARGET}/browser/fairtradex_web.wasm"));
    let glue = root().join("app/wasm/fairtradex_web.js");
    let modified = |path| fs::metadata(path).and_then(|it| it.modified()).ok();
    if modified(&glue) <= modified(&wasm) {
        let flags = ["--target", "web", "--out-dir", "app/wasm", "--remove-name-section"];
        run(command("wasm-bindgen").args(flags).arg(wasm))?;
    }
    run(&mut npm("build"))
}

/// Builds the page, and runs its linter, its type checker and its tests in Chromium.
pub fn check() -> Result<()> {
    build()?;
    // Cargo repeats the warnings of a finished build. No other check sees the code that is only for WASM.
    let warnings = build_wasm()?.arg("--quiet").output()?.stderr;
    ensure!(warnings.is_empty(), "the WASM build warns:\n{}", String::from_utf8_lossy(&warnings));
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

fn build_wasm() -> Result<Command> {
    let mut build = Toolchain::find()?.cargo()?;
    build.args(["build", "--locked", "--package", "fairtradex-web"]);
    build.args(["--profile", "browser", "--target", TARGET]);
    // Setting any flags keeps out those of .cargo/config.toml, which are for the Stylus program.
    build.env("RUSTFLAGS", "-Ctarget-feature=+simd128");
    build.env("CARGO_TARGET_DIR", root().join("target/browser"));
    Ok(build)
}

/// One of the page's scripts. Standard output is left to the benchmark's JSON.
fn npm(script: &str) -> Command {
    let mut npm = command("npm");
    npm.args(["run", script]).current_dir(root().join("app")).stdout(std::io::stderr());
    npm
}
