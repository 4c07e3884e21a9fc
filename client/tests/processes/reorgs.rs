//! The chain takes back what it had said.

use fairtradex::abi::IFairTraDEX as abi;
use fairtradex::deployment::Edition;
use fairtradex_harness::on_both_editions;
use fairtradex_harness::proxy::Proxy;
use serde_json::Value;

use crate::process::until;
use crate::rig::{BUY, QUOTE, Rig};

async fn snapshot(rig: &Rig) -> Value {
    rig.steer("evm_snapshot", [(); 0]).await
}

/// Replaces every block since `snapshot` with a different one, a second later.
async fn reorg(rig: &Rig, snapshot: Value) {
    assert_eq!(rig.steer("evm_revert", [snapshot]).await, true);
    rig.skip(1).await;
}

on_both_editions!(
    async fn commits_and_reveals_that_a_reorg_undoes_are_made_again(edition: Edition) {
        let rig = Rig::start(edition).await;
        let (client, maker, absent) =
            (rig.client().await, rig.operator().await, rig.operator().await);
        let (_relayer, url) = rig.operator().await.relayer().await;

        let before_commit = snapshot(&rig).await;
        let mut buying = client.spawn(&format!("{BUY} --relayer {url}"));
        buying.says("the order is committed").await;
        reorg(&rig, before_commit).await;
        // A market that is revealed last keeps the round open meanwhile.
        let (_market, last) =
            (maker.spawn(QUOTE), absent.spawn("maker quote --bid 1500 --offer 1700 --join"));
        rig.until_committed(1, 2).await;
        last.kill().await;

        let before_reveals = snapshot(&rig).await;
        let revealed = |state: &abi::State| (state.ordersRevealed, state.marketsRevealed) == (1, 1);
        rig.end_commit().await;
        rig.until("the reveals", revealed).await;
        reorg(&rig, before_reveals).await;
        assert_eq!(rig.state().await.ordersRevealed, 0);
        rig.end_commit().await;
        rig.until("the reveals again", revealed).await;
        absent.run("maker resume").await;

        assert_eq!(buying.result().await["received"], "2");
        rig.assert_bought(&client, &maker).await;
    }

    async fn a_deadline_that_a_reorg_undoes_shows_nothing_to_a_client_that_asks_for_confirmations(
        edition: Edition,
    ) {
        let rig = Rig::start_quiet(edition).await;
        let client = rig.client().await;
        let (_relayer, url) = rig.operator().await.relayer().await;
        let rpc = Proxy::start(rig.local.url()).await;
        let _buying =
            client.through(rpc.url()).spawn(&format!("{BUY} --relayer {url} --confirmations 30"));
        rig.until_committed(1, 0).await;

        let before_deadline = snapshot(&rig).await;
        rig.end_commit().await;
        let seen = rpc.requests().len();
        until("the client to look at that block", async || rpc.requests().len() > seen + 20).await;
        reorg(&rig, before_deadline).await;
        assert!(!rpc.requests().iter().any(|request| request.shows::<abi::revealOrderCall>()));

        rig.end_commit().await;
        rig.steer("anvil_mine", [30]).await;
        rig.until("the reveal", |state| state.ordersRevealed == 1 || state.round == 2).await;
    }
);
