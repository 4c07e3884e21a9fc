//! What a node and a relayer see of a client before the deadline.

use std::collections::BTreeSet;

use fairtradex::deployment::Edition;
use fairtradex::relayer::api;
use fairtradex_harness::User;
use fairtradex_harness::live::LiveFixture;
use fairtradex_harness::on_both_editions;
use fairtradex_harness::proxy::{Proxy, Request};
use serde_json::{Value, json};

/// Fields that are fresh random numbers in every commit, whatever its order.
const RANDOM: [&str; 3] = ["/spend/proof", "/order_hash", "/memo"];

/// Everything that `order` sends until it is committed, each request once, in the order first sent.
/// How often it polls meanwhile is a matter of timing.
async fn observe(fixture: &LiveFixture, client: &User, order: &str) -> [Vec<Value>; 2] {
    let start = fixture.steer("evm_snapshot", [(); 0]).await;
    let (_relayer, url) =
        as_relayer(&User { home: client.home.with_extension(&order[..3]), ..client.clone() })
            .relayer()
            .await;
    let (rpc, relayer) = (Proxy::start(fixture.local.url()).await, Proxy::start(&url).await);
    let trading = client.through(rpc.url()).spawn(&format!("{order} --relayer {}", relayer.url()));
    fixture.until_committed(1, 1).await;
    trading.says("the order is committed").await;
    trading.kill().await;

    fixture.steer("evm_revert", [start]).await;
    for folder in ["orders", "cache"] {
        std::fs::remove_dir_all(client.home.join(folder)).unwrap();
    }
    [rpc, relayer].map(|proxy| {
        let mut seen = BTreeSet::new();
        proxy
            .requests()
            .iter()
            .map(outline)
            .filter(|request| seen.insert(request.to_string()))
            .collect()
    })
}

/// A request with its random fields replaced by their length, and without the proxy's own port.
fn outline(request: &Request) -> Value {
    let mut body = request.body.clone();
    for pointer in RANDOM {
        if let Some(field) = body.pointer_mut(pointer) {
            *field = field.to_string().len().into();
        }
    }
    let headers = request.headers.iter().filter(|(name, _)| *name != "host");
    let headers = headers.map(|(name, value)| match name == api::TOKEN_HEADER {
        true => format!("{name}: {} bytes", value.len()),
        false => format!("{name}: {value:?}"),
    });
    json!([request.path, headers.collect::<Vec<_>>(), body])
}

/// The same relayer account each time, so that the chain goes the same way.
fn as_relayer(user: &User) -> User {
    User { key: Some(fairtradex_devnet::accounts()[1].to_bytes().to_string()), ..user.clone() }
}

on_both_editions!(
    async fn a_buy_and_a_sell_look_the_same_before_the_deadline(edition: Edition) {
        let fixture = LiveFixture::start_quiet(edition).await;
        let (client, maker) = (fixture.client().await, fixture.operator().await);
        // With the round open, the expiry is its deadline in both runs.
        let market = maker.spawn("maker quote --bid 1599 --offer 1600");
        fixture.until_committed(0, 1).await;
        market.kill().await;
        std::fs::remove_dir_all(client.home.join("cache")).unwrap();

        let [buy_rpc, buy_relayed] =
            observe(&fixture, &client, "buy 9999.5 --limit 1610 --max-width 7").await;
        let [sell_rpc, sell_relayed] =
            observe(&fixture, &client, "sell 0.01 --market --no-renew").await;

        // An idle poll asks for the logs before the state, and a busy one after it.
        let set = |all: &[Value]| all.iter().map(Value::to_string).collect::<BTreeSet<_>>();
        assert_eq!(set(&buy_rpc), set(&sell_rpc));
        assert_eq!(buy_relayed, sell_relayed);
        let [rpc, relayed] =
            [buy_rpc, buy_relayed].map(|requests| json!(requests).to_string().to_lowercase());
        let commit: Value = serde_json::from_str(&relayed).unwrap();
        let serial = commit[1][2]["spend"]["serial"].as_str().unwrap();
        assert!(
            relayed.contains(api::COMMITS) && !relayed.contains(&format!("{:x}", client.address))
        );
        assert!(rpc.contains("eth_getlogs") && !rpc.contains(&serial[2..]));
        assert!(!rpc.contains("eth_estimategas") && !rpc.contains("eth_sendrawtransaction"));
    }
);
