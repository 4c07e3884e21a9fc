//! The ways in which a Stylus program stops.

use alloy::eips::BlockNumberOrTag::Latest;
use fairtradex::deployment::Edition;
use fairtradex_harness::live::LiveFixture;
use fairtradex_harness::{User, assert_has};
use serde_json::Value;

/// The failure of a command, as `--json` prints it.
async fn failure(user: &User, command: &str) -> Value {
    serde_json::from_str(user.spawn(command).refusal().await.lines().last().unwrap()).unwrap()
}

#[tokio::test]
async fn an_upgrade_a_pause_and_expiry_are_told_apart_and_a_keeper_mends_what_it_can() {
    let fixture = LiveFixture::start_quiet(Edition::Stylus).await;
    let keeper = fixture.operator().await;
    let sent = async || fixture.exchange.chain().nonce(keeper.address, Latest).await.unwrap();

    fixture.steer("devnet_setStylusVersion", [3]).await;
    assert_eq!(failure(&keeper, "status").await["code"], "program_needs_upgrade");
    fixture.steer("devnet_setActivationsPaused", [true]).await;
    let paused = failure(&keeper, "keeper --once").await;
    assert_eq!((&paused["code"], sent().await), (&"activations_paused".into(), 0));
    assert_has(paused["error"].as_str().unwrap(), "new version of Stylus");

    fixture.steer("devnet_setActivationsPaused", [false]).await;
    keeper.run("keeper --once").await;
    assert_eq!(sent().await, 1);

    // A pause does not keep a program from being renewed in time.
    fixture.steer("devnet_setActivationsPaused", [true]).await;
    fixture.skip(300 * 86_400).await;
    keeper.run("keeper --once").await;
    // A renewal counts from the start of its hour, which may be this very second.
    fixture.skip(1).await;
    assert_eq!(keeper.run("status").await["program_days_left"], 364);

    fixture.skip(400 * 86_400).await;
    assert_has(failure(&keeper, "status").await["error"].as_str().unwrap(), "has expired, and");
    fixture.steer("devnet_setActivationsPaused", [false]).await;
    assert_eq!(failure(&keeper, "status").await["code"], "program_expired");
}

#[tokio::test]
async fn a_running_keeper_activates_a_program_that_an_upgrade_has_stopped() {
    let fixture = LiveFixture::start(Edition::Stylus).await;
    let keeper = fixture.operator().await.spawn("keeper");
    keeper.says("keeping the exchange").await;
    fixture.client().await;

    fixture.steer("devnet_setStylusVersion", [3]).await;

    keeper.says("activated the Stylus program again").await;
    assert_eq!(fixture.state().await.round, 1);
}

#[tokio::test]
async fn an_escrow_above_the_least_market_is_warned_of_in_deploying_and_in_use() {
    let fixture = super::NodesFixture::start().await;
    let user = User::new(fixture.local.url());
    let file = fairtradex_harness::root().join("deploy/devnet.toml");
    let config = std::fs::read_to_string(file).unwrap();
    let said = async |least: &str, command: &str| {
        let least = format!("min_notional = \"{least}\"");
        std::fs::write(user.path("c.toml"), config.replace("min_notional = \"100000\"", &least))
            .unwrap();
        user.spawn_plain(command).success().await.1
    };
    let warning = "client_escrow (10000 USDC) is above min_notional (9999 USDC)";

    assert!(!said("10000", "deploy -c c.toml --dry-run").await.contains("is above"));
    for command in ["deploy -c c.toml --dry-run", "deploy -c c.toml", "status"] {
        assert_has(&said("9999", command).await.replace(',', ""), warning);
    }
}
