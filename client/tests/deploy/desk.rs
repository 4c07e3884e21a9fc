//! A user's folder, and the binary run in it against one chain.

use std::path::PathBuf;
use std::process::{Output, Stdio};
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;
use tokio::process::{Child, Command};

/// Only a hung test waits this long.
const PATIENCE: Duration = Duration::from_secs(180);

pub struct Desk {
    folder: TempDir,
    url: String,
}

impl Desk {
    pub fn new(url: &str) -> Self {
        Self { folder: TempDir::new().unwrap(), url: url.to_owned() }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Starts the binary with the words of `line`, in which `~` stands for a space.
    pub fn spawn(&self, line: &str) -> Child {
        let mut command = Command::new(env!("CARGO_BIN_EXE_fairtradex"));
        command.args(line.split_whitespace().map(|word| word.replace('~', " ")));
        command.env_clear().envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
        command.env("ETH_RPC_URL", &self.url).env("FAIRTRADEX_HOME", self.path("home"));
        command
            .current_dir(&self.folder)
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command.kill_on_drop(true).spawn().unwrap()
    }

    /// What the binary says when it refuses.
    pub async fn refusal(&self, line: &str) -> String {
        let output = exit(self.spawn(line)).await;
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert!(matches!(output.status.code(), Some(1 | 2)), "{line}: {stderr}");
        stderr
    }
}

pub async fn exit(child: Child) -> Output {
    tokio::time::timeout(PATIENCE, child.wait_with_output()).await.expect("it hangs").unwrap()
}

/// The standard output and error of a run that succeeds.
pub async fn success(child: Child) -> (String, String) {
    let output = exit(child).await;
    let [stdout, stderr] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    assert!(output.status.success(), "{stderr}");
    (stdout, stderr)
}

pub async fn json_lines(child: Child) -> Vec<Value> {
    success(child).await.0.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

pub async fn until(mut holds: impl AsyncFnMut() -> bool) {
    let waiting = async {
        while !holds().await {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    tokio::time::timeout(PATIENCE, waiting).await.expect("it never happened");
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in {text:?}");
}
