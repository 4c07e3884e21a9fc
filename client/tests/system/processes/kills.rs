//! Each program is killed just before and just after everything that it sends, and started again.

use alloy::sol_types::SolCall;
use fairtradex::abi::IFairTraDEX as abi;
use fairtradex::deployment::Edition;
use fairtradex::relayer::api;
use fairtradex_harness::User;
use fairtradex_harness::live::{BUY, ESCROW, LiveFixture, QUOTE};
use fairtradex_harness::on_both_editions;
use fairtradex_harness::proxy::Proxy;
use fairtradex_harness::wait::within;

/// Runs a command until it sends `C`, and kills it with that transaction lost, or else with it mined
/// and the answer lost.
async fn kill_at<C: SolCall>(rpc: &Proxy, user: &User, command: &str, mined: bool) {
    let reached = rpc.hang_at(mined, |request| request.sends::<C>());
    let process = user.through(rpc.url()).spawn(command);
    within(C::SIGNATURE, reached).await.unwrap();
    process.kill().await;
}

async fn kill_around<C: SolCall>(rpc: &Proxy, user: &User, command: &str) {
    kill_at::<C>(rpc, user, command, false).await;
    kill_at::<C>(rpc, user, command, true).await;
}

on_both_editions!(
    async fn a_client_killed_at_every_step_still_gets_its_fill(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let (client, maker) = (fixture.newcomer().await, fixture.operator().await);
        let (_relayer, url) = fixture.operator().await.relayer().await;
        let (rpc, relayer) = (Proxy::start(fixture.local.url()).await, Proxy::start(&url).await);
        kill_around::<abi::registerCall>(&rpc, &client, "register --trades 0").await;
        assert_eq!(client.note_statuses().await, ["new"]);

        // It has placed the order, and waits for a checkpoint.
        let buying = client.spawn(&format!("{BUY} --relayer {}", relayer.url()));
        buying.says("waiting for a checkpoint").await;
        buying.kill().await;
        let status = client.spawn("status");
        assert_eq!(status.result().await["unfinished_orders"], 1);
        assert!(status.stderr().contains("run `fairtradex resume` now"));
        fixture.keep().await;

        for delivered in [false, true] {
            let reached = relayer.hang_at(delivered, |request| request.path == api::COMMITS);
            let resuming = client.spawn("resume");
            within("the hand-over", reached).await.unwrap();
            resuming.kill().await;
        }
        let _market = maker.spawn(QUOTE);
        fixture.until_committed(1, 1).await;
        let resuming = client.spawn("resume");
        resuming.says("the order is committed").await;
        resuming.kill().await;
        fixture.end_commit().await;
        kill_around::<abi::revealOrderCall>(&rpc, &client, "resume").await;

        assert_eq!(client.run("resume").await["orders"][0]["received"], "2");
        fixture.assert_bought(&client, &maker).await;
        assert_eq!(client.run("status").await["unfinished_orders"], 0);
    }

    async fn a_maker_killed_at_every_step_still_reveals(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let (client, maker) = (fixture.client().await, fixture.operator().await);
        let (_relayer, url) = fixture.operator().await.relayer().await;
        let rpc = Proxy::start(fixture.local.url()).await;
        let _buying = client.spawn(&format!("{BUY} --relayer {url}"));

        kill_around::<abi::commitMarketCall>(&rpc, &maker, QUOTE).await;
        fixture.until_committed(1, 1).await;
        fixture.end_commit().await;
        kill_around::<abi::revealMarketCall>(&rpc, &maker, "maker resume").await;

        maker.run("maker resume").await;
        fixture.assert_bought(&client, &maker).await;
    }

    async fn a_relayer_killed_with_a_job_lands_it_after_a_restart(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let (client, maker, operator) =
            (fixture.client().await, fixture.operator().await, fixture.operator().await);
        let rpc = Proxy::start(fixture.local.url()).await;
        let reached = rpc.hang_at(false, |request| request.sends::<abi::commitOrdersCall>());
        let (relayer, url) = operator.through(rpc.url()).relayer().await;
        let _buying = client.spawn(&format!("{BUY} --relayer {url}"));
        within("the batch", reached).await.unwrap();
        relayer.kill().await;

        // On another port, so that only its own store can give it the job.
        kill_at::<abi::commitOrdersCall>(&rpc, &operator, "relayer --listen 127.0.0.1:0", true)
            .await;
        let _relayer = operator.relayer().await;
        let _market = maker.spawn(QUOTE);
        fixture.until_committed(1, 1).await;
        fixture.end_commit().await;

        fixture.assert_bought(&client, &maker).await;
    }

    async fn a_keeper_killed_at_every_step_still_ends_the_round(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let (client, maker) = (fixture.newcomer().await, fixture.operator().await);
        let (absent, keeper) = (fixture.operator().await, fixture.operator().await);
        let (_relayer, url) = fixture.operator().await.relayer().await;
        let rpc = Proxy::start(fixture.local.url()).await;
        client.run("register --no-checkpoint").await;
        kill_around::<abi::checkpointCall>(&rpc, &keeper, "keeper").await;

        let (buying, market) =
            (client.spawn(&format!("{BUY} --relayer {url}")), maker.spawn(QUOTE));
        let unrevealed = absent.spawn(QUOTE);
        fixture.until_committed(1, 2).await;
        unrevealed.kill().await;
        fixture.end_commit().await;
        fixture
            .until("the reveals", |state| state.ordersRevealed + state.marketsRevealed == 2)
            .await;
        // They would do the keeper's work.
        buying.kill().await;
        market.kill().await;

        fixture.skip(3_600).await;
        kill_around::<abi::postLastCallCall>(&rpc, &keeper, "keeper").await;
        fixture.until("the last call", |state| state.lastCallTime != 0).await;
        fixture.skip(60).await;
        kill_around::<abi::closeCall>(&rpc, &keeper, "keeper").await;
        kill_around::<abi::resolveCall>(&rpc, &keeper, "keeper").await;
        kill_around::<abi::settleOrdersCall>(&rpc, &keeper, "keeper").await;
        kill_around::<abi::settleMarketsCall>(&rpc, &keeper, "keeper").await;

        fixture.assert_bought(&client, &maker).await;
        assert_eq!(fixture.gains(&absent).await, [-16 * ESCROW, 0]);
        assert_eq!(keeper.run("round 1").await["markets_forfeited"], 1);
    }
);
