//! The wallet's files, and what must stay true of them in every release.

use std::collections::HashSet;
use std::path::Path;

use fairtradex::abi::IFairTraDEX::registerCall;
use fairtradex::deployment::Edition;
use fairtradex_harness::User;
use fairtradex_harness::live::LiveFixture;
use fairtradex_harness::process::{Process, fairtradex};
use fairtradex_harness::proxy::Proxy;
use fairtradex_harness::wait::within;

fn files_under(folder: &Path) -> Vec<std::path::PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

async fn distinct_leaves(fixture: &LiveFixture) -> usize {
    let ledger = fixture.exchange.sync().await.unwrap().ledger;
    assert_eq!(ledger.leaves().iter().collect::<HashSet<_>>().len(), ledger.leaves().len());
    ledger.leaves().len()
}

#[tokio::test]
async fn files_are_the_owners_alone_and_hold_no_plain_secret() {
    let fixture = LiveFixture::start(Edition::Solidity).await;
    let client = fixture.client().await;

    let files = files_under(&client.home);
    assert!(files.len() >= 3, "a wallet, a journal and a cache");
    for file in files {
        #[cfg(unix)]
        assert_eq!(std::os::unix::fs::MetadataExt::mode(&file.metadata().unwrap()) & 0o777, 0o600);
        let text = String::from_utf8_lossy(&std::fs::read(&file).unwrap()).into_owned();
        assert!(!text.contains(&client.mnemonic[..20]));
    }
}

#[tokio::test]
async fn a_wallet_opens_only_with_its_password_and_is_never_replaced() {
    let fixture = LiveFixture::start_quiet(Edition::Solidity).await;
    let (client, other) = (fixture.newcomer().await, fixture.newcomer().await);
    let words = client.home.with_extension("txt");
    let recover = format!("recover --mnemonic-file {}", words.display());

    Process::spawn(client.command("notes").env("FAIRTRADEX_PASSWORD", "wrong"))
        .fails_with("does not open")
        .await;
    Process::spawn(client.command("notes").env_remove("FAIRTRADEX_PASSWORD"))
        .fails_with("--wallet-password-file")
        .await;
    client.spawn("wallet new").fails_with("exists already").await;
    std::fs::write(&words, &other.mnemonic).unwrap();
    client.spawn(&recover).fails_with("holds a different wallet").await;
    std::fs::write(&words, other.mnemonic.replacen(' ', "x ", 1)).unwrap();
    client.spawn(&recover).fails_with("check each word's spelling").await;

    assert_eq!(client.run("wallet mnemonic").await["mnemonic"], client.mnemonic);
}

#[tokio::test]
async fn a_keystore_and_a_mnemonic_name_the_account_as_they_do_for_cast() {
    let fixture = LiveFixture::start_quiet(Edition::Solidity).await;
    let user = User { key: None, ..fixture.operator().await };
    std::fs::create_dir_all(&user.home).unwrap();
    let account = &fairtradex_devnet::accounts()[3];
    let (key, name) = (account.to_bytes(), Some("key"));
    alloy::signers::local::PrivateKeySigner::encrypt_keystore(
        &user.home,
        &mut rand::thread_rng(),
        key,
        "pw",
        name,
    )
    .unwrap();
    std::fs::write(user.home.join("password"), "pw\n").unwrap();
    let expected = format!("{:#x}", account.address());

    let mut by_keystore = user.command("wallet address");
    by_keystore
        .env("ETH_KEYSTORE", user.home.join("key"))
        .env("ETH_PASSWORD", user.home.join("password"));
    assert_eq!(Process::spawn(&mut by_keystore).result().await["address"], expected);
    let mut by_mnemonic = user.command("wallet address --mnemonic-index 3");
    by_mnemonic.args(["--mnemonic", fairtradex_devnet::MNEMONIC]);
    assert_eq!(Process::spawn(&mut by_mnemonic).result().await["address"], expected);
    std::fs::write(user.home.join("key"), "{}").unwrap();
    Process::spawn(&mut by_keystore).fails_with("not a keystore").await;
}

#[tokio::test]
async fn two_processes_on_one_wallet_register_different_leaves() {
    let fixture = LiveFixture::start(Edition::Solidity).await;
    let (client, second_account) = (fixture.newcomer().await, fixture.operator().await);
    let twin = User { key: second_account.key, ..client.clone() };

    let register = "register --count 5 --no-checkpoint";
    tokio::join!(client.run(register), twin.run(register));

    assert_eq!(distinct_leaves(&fixture).await, 10);
    assert_eq!(client.note_statuses().await.len(), 10);
}

#[tokio::test]
async fn a_restored_wallet_and_an_old_copy_never_repeat_a_leaf() {
    let fixture = LiveFixture::start(Edition::Solidity).await;
    let original = fixture.client().await;
    let restored = User { home: original.home.with_extension("restored"), ..original.clone() };
    let words = original.home.with_extension("txt");
    std::fs::write(&words, &original.mnemonic).unwrap();
    restored.run(&format!("recover --mnemonic-file {}", words.display())).await;

    restored.run("register --no-checkpoint").await;

    // Both take an index while neither's last one is on the chain, as two renewals in one round do.
    let rpc = Proxy::start(fixture.local.url()).await;
    let mut leaves = HashSet::new();
    for user in [&restored, &original] {
        let reached = rpc.hang_at(false, |request| request.sends::<registerCall>());
        let _registering = user.through(rpc.url()).spawn("register --trades 0");
        within("the registration", reached).await.unwrap();
        leaves.insert(rpc.requests().last().unwrap().sent_input().unwrap());
    }
    original.run("register --no-checkpoint").await;

    assert_eq!(leaves.len(), 2);
    assert_eq!(distinct_leaves(&fixture).await, 3);
    assert_eq!(restored.note_statuses().await.len(), 3);
}

#[tokio::test]
async fn a_secret_given_in_place_of_its_file_is_not_shown() {
    let mut command = fairtradex("wallet new --home unused");
    let output = command.env("ETH_PASSWORD", "hunter2").output().await.unwrap();

    let message = String::from_utf8(output.stderr).unwrap();
    assert!(message.contains("take the path") && !message.contains("hunter2"), "{message}");
}
