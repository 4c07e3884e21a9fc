//! `fairtradex relayer` as a process.

use std::process::Stdio;

use fairtradex::files::Versioned;
use fairtradex::relayer::api::JobState::Landed;
use serde_json::Value;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};

use crate::assert_has;
use crate::site::{Running, Site};

fn spawn(site: &Site, flags: &[&str]) -> Child {
    let folder = site.folder.path();
    site.bed.exchange().deployment().save(&folder.join("deployment.json")).unwrap();
    let key = fairtradex_devnet::accounts()[1].to_bytes().to_string();
    let mut command = Command::new(env!("CARGO_BIN_EXE_fairtradex"));
    command.args([
        "relayer",
        "--rpc-url",
        site.bed.local().url(),
        "--private-key",
        &key,
        "--home",
        "home",
    ]);
    command.args(["--deployment", "deployment.json"]).args(flags).current_dir(folder);
    command.stdout(Stdio::piped()).stderr(Stdio::piped()).kill_on_drop(true).spawn().unwrap()
}

async fn first_line(child: &mut Child) -> String {
    BufReader::new(child.stdout.as_mut().unwrap())
        .lines()
        .next_line()
        .await
        .unwrap()
        .expect("a URL")
}

#[tokio::test]
async fn a_killed_relayer_keeps_its_jobs_and_never_writes_a_clients_address() {
    let site = Site::new().await;
    let commit = site.commit(0).await;
    let flags = ["--listen", "127.0.0.1:0", "--store", "1.redb", "--batch-wait", "29"];
    let mut first = spawn(&site, &flags);
    let relayer = Running::at(&first_line(&mut first).await);
    relayer.commit(&"junk").await.is(400);
    relayer.commit(&commit).await.is(202);
    first.kill().await.unwrap();

    let mut second = spawn(&site, &[&flags[..], &["--json"]].concat());
    let announced: Value = serde_json::from_str(&first_line(&mut second).await).unwrap();
    let relayer = Running::at(announced["url"].as_str().unwrap());
    relayer.job_in(Landed, commit.spend.serial).await;
    let mut written = relayer.get("/metrics").await.text.into_bytes();
    second.kill().await.unwrap();

    written.extend(std::fs::read(site.store(1)).unwrap());
    for child in [first, second] {
        let output = child.wait_with_output().await.unwrap();
        written.extend([output.stdout, output.stderr].concat());
    }
    let written = String::from_utf8_lossy(&written);
    assert!(written.contains("of 1 commit for round 1") && !written.contains("127.0.0."));
}

#[tokio::test]
async fn bad_flags_are_refused_by_name() {
    let site = Site::new().await;
    let taken = site.bed.local().url().trim_start_matches("http://");
    for (flags, expected) in [
        (["--batch-wait", "30"], "--batch-wait must be under 30 seconds"),
        (["--batch-wait", "soon"], "--batch-wait"),
        (["--max-batch", "212"], "1..=211"),
        (["--address-rate", "0"], "--address-rate must be at least 1"),
        (["--listen", taken], "choose another address with --listen"),
    ] {
        let output = spawn(&site, &flags).wait_with_output().await.unwrap();
        assert!(!output.status.success() && output.stdout.is_empty());
        assert_has(&String::from_utf8_lossy(&output.stderr), expected);
    }
}
