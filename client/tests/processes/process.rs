//! One run of the `fairtradex` binary.

use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;
use tokio::process::{Child, Command};

/// Only so that a test that hangs ends: nothing here measures speed.
const GIVE_UP: Duration = Duration::from_secs(240);

/// Waits for something that a working program brings about.
pub async fn within<T>(what: &str, future: impl Future<Output = T>) -> T {
    tokio::time::timeout(GIVE_UP, future)
        .await
        .unwrap_or_else(|_| panic!("gave up waiting for {what}"))
}

/// Polls until `condition` holds.
pub async fn until(what: &str, mut condition: impl AsyncFnMut() -> bool) {
    within(what, async {
        while !condition().await {
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    })
    .await;
}

/// The binary with these arguments, and none of the user's own settings.
pub fn fairtradex(args: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fairtradex"));
    command.env_clear().args(args.split_whitespace());
    command
}

/// Killed when dropped. If the test is failing, it then prints what it said.
pub struct Process {
    child: Child,
    name: String,
    output: TempDir,
}

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        let output = TempDir::new().unwrap();
        let file = |name| std::fs::File::create(output.path().join(name)).unwrap();
        command.stdin(Stdio::null()).stdout(file("out")).stderr(file("err")).kill_on_drop(true);
        let name = format!("{:?}", command.as_std().get_args().collect::<Vec<_>>());
        Self { child: command.spawn().unwrap(), name, output }
    }

    pub fn stdout(&self) -> String {
        read(&self.file("out"))
    }

    pub fn stderr(&self) -> String {
        read(&self.file("err"))
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    /// SIGKILL: it gets no chance to tidy up.
    pub async fn kill(mut self) {
        self.child.kill().await.unwrap();
    }

    /// Waits until its progress has shown `text`.
    pub async fn says(&self, text: &str) {
        until(text, async || self.stderr().contains(text)).await;
    }

    /// The first line that it prints, while it goes on running.
    pub async fn first_line(&self) -> Value {
        until("a line of output", async || self.stdout().contains('\n')).await;
        serde_json::from_str(self.stdout().lines().next().unwrap()).unwrap()
    }

    /// Waits for it to succeed, and returns the last line of JSON that it printed.
    pub async fn result(&mut self) -> Value {
        assert!(
            within(&self.name, self.child.wait()).await.unwrap().success(),
            "{} failed",
            self.name
        );
        self.stdout().lines().last().map_or(Value::Null, |line| serde_json::from_str(line).unwrap())
    }

    /// Waits for it to fail, without a panic, and with `cause` in its message.
    pub async fn fails_with(mut self, cause: &str) {
        let status = within(&self.name, self.child.wait()).await.unwrap();
        assert!(matches!(status.code(), Some(1 | 2)), "{} ended with {status}", self.name);
        assert!(self.stderr().contains(cause), "expected {cause:?}");
    }

    fn file(&self, name: &str) -> PathBuf {
        self.output.path().join(name)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("--- {}\n{}{}", self.name, self.stderr(), self.stdout());
        }
    }
}

fn read(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap()
}
