//! Someone who runs the binary in a folder of their own.

use std::path::PathBuf;
use std::sync::Arc;

use alloy::primitives::Address;
use serde_json::Value;
use tempfile::TempDir;
use tokio::process::Command;

use crate::process::{Process, fairtradex};

/// A folder, and the settings with which the binary is run in it. Clones share the folder.
#[derive(Clone)]
pub struct User {
    /// The account that signs, or zero if there is none yet.
    pub address: Address,
    /// The home folder.
    pub home: PathBuf,
    /// Where the chain is reached.
    pub rpc: String,
    /// With none, the wallet's own account signs.
    pub key: Option<String>,
    /// Empty unless there is a wallet.
    pub mnemonic: String,
    /// The deployment file.
    pub deployment: PathBuf,
    /// Where commands start.
    pub folder: Arc<TempDir>,
}

impl User {
    /// Someone with an empty folder and no account.
    pub fn new(rpc: &str) -> Self {
        let folder = TempDir::new().unwrap();
        Self {
            address: Address::ZERO,
            home: folder.path().join("home"),
            rpc: rpc.to_owned(),
            key: None,
            mnemonic: String::new(),
            deployment: "deployment.json".into(),
            folder: Arc::new(folder),
        }
    }

    /// A file in the folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// The same user, behind another RPC.
    #[must_use]
    pub fn through(&self, rpc: &str) -> Self {
        Self { rpc: rpc.to_owned(), ..self.clone() }
    }

    /// The binary with exactly these arguments.
    pub fn plain_command(&self, args: &str) -> Command {
        let mut command = fairtradex(args);
        command
            .current_dir(self.folder.path())
            .envs(std::env::var_os("PATH").map(|path| ("PATH", path)))
            .env("ETH_RPC_URL", &self.rpc)
            .env("FAIRTRADEX_HOME", &self.home)
            .env("FAIRTRADEX_DEPLOYMENT", &self.deployment)
            .env("FAIRTRADEX_PASSWORD", "correct horse")
            .envs(self.key.as_ref().map(|key| ("FAIRTRADEX_PRIVATE_KEY", key)));
        command
    }

    /// The binary with these arguments and `--json`.
    pub fn command(&self, args: &str) -> Command {
        let mut command = self.plain_command(args);
        command.arg("--json");
        command
    }

    /// Starts [`plain_command`](Self::plain_command).
    pub fn spawn_plain(&self, args: &str) -> Process {
        Process::spawn(&mut self.plain_command(args))
    }

    /// Starts [`command`](Self::command).
    pub fn spawn(&self, args: &str) -> Process {
        Process::spawn(&mut self.command(args))
    }

    /// Runs [`command`](Self::command), which must succeed, and returns its last line.
    pub async fn run(&self, args: &str) -> Value {
        self.spawn(args).result().await
    }

    /// Runs [`plain_command`](Self::plain_command), which must be refused, and returns what it said.
    pub async fn refusal(&self, args: &str) -> String {
        self.spawn_plain(args).refusal().await
    }

    /// Starts a relayer, and returns its URL.
    pub async fn relayer(&self) -> (Process, String) {
        let relayer = self.spawn("relayer --listen 127.0.0.1:0 --batch-wait 0.2");
        let url = relayer.first_line().await["url"].as_str().unwrap().to_owned();
        (relayer, url)
    }

    /// The status of each of the wallet's notes.
    pub async fn note_statuses(&self) -> Vec<String> {
        let notes = self.run("notes").await;
        let notes = notes["notes"].as_array().unwrap().iter();
        notes.map(|note| note["status"].as_str().unwrap().to_owned()).collect()
    }
}
