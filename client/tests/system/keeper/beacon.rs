//! The local beacon, and the client that fetches from relays.

use std::time::Duration;

use alloy::hex;
use fairtradex::beacon::{BeaconClient, BeaconError, BeaconSettings, LocalNetwork};
use fairtradex::demo::beacon::LocalBeacon;
use fairtradex::deployment::{DeploymentFile, Edition};
use fairtradex::local::{LocalChain, Options};
use fairtradex_harness::fixture::NETWORK;
use fairtradex_harness::proxy::{Action, Proxy};
use fairtradex_harness::{User, assert_has, on_both_editions, root};
use serde_json::{Value, json};

async fn chain(edition: Edition, chain_id: Option<u64>) -> LocalChain {
    let anvil = fairtradex_harness::node::anvil();
    LocalChain::start(edition, Options { chain_id, anvil, ..Options::default() }).await.unwrap()
}

fn client(relays: &[&str]) -> BeaconClient {
    let relays = relays.iter().map(|&url| url.to_owned()).collect();
    BeaconClient::new(BeaconSettings { network: NETWORK.clone(), relays }, None).unwrap()
}

on_both_editions!(
    async fn the_command_serves_drands_api_by_the_clock_of_a_chain_that_makes_no_block(
        edition: Edition,
    ) {
        let local = chain(edition, None).await;
        let beacon = User::new(local.url()).spawn("beacon --port 0");
        let printed = beacon.first_line().await;
        let [url, hash] = ["url", "hash"].map(|key| printed[key].as_str().unwrap());
        let http = fairtradex::http::client(Duration::from_secs(120), None).unwrap();
        let get = async |path: &str| http.get(format!("{url}/{hash}/{path}")).send().await.unwrap();
        let later = NETWORK.round_at(local.chain().head().await.unwrap().timestamp + 3_600);

        let info: Value = get("info").await.json().await.unwrap();
        assert_eq!(info["public_key"], hex::encode(NETWORK.public_key()));
        assert_eq!((&info["hash"], &info["period"]), (&json!(hash), &json!(3)));
        let early = get(&format!("public/{later}")).await;
        assert_eq!(early.status(), 425);
        assert_eq!(early.headers()["access-control-allow-origin"], "*");
        assert_eq!(client(&[url]).fetch(later).await, Err(BeaconError::NotYet { round: later }));

        local.chain().request::<Value>("evm_increaseTime", [3_610]).await.unwrap();

        let with_hash = format!("{url}/{hash}/");
        assert_eq!(client(&[&with_hash]).fetch(later).await.unwrap().round(), later);
        let latest: Value = get("public/latest").await.json().await.unwrap();
        assert!(latest["round"].as_u64().unwrap() > later);
    }
);

#[tokio::test]
async fn one_honest_relay_is_enough_and_no_lie_is_believed() {
    let local = chain(Edition::Stylus, None).await;
    let honest = LocalBeacon::start(local.chain().clone(), 0).await.unwrap();
    let wrong_round = hex::encode(LocalNetwork::default().sign(6));
    let answers = [
        (200, json!({"round": 5, "signature": wrong_round}), "not the network's"),
        (200, json!({"round": 5, "signature": "zz"}), "not a beacon"),
        (200, json!({"signature": "ab".repeat(9_000)}), "over the limit"),
        (500, Value::Null, "HTTP 500"),
    ];
    let mut liars = Vec::new();
    for (status, body, complaint) in answers {
        let liar = Proxy::start(&honest.url()).await;
        liar.set_rule(move |_| Action::Answer(status, body.clone()));
        let error = client(&[liar.url()]).fetch(5).await.unwrap_err();
        assert_has(&error.to_string(), complaint);
        assert_has(&error.to_string(), liar.url().trim_start_matches("http://"));
        liars.push(liar);
    }
    let (silent, slow) = (Proxy::start(&honest.url()).await, Proxy::start(&honest.url()).await);
    silent.set_rule(|_| Action::Delay(Duration::from_secs(3_600)));
    slow.set_rule(|_| Action::Delay(Duration::from_millis(200)));

    let relays: Vec<_> = liars.iter().chain([&silent, &slow]).map(Proxy::url).collect();
    assert_eq!(client(&relays).fetch(5).await.unwrap().round(), 5);
}

