//! What these tests share.

use std::path::Path;

use fairtradex::chain::Sender;
use fairtradex::deployment::Edition;
use fairtradex::relayer::api;
use fairtradex::reveal::{EnvelopeLog, Label};
use fairtradex::wallet::Seed;
use fairtradex_harness::live::{ESCROW, LiveFixture, LiveSetup, USDC, WETH};
use fairtradex_harness::proxy::{Action, Proxy};
use fairtradex_harness::{Process, User};
use serde_json::json;

/// What a trader says once it may leave.
pub const SAFE: &str = "the envelope is on the chain";

/// A chain on this machine's clock, with a beacon and a commit window that no test waits out.
pub fn with_beacon(edition: Edition) -> LiveSetup {
    LiveSetup { beacon: true, commit_window: 600, ..LiveSetup::new(edition) }
}

/// The account of `client`'s wallet.
pub fn owner(fixture: &LiveFixture, client: &User) -> Sender {
    let account = Seed::from_phrase(&client.mnemonic).unwrap().account().unwrap();
    Sender::new(fixture.exchange.chain().clone(), account)
}

/// How many transactions `user` has sent.
pub async fn sent_by(fixture: &LiveFixture, user: &User) -> u64 {
    fixture.exchange.chain().nonce(user.address, Default::default()).await.unwrap()
}

async fn envelope_log(fixture: &LiveFixture) -> EnvelopeLog {
    let mut log = EnvelopeLog::new(1);
    log.update(&fixture.exchange, &fixture.exchange.sync().await.unwrap()).await.unwrap();
    log
}

/// How many envelopes the first round has logged.
pub async fn envelopes(fixture: &LiveFixture) -> usize {
    envelope_log(fixture).await.envelopes().count()
}

/// How many seconds after the first round's deadline each of its envelopes opens.
pub async fn opening_delays(fixture: &LiveFixture) -> Vec<u64> {
    let deadline = fixture.exchange.sync().await.unwrap().state.commitEnd;
    let beacon = fixture.beacon.as_ref().unwrap().settings();
    let opens = |envelope| beacon.network.time_of(Label::of(envelope).unwrap().beacon_round);
    envelope_log(fixture).await.envelopes().map(|envelope| opens(envelope) - deadline).collect()
}

/// A maker that joins the round with 1,599 / 1,600.
pub async fn join_with_market(fixture: &LiveFixture) -> Process {
    let market = fixture.operator().await.spawn(fairtradex_harness::live::QUOTE);
    fixture.until("the market", |state| state.marketCommits == 1).await;
    market
}

/// Checks that `client` bought 2 WETH in the first round, and has its escrow behind a new note.
pub async fn assert_filled(fixture: &LiveFixture, client: &User) {
    fixture.until("the round to end", |state| state.round == 2).await;
    assert_eq!(fixture.gains(client).await, [-3_200 * USDC - ESCROW, 2 * WETH]);
}

/// A relayer that gives its terms honestly, and answers each request to `path` with `status` and `code`.
pub async fn answering(url: &str, path: &'static str, status: u16, code: &'static str) -> Proxy {
    let proxy = Proxy::start(url).await;
    proxy.set_rule(move |request| match request.path == path {
        true => Action::Answer(status, json!({"error": code, "message": "as the test says"})),
        false => Action::Forward,
    });
    proxy
}

/// How many commits `relayer` has been handed.
pub fn commits(relayer: &Proxy) -> usize {
    relayer.requests().iter().filter(|request| request.path == api::COMMITS).count()
}

/// The same user on a second machine, with a copy of the home folder.
pub fn copy_of(user: &User, name: &str) -> User {
    fn copy(from: &Path, to: &Path) {
        std::fs::create_dir_all(to).unwrap();
        for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
            let target = to.join(entry.file_name());
            match entry.path().is_dir() {
                true => copy(&entry.path(), &target),
                false => drop(std::fs::copy(entry.path(), target).unwrap()),
            }
        }
    }
    copy(&user.home, &user.path(name));
    User { home: user.path(name), ..user.clone() }
}
