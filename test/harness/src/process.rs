//! One run of the `fairtradex` binary.

use std::process::{ExitStatus, Stdio};
use std::sync::{Mutex, MutexGuard};

use serde_json::Value;
use tempfile::TempDir;
use tokio::process::{Child, Command};

use crate::assert_has;
use crate::wait::until;

/// The binary with the words of `args`, in which `~` stands for a space, and none of the user's own
/// settings. Cargo builds it for the tests of `client/`, one folder above the test's own program.
pub fn fairtradex(args: &str) -> Command {
    let mut path = std::env::current_exe().unwrap();
    path.pop();
    path.set_file_name(format!("fairtradex{}", std::env::consts::EXE_SUFFIX));
    let mut command = Command::new(path);
    command.env_clear().args(args.split_whitespace().map(|word| word.replace('~', " ")));
    command
}

/// Killed when dropped. If the test is failing, it then prints what it said.
pub struct Process {
    child: Mutex<Child>,
    id: u32,
    name: String,
    output: TempDir,
}

impl Process {
    /// Starts `command`, with no input.
    pub fn spawn(command: &mut Command) -> Self {
        let output = TempDir::new().unwrap();
        let file = |name| std::fs::File::create(output.path().join(name)).unwrap();
        command.stdin(Stdio::null()).stdout(file("out")).stderr(file("err")).kill_on_drop(true);
        let name = format!("{:?}", command.as_std().get_args().collect::<Vec<_>>());
        let child = command.spawn().unwrap();
        Self { id: child.id().unwrap(), child: Mutex::new(child), name, output }
    }

    /// Its results so far.
    pub fn stdout(&self) -> String {
        self.read("out")
    }

    /// Its progress and errors so far.
    pub fn stderr(&self) -> String {
        self.read("err")
    }

    /// Whether it has not ended.
    pub fn is_running(&self) -> bool {
        self.child().try_wait().unwrap().is_none()
    }

    /// SIGKILL: it gets no chance to tidy up.
    pub async fn kill(&self) {
        self.child().start_kill().unwrap();
        self.exit().await;
    }

    /// Sends it the signal with this name, such as `INT`.
    pub async fn signal(&self, name: &str) {
        let id = self.id.to_string();
        let sent = Command::new("sh").args(["-c", "kill -$0 $1", name, &id]).status().await;
        assert!(sent.unwrap().success());
    }

    /// Waits until its progress has shown `text`.
    pub async fn says(&self, text: &str) {
        until(text, async || self.stderr().contains(text)).await;
    }

    /// The first line that it prints, while it goes on running.
    pub async fn first_text_line(&self) -> String {
        until("a line of output", async || self.stdout().contains('\n')).await;
        self.stdout().lines().next().unwrap().to_owned()
    }

    /// The same, as JSON.
    pub async fn first_line(&self) -> Value {
        serde_json::from_str(&self.first_text_line().await).unwrap()
    }

    /// Waits for it to end.
    pub async fn exit(&self) -> ExitStatus {
        until(&self.name, async || !self.is_running()).await;
        self.child().try_wait().unwrap().unwrap()
    }

    /// Waits for it to succeed, and returns its standard output and error.
    pub async fn success(&self) -> (String, String) {
        assert!(self.exit().await.success(), "{} failed", self.name);
        (self.stdout(), self.stderr())
    }

    /// Waits for it to succeed, and returns each line of JSON that it printed.
    pub async fn json_lines(&self) -> Vec<Value> {
        self.success().await.0.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Waits for it to succeed, and returns the last line that it printed, as JSON.
    pub async fn result(&self) -> Value {
        let (printed, _) = self.success().await;
        printed.lines().last().map_or(Value::Null, |line| serde_json::from_str(line).unwrap())
    }

    /// Waits for it to fail without a panic, and returns its standard error.
    pub async fn refusal(&self) -> String {
        let status = self.exit().await;
        assert!(matches!(status.code(), Some(1 | 2)), "{} ended with {status}", self.name);
        self.stderr()
    }

    /// Waits for it to fail without a panic, and with `cause` in its message.
    pub async fn fails_with(self, cause: &str) {
        assert_has(&self.refusal().await, cause);
    }

    fn child(&self) -> MutexGuard<'_, Child> {
        self.child.lock().unwrap()
    }

    fn read(&self, name: &str) -> String {
        let path = self.output.path().join(name);
        String::from_utf8_lossy(&std::fs::read(path).unwrap()).into_owned()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("--- {}\n{}{}", self.name, self.stderr(), self.stdout());
        }
    }
}
