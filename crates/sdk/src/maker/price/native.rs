//! Asking a shell command for the price.

use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use tokio::io::AsyncReadExt;

/// What the shell command `line` prints, if it succeeds within `timeout`.
pub async fn run_command(line: &str, timeout: Duration, max_bytes: usize) -> Result<Vec<u8>> {
    let answer = tokio::time::timeout(timeout, run(line, max_bytes)).await;
    answer.map_err(|_| anyhow!("it took over {} s", timeout.as_secs()))?
}

async fn run(line: &str, max_bytes: usize) -> Result<Vec<u8>> {
    let [shell, flag] = if cfg!(windows) { ["cmd", "/C"] } else { ["sh", "-c"] };
    let mut command = tokio::process::Command::new(shell);
    command.args([flag, line]).env_remove("FAIRTRADEX_PRIVATE_KEY");
    let mut child =
        command.stdin(Stdio::null()).stdout(Stdio::piped()).kill_on_drop(true).spawn()?;
    let (stdout, mut answer) = (child.stdout.take().context("it has no output")?, Vec::new());
    stdout.take(max_bytes as u64 + 1).read_to_end(&mut answer).await?;
    ensure!(answer.len() <= max_bytes, "the answer is over the limit of {max_bytes} bytes");
    let status = child.wait().await?;
    ensure!(status.success(), "{status}");
    Ok(answer)
}
