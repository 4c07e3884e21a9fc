//! `fairtradex relayer` as a process.

use fairtradex::files::Versioned;
use fairtradex::relayer::api::JobState::Landed;
use fairtradex_harness::assert_has;
use fairtradex_harness::{Process, User};

use super::fixture::{RelayerFixture, Running};

fn spawn(fixture: &RelayerFixture, flags: &str) -> Process {
    let user = User::new(fixture.inner.local().url());
    let key = fairtradex_devnet::accounts()[1].to_bytes().to_string();
    let (deployment, home) =
        (fixture.folder.path().join("deployment.json"), fixture.folder.path().join("home"));
    fixture.inner.exchange().deployment().save(&deployment).unwrap();
    let mut command = User { key: Some(key), deployment, home, ..user }
        .plain_command(&format!("relayer {flags}"));
    Process::spawn(command.current_dir(fixture.folder.path()))
}

#[tokio::test]
async fn a_killed_relayer_keeps_its_jobs_and_never_writes_a_clients_address() {
    let fixture = RelayerFixture::new().await;
    let commit = fixture.commit(0).await;
    let flags = "--listen 127.0.0.1:0 --store 1.redb --batch-wait 29";
    let first = spawn(&fixture, flags);
    let relayer = Running::at(&first.first_text_line().await);
    relayer.commit(&"junk").await.is(400);
    relayer.commit(&commit).await.is(202);
    first.kill().await;

    let second = spawn(&fixture, &format!("{flags} --json"));
    let announced = second.first_line().await;
    let relayer = Running::at(announced["url"].as_str().unwrap());
    relayer.job_in(Landed, commit.spend.serial).await;
    second.says("of 1 commit for round 1").await;
    let mut written = relayer.get("/metrics").await.text.into_bytes();
    second.kill().await;

    written.extend(std::fs::read(fixture.store(1)).unwrap());
    for child in [first, second] {
        // The first line is the relayer's own URL.
        written.extend(child.stdout().lines().skip(1).flat_map(str::bytes));
        written.extend(child.stderr().into_bytes());
    }
    let written = String::from_utf8_lossy(&written);
    assert!(!written.contains("127.0.0."));
}

#[tokio::test]
async fn bad_flags_are_refused_by_name() {
    let fixture = RelayerFixture::new().await;
    let taken = fixture.inner.local().url().trim_start_matches("http://");
    for (flags, expected) in [
        (["--batch-wait", "30"], "--batch-wait must be under 30 seconds"),
        (["--batch-wait", "soon"], "--batch-wait"),
        (["--max-batch", "212"], "1..=211"),
        (["--address-rate", "0"], "--address-rate must be at least 1"),
        (["--listen", taken], "choose another address with --listen"),
    ] {
        let relayer = spawn(&fixture, &flags.join(" "));
        assert_has(&relayer.refusal().await, expected);
        assert_eq!(relayer.stdout(), "");
    }
}
