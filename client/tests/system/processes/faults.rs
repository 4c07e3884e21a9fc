//! Bad RPCs, and lost files.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use alloy::primitives::{U64, U256};
use fairtradex::abi::IFairTraDEX as abi;
use fairtradex::chain::Call;
use fairtradex::deployment::Edition;
use fairtradex::version::Version;
use fairtradex_harness::User;
use fairtradex_harness::live::{BUY, ESCROW, LiveFixture, LiveSetup, QUOTE, START, USDC, WETH};
use fairtradex_harness::on_both_editions;
use fairtradex_harness::proxy::{Action, Proxy, Request};
use fairtradex_harness::wait::until;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

/// The most blocks that the provider serves logs for at once.
const LOG_CAP: u64 = 8;

fn number(value: &Value) -> u64 {
    serde_json::from_value::<U64>(value.clone()).unwrap().to()
}

/// Answers as a node that has nothing after block `stale`.
fn as_of(stale: u64, request: &Request) -> Action {
    let mut body = request.body.clone();
    let params = &mut body["params"];
    match request.method() {
        "eth_getTransactionReceipt" => {
            return Action::Answer(200, json!({"jsonrpc": "2.0", "id": 1, "result": null}));
        }
        "eth_getLogs" if number(&params[0]["fromBlock"]) > stale => {
            return Action::Answer(200, json!({"jsonrpc": "2.0", "id": 1, "result": []}));
        }
        "eth_getLogs" => {
            params[0]["toBlock"] = json!(U64::from(number(&params[0]["toBlock"]).min(stale)))
        }
        _ => {
            let tags = params
                .as_array_mut()
                .into_iter()
                .flatten()
                .filter(|p| *p == "latest" || *p == "pending");
            tags.for_each(|tag| *tag = json!(U64::from(stale)));
        }
    }
    Action::Rewrite(body)
}

/// A provider that does everything wrong, some of the time. It loses the reply to every other
/// transaction. Stale answers come from a few blocks back, and none from before `floor`.
fn misbehave(proxy: &Proxy, floor: u64) -> Arc<[AtomicU64; 6]> {
    let counts = Arc::new([const { AtomicU64::new(0) }; 6]);
    let (tally, mut rng, mut newest, mut sends) =
        (counts.clone(), ChaCha8Rng::seed_from_u64(5), floor, 0);
    proxy.set_rule(move |request| {
        let mut span = 0;
        if request.method() == "eth_getLogs" {
            let range = &request.body["params"][0];
            newest = newest.max(number(&range["toBlock"]));
            span = number(&range["toBlock"]) - number(&range["fromBlock"]) + 1;
        }
        let sending = request.sent_input().is_some();
        sends += u32::from(sending);
        let (kind, action) = match rng.gen_range(0..100) {
            _ if span > LOG_CAP => (0, Action::refuse("query exceeds max block range")),
            _ if sending && sends % 2 == 1 => (1, Action::LoseReply),
            0..6 => (2, Action::Answer(502, Value::Null)),
            6..12 => (3, Action::Answer(429, Value::Null)),
            12..16 => (4, Action::Delay(Duration::from_millis(400))),
            16..24 => (5, as_of(newest.saturating_sub(3).max(floor), request)),
            _ => return Action::Forward,
        };
        tally[kind].fetch_add(1, Ordering::Relaxed);
        action
    });
    counts
}

/// A client whose order is committed beside a maker's, and whose program has been killed.
pub async fn committed_and_killed(
    fixture: &LiveFixture,
) -> (User, User, fairtradex_harness::process::Process) {
    let (client, maker) = (fixture.client().await, fixture.operator().await);
    let (_relayer, url) = fixture.operator().await.relayer().await;
    let (buying, market) = (client.spawn(&format!("{BUY} --relayer {url}")), maker.spawn(QUOTE));
    fixture.until_committed(1, 1).await;
    buying.kill().await;
    (client, maker, market)
}