#[tokio::test]
async fn deploy_writes_the_beacon_that_the_parameters_and_flags_name() {
    let local = chain(Edition::Stylus, None).await;
    let user = User::new(local.url());
    let shipped = std::fs::read_to_string(root().join("deploy/devnet.toml")).unwrap();
    let (start, end) = (shipped.find("[beacon]").unwrap(), shipped.find("[base]").unwrap());
    let with = |table: &str| {
        let text = format!("{}{table}\n{}", &shipped[..start], &shipped[end..]);
        std::fs::write(user.path("network.toml"), text).unwrap();
    };
    let deploy = "deploy --config network.toml --edition solidity";
    let other = format!(
        "[beacon]\nnetwork = 'other'\nhash = '{}'\npublic_key = '{}'\ngenesis_time = 5\nperiod = 30\nrelays = ['relay.example']",
        "ab".repeat(32),
        hex::encode(NETWORK.public_key())
    );

    for (table, complaint) in [
        ("[beacon]\nnetwork = 'fastnet'", "unknown variant `fastnet`"),
        ("[beacon]\nnetwork = 'other'", "go together"),
        ("[beacon]\nnetwork = 'quicknet'\nrelays = []", "at least one relay"),
        ("[beacon]\nnetwork = 'none'\nrelays = ['relay.example']", "relays and no network"),
    ] {
        with(table);
        assert_has(&user.refusal(deploy).await, complaint);
    }
    for (table, period) in [("", Value::Null), (&other, json!(30))] {
        with(table);
        assert_eq!(user.run(&format!("{deploy} --dry-run")).await["beacon"]["period"], period);
    }
    with(&shipped[start..end]);
    user.run(&format!("{deploy} --beacon-url http://127.0.0.1:1")).await;

    let file = DeploymentFile::load(&user.path("deployment.json")).unwrap();
    assert_eq!(file.beacon, Some(BeaconSettings::local("http://127.0.0.1:1")));
}

#[tokio::test]
async fn the_local_beacon_is_refused_on_any_other_chain() {
    let public = chain(Edition::Stylus, Some(42_161)).await;
    let deployer = public.account(0).unwrap();
    let mut text = std::fs::read_to_string(root().join("deploy/devnet.toml")).unwrap();
    for (symbol, decimals) in [("WETH", 18), ("USDC", 6)] {
        let token =
            fairtradex::deploy::test_token(&deployer, symbol, symbol, decimals).await.unwrap();
        let line = format!("symbol = \"{symbol}\"");
        text = text.replace(&line, &format!("{line}\naddress = \"{}\"", token.address));
    }
    let key = fairtradex_devnet::accounts()[0].to_bytes().to_string();
    let user = User { key: Some(key), ..User::new(public.url()) };
    let deploy = "deploy --config network.toml --edition solidity --unsafe-development-key";
    let refusal = "everyone knows the local beacon's key";

    assert_has(&user.refusal("beacon --port 0").await, refusal);
    std::fs::write(user.path("network.toml"), &text).unwrap();
    assert_has(&user.refusal(deploy).await, refusal);

    // A file that is changed afterwards is refused by everyone who connects.
    std::fs::write(user.path("network.toml"), text.replace("\"local\"", "\"quicknet\"")).unwrap();
    user.run(deploy).await;
    let mut file = DeploymentFile::load(&user.path("deployment.json")).unwrap();
    file.beacon = Some(BeaconSettings::local("http://127.0.0.1:1"));
    file.save(&user.path("deployment.json")).unwrap();
    assert_has(&user.refusal("status").await, refusal);
}
