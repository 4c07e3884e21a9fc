//! The chain takes back what it had said.

use fairtradex::abi::IFairTraDEX as abi;
use fairtradex::deployment::Edition;
use fairtradex_harness::live::{BUY, LiveFixture, QUOTE};
use fairtradex_harness::on_both_editions;
use fairtradex_harness::proxy::Proxy;
use fairtradex_harness::wait::until;
use serde_json::Value;

async fn snapshot(fixture: &LiveFixture) -> Value {
    fixture.steer("evm_snapshot", [(); 0]).await
}

/// Replaces every block since `snapshot` with a different one, a second later.
async fn reorg(fixture: &LiveFixture, snapshot: Value) {
    assert_eq!(fixture.steer("evm_revert", [snapshot]).await, true);
    fixture.skip(1).await;
}

on_both_editions!(
    async fn commits_and_reveals_that_a_reorg_undoes_are_made_again(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let (client, maker, absent) =
            (fixture.client().await, fixture.operator().await, fixture.operator().await);
        let (_relayer, url) = fixture.operator().await.relayer().await;

        let before_commit = snapshot(&fixture).await;
        let buying = client.spawn(&format!("{BUY} --relayer {url}"));
        buying.says("the order is committed").await;
        reorg(&fixture, before_commit).await;
        // A market that is revealed last keeps the round open meanwhile.
        let (_market, last) =
            (maker.spawn(QUOTE), absent.spawn("maker quote --bid 1500 --offer 1700 --join"));
        fixture.until_committed(1, 2).await;
        last.kill().await;

        let before_reveals = snapshot(&fixture).await;
        let revealed = |state: &abi::State| (state.ordersRevealed, state.marketsRevealed) == (1, 1);
        fixture.end_commit().await;
        fixture.until("the reveals", revealed).await;
        reorg(&fixture, before_reveals).await;
        assert_eq!(fixture.state().await.ordersRevealed, 0);
        fixture.end_commit().await;
        fixture.until("the reveals again", revealed).await;
        absent.run("maker resume").await;

        assert_eq!(buying.result().await["received"], "2");
        fixture.assert_bought(&client, &maker).await;
    }

    async fn a_deadline_that_a_reorg_undoes_shows_nothing_to_a_client_that_asks_for_confirmations(
        edition: Edition,
    ) {
        let fixture = LiveFixture::start_quiet(edition).await;
        let client = fixture.client().await;
        let (_relayer, url) = fixture.operator().await.relayer().await;
        let rpc = Proxy::start(fixture.local.url()).await;
        let _buying =
            client.through(rpc.url()).spawn(&format!("{BUY} --relayer {url} --confirmations 30"));
        fixture.until_committed(1, 0).await;

        let before_deadline = snapshot(&fixture).await;
        fixture.end_commit().await;
        let seen = rpc.requests().len();
        until("the client to look at that block", async || rpc.requests().len() > seen + 20).await;
        reorg(&fixture, before_deadline).await;
        assert!(!rpc.requests().iter().any(|request| request.shows::<abi::revealOrderCall>()));

        fixture.end_commit().await;
        fixture.steer("anvil_mine", [30]).await;
        fixture.until("the reveal", |state| state.ordersRevealed == 1 || state.round == 2).await;
    }
);