on_both_editions!(
    async fn a_faulty_rpc_loses_no_escrow_and_shows_no_order_early(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let (client, maker) = (fixture.newcomer().await, fixture.operator().await);
        let (relayer, keeper) = (fixture.operator().await, fixture.operator().await);
        let rpc = Proxy::start(fixture.local.url()).await;
        let faults = misbehave(&rpc, fixture.exchange.chain().head().await.unwrap().number);
        let [client, maker, relayer, keeper] =
            [client, maker, relayer, keeper].map(|user| user.through(rpc.url()));

        let ((_relayer, url), _keeper) = (relayer.relayer().await, keeper.spawn("keeper"));
        client.run("register --trades 0").await;
        // No stale answer may be from before the note.
        fixture.steer("anvil_mine", [3]).await;
        let head = fixture.exchange.chain().head().await.unwrap().number;
        let reads_head = |it: &Request| {
            it.method() == "eth_getLogs" && number(&it.body["params"][0]["toBlock"]) >= head
        };
        until("those blocks to be read", async || rpc.requests().iter().any(reads_head)).await;
        let (buying, market) =
            (client.spawn(&format!("{BUY} --relayer {url}")), maker.spawn(QUOTE));
        fixture.until_committed(1, 1).await;
        buying.says("the order is committed").await;
        let early = rpc.requests();
        fixture.end_commit().await;

        assert_eq!(buying.result().await["received"], "2");
        market.result().await;
        fixture.assert_bought(&client, &maker).await;
        let reveals =
            |r: &Request| r.shows::<abi::revealOrderCall>() || r.shows::<abi::revealMarketCall>();
        assert!(!early.iter().any(reveals) && rpc.requests().iter().any(reveals));
        assert!(faults.iter().all(|count| count.load(Ordering::Relaxed) > 0), "{faults:?}");
    }

    async fn a_wallet_deleted_after_the_commit_is_recovered_from_its_mnemonic(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let (client, maker, _market) = committed_and_killed(&fixture).await;
        std::fs::remove_dir_all(&client.home).unwrap();
        let words = client.home.with_extension("txt");
        std::fs::write(&words, client.mnemonic.to_uppercase().replace(' ', "\r\n")).unwrap();

        let found =
            client.run(&format!("recover --no-resume --mnemonic-file {}", words.display())).await;
        assert_eq!(
            (&found["orders"][0]["status"], &found["orders"][0]["amount"]),
            (&json!("sealed"), &json!("3200"))
        );
        let recovering = client.spawn("recover");
        fixture.end_commit().await;

        assert_eq!(recovering.result().await["orders"][0]["received"], "2");
        fixture.assert_bought(&client, &maker).await;
    }

    async fn a_truncated_cache_is_rebuilt(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let (client, maker, _market) = committed_and_killed(&fixture).await;
        let cache =
            client.home.join("cache").join(fixture.exchange.deployment().file_stem() + ".cache");
        let bytes = std::fs::read(&cache).unwrap();
        std::fs::write(&cache, &bytes[..bytes.len() / 2]).unwrap();
        fixture.end_commit().await;

        client.run("resume").await;

        fixture.assert_bought(&client, &maker).await;
        assert!(std::fs::read(&cache).unwrap().len() > bytes.len());
    }

    async fn a_reveal_that_is_not_mined_is_sent_again_with_a_higher_fee(edition: Edition) {
        let fixture = LiveFixture::start_quiet(edition).await;
        let (client, maker, _market) = committed_and_killed(&fixture).await;
        fixture.end_commit().await;
        fixture.steer("evm_setAutomine", [false]).await;
        let rpc = Proxy::start(fixture.local.url()).await;
        let _resuming = client.through(rpc.url()).spawn("resume");

        until("a second version of the reveal", async || {
            let mut versions: Vec<_> =
                rpc.requests().into_iter().filter(|r| r.sends::<abi::revealOrderCall>()).collect();
            versions.dedup_by_key(|request| request.body.clone());
            versions.len() > 1
        })
        .await;
        fixture.steer("evm_setAutomine", [true]).await;
        fixture.steer("evm_mine", [(); 0]).await;

        fixture.assert_bought(&client, &maker).await;
    }

    async fn a_buyer_whose_funds_have_gone_reveals_out_of_its_escrow(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let (client, _, _market) = committed_and_killed(&fixture).await;
        let account =
            fairtradex::wallet::Seed::from_phrase(&client.mnemonic).unwrap().account().unwrap();
        let everything = fairtradex::abi::IERC20::transferCall {
            to: fixture.local.account(0).unwrap().address(),
            amount: U256::from(START[0] - ESCROW),
        };
        let sender = fairtradex::chain::Sender::new(fixture.exchange.chain().clone(), account);
        sender.send(Call::new(fixture.assets()[0].address, everything)).await.unwrap();
        fixture.end_commit().await;

        let resuming = client.spawn("resume");
        resuming.result().await;

        assert!(resuming.stderr().contains("the escrow was returned instead"));
        assert_eq!(
            fixture.balances(client.address).await[..2],
            [ESCROW - 3_200 * USDC, START[1] + 2 * WETH]
        );
    }

    async fn another_account_is_told_whose_key_the_reveal_needs(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let (client, maker, _market) = committed_and_killed(&fixture).await;

        let stranger = User { key: maker.key.clone(), ..client.clone() };
        stranger
            .spawn("resume")
            .fails_with(&format!("sealed for account {}", client.address))
            .await;
    }

    async fn a_client_reveals_its_forgotten_order_rather_than_close_the_round_on_it(
        edition: Edition,
    ) {
        let fixture = LiveFixture::start(edition).await;
        let client = fixture.client().await;
        let submitter = fixture.operator().await.key.unwrap();
        client.run("register --no-checkpoint").await;
        let forgotten = client.spawn(&format!("{BUY} --no-renew --submitter-key {submitter}"));
        fixture.until_committed(1, 0).await;
        forgotten.kill().await;
        fixture.skip(20 + 3_600).await;

        let _second = client.spawn(&format!("{BUY} --submitter-key {submitter}"));

        fixture.until("the next round", |state| state.round == 2).await;
        assert_eq!(client.run("round 1").await["orders_forfeited"], 0);
    }

    async fn an_order_is_revealed_when_its_journal_cannot_be_written(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let (client, _, _market) = committed_and_killed(&fixture).await;
        // A file in the folder's place stops every write, even root's.
        std::fs::remove_dir_all(client.home.join("orders")).unwrap();
        std::fs::write(client.home.join("orders"), "").unwrap();
        fixture.end_commit().await;

        assert_eq!(client.run("resume").await["orders"][0]["received"], "2");

        assert_eq!(fixture.gains(&client).await, [-3_200 * USDC, 2 * WETH]);
    }
);

