//! Running the measured part in a process of its own, whose time and memory are then all its own.

use std::path::Path;
use std::process::Stdio;

use anyhow::{Context, Result};
use fairtradex::chain::Chain;
use fairtradex::deployment::Deployment;
use fairtradex::exchange::Exchange;
use fairtradex::progress::Progress;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncBufReadExt, BufReader, Lines};
use tokio::process::{Child, ChildStdout, Command};

/// The hidden flag by which a benchmark knows that it is the measured process.
#[derive(clap::Args)]
pub struct ChildArg {
    #[arg(long, hide = true)]
    child: Option<String>,
}

impl ChildArg {
    /// The task that [`Process::spawn`] gave this process, if that started it.
    pub fn task<T: DeserializeOwned>(&self) -> Result<Option<T>> {
        Ok(self.child.as_deref().map(serde_json::from_str).transpose()?)
    }
}

/// Where the measured process finds the exchange.
#[derive(Serialize, Deserialize)]
pub struct Connection {
    pub rpc_url: String,
    pub deployment: Deployment,
}

impl Connection {
    pub async fn open(self, cache: Option<&Path>) -> Result<Exchange> {
        let chain = Chain::connect(&self.rpc_url).await?;
        Exchange::connect(chain, self.deployment, cache, Progress::default()).await
    }
}

/// This program again, as `BENCHMARK --child TASK`. It is killed when dropped.
pub struct Process {
    child: Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Process {
    pub fn spawn(benchmark: &str, task: &impl Serialize) -> Result<Self> {
        let mut command = Command::new(std::env::current_exe()?);
        command.args([benchmark, "--child", &serde_json::to_string(task)?]);
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true).spawn()?;
        let lines = BufReader::new(child.stdout.take().context("the child has no output")?).lines();
        Ok(Self { child, lines })
    }

    /// The next line that it prints, as JSON.
    pub async fn hear<T: DeserializeOwned>(&mut self) -> Result<T> {
        Ok(serde_json::from_str(
            &self.lines.next_line().await?.context("the measured process failed")?,
        )?)
    }

    /// Closes its input, and returns the last thing that it has to say.
    pub async fn finish<T: DeserializeOwned>(mut self) -> Result<T> {
        drop(self.child.stdin.take());
        self.hear().await
    }
}

/// The most memory that this process has held, in millions of bytes.
pub fn peak_mb() -> Result<u64> {
    let status =
        std::fs::read_to_string("/proc/self/status").context("measuring memory needs Linux")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    Ok(peak.context("the kernel reports no peak memory")?.trim().parse::<u64>()? * 1024 / 1_000_000)
}
