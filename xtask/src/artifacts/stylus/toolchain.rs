//! Finding a compiler for WASM, and running `cargo stylus` with it.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::shell::{command, output, root, search_path};

pub const TARGET: &str = "wasm32-unknown-unknown";

// Where Debian's `rustc-web`, `cargo-web` and `rust-web-src` packages install.
const DEBIAN_RUSTC: &str = "/usr/bin/rustc";
const DEBIAN_CARGO_DIR: &str = "/usr/bin";
const DEBIAN_SOURCES: &str = "/usr/lib/rustlib/src/rust/library";

pub enum Toolchain {
    /// The project's own, with the target that rustup installs.
    Pinned,
    /// For a machine that cannot download that target: Debian's compiler, which builds the standard
    /// library from its sources.
    Debian,
}

impl Toolchain {
    pub fn find() -> Result<Self> {
        if rustc_path(&["--print", "target-libdir", "--target", TARGET])?.is_dir() {
            return Ok(Self::Pinned);
        }
        ensure!(
            Path::new(DEBIAN_RUSTC).exists() && Path::new(DEBIAN_SOURCES).is_dir(),
            "no compiler for WASM: run `rustup target add {TARGET}`, or install Debian's \
             rustc-web, cargo-web and rust-web-src"
        );
        Ok(Self::Debian)
    }

    pub fn version(&self) -> Result<String> {
        let rustc = match self {
            Self::Pinned => "rustc",
            Self::Debian => DEBIAN_RUSTC,
        };
        output(command(rustc).arg("--version"))
    }

    /// `cargo`, set up to build for [`TARGET`].
    pub fn cargo(&self) -> Result<Command> {
        let mut cargo = command("cargo");
        if matches!(self, Self::Debian) {
            use_debian(&mut cargo)?;
        }
        Ok(cargo)
    }

    /// `cargo stylus`, with this compiler. It gets no flags: those are all in `.cargo/config.toml`.
    pub fn cargo_stylus(&self) -> Result<Command> {
        let mut stylus = command("cargo");
        stylus.current_dir(root().join("contracts/stylus")).env("CARGO_TARGET_DIR", target_dir());
        stylus.arg("stylus");
        if matches!(self, Self::Debian) {
            use_debian(&mut stylus)?;
        }
        Ok(stylus)
    }
}

/// Apart from the workspace's builds, whose compiler and features differ.
pub fn target_dir() -> PathBuf {
    root().join("target/stylus")
}

fn use_debian(cargo: &mut Command) -> Result<()> {
    let linker = rustc_path(&["--print", "target-libdir"])?.with_file_name("bin").join("rust-lld");
    let inherited = search_path();
    let path = std::iter::once(DEBIAN_CARGO_DIR.into()).chain(env::split_paths(&inherited));
    cargo
        .env("PATH", env::join_paths(path)?)
        .env("RUSTC", DEBIAN_RUSTC)
        .env("RUSTC_BOOTSTRAP", "1")
        .env("CARGO_UNSTABLE_BUILD_STD", "std,panic_abort")
        .env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER", linker);
    Ok(())
}

fn rustc_path(args: &[&str]) -> Result<PathBuf> {
    output(command("rustc").args(args)).map(PathBuf::from)
}