#[tokio::test]
async fn a_gateway_that_sends_a_registration_twice_gets_one_leaf() {
    let fixture = LiveFixture::start(Edition::Solidity).await;
    let (client, rpc) = (fixture.newcomer().await, Proxy::start(fixture.local.url()).await);
    rpc.set_rule(|request| {
        if request.sends::<abi::registerAndPrepayCall>() { Action::Repeat } else { Action::Forward }
    });

    client.through(rpc.url()).run("register --no-checkpoint").await;

    assert_eq!(fixture.state().await.leafCount, 1);
}

/// A client who has withdrawn its note, and a node whose logs do not show that yet.
async fn withdrawn_behind_a_lagging_node(fixture: &LiveFixture) -> (User, Proxy) {
    let (client, rpc) = (fixture.client().await, Proxy::start(fixture.local.url()).await);
    let before = fixture.exchange.chain().head().await.unwrap().number;
    client.run("withdraw").await;
    rpc.set_rule(move |request| {
        if request.method() == "eth_getLogs" { as_of(before, request) } else { Action::Forward }
    });
    (client, rpc)
}

#[tokio::test]
async fn on_version_1_the_fees_held_show_at_once_that_a_withdrawal_was_left_out() {
    let fixture =
        LiveFixture::quiet(LiveSetup { version: Version::V1, ..LiveSetup::new(Edition::Solidity) })
            .await;
    let (client, rpc) = withdrawn_behind_a_lagging_node(&fixture).await;

    client.through(rpc.url()).spawn("notes").fails_with("logs do not add up").await;
    assert_eq!(client.note_statuses().await, ["withdrawn"]);
}

on_both_editions!(
    async fn the_running_hash_shows_at_once_that_a_withdrawal_was_left_out(edition: Edition) {
        let fixture = LiveFixture::start_quiet(edition).await;
        let (client, rpc) = withdrawn_behind_a_lagging_node(&fixture).await;

        client.through(rpc.url()).spawn("notes").fails_with("logs do not add up").await;
        assert_eq!(client.note_statuses().await, ["withdrawn"]);
    }
);

#[tokio::test]
async fn a_cache_spares_the_old_logs_and_still_passes_the_running_hash() {
    let fixture = LiveFixture::start_quiet(Edition::Solidity).await;
    let (client, rpc) = (fixture.client().await, Proxy::start(fixture.local.url()).await);
    client.run("notes").await;
    let cached = fixture.exchange.chain().head().await.unwrap().number;
    fixture.client().await;

    assert_eq!(client.through(rpc.url()).run("status").await["live_notes"], 2);

    let asked = rpc.requests().into_iter().filter(|request| request.method() == "eth_getLogs");
    let starts: Vec<_> = asked.map(|it| number(&it.body["params"][0]["fromBlock"])).collect();
    // The first request only checks the last cached blocks again.
    assert_eq!(starts[1..], [cached + 1]);
}
