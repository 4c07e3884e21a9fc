//! `fairtradex maker`, as a user runs it, on a chain whose clock the test moves.

mod feeds;
mod guarding;
mod quoting;
mod resuming;
mod running;
mod safety_net;
mod tokens;

use std::ops::Deref;

use alloy::eips::BlockNumberOrTag;
use alloy::primitives::{Address, B256};
use alloy::signers::local::PrivateKeySigner;
use fairtradex::abi::Params;
use fairtradex::deployment::Edition;
use fairtradex::files::Versioned;
use fairtradex::version::Version;
use fairtradex_harness::Process;
use fairtradex_harness::User;
use fairtradex_harness::fixture::PARAMS;
use fairtradex_harness::wait::until;
use fairtradex_harness::{Client, Fixture, Setup, Tokens};

const KEY: B256 = B256::repeat_byte(0x11);
const QUOTE: &str = "quote --bid 99 --offer 101 --json";

/// An exchange whose tokens have no decimals, and a funded maker's folder.
struct MakerFixture {
    inner: Fixture,
    user: User,
    maker: Address,
}

impl Deref for MakerFixture {
    type Target = Fixture;

    fn deref(&self) -> &Fixture {
        &self.inner
    }
}

impl MakerFixture {
    async fn open(edition: Edition) -> Self {
        Self::of_version(edition, Version::LATEST).await
    }

    async fn of_version(edition: Edition, version: Version) -> Self {
        let params = Params { commitWindow: 60, ..PARAMS };
        let setup = Setup {
            params,
            version,
            tokens: Tokens::Awkward,
            base_decimals: 0,
            quote_decimals: 0,
            ..Setup::default()
        };
        let inner = Fixture::with_setup(edition, setup).await;
        let user = User::new(inner.local().url());
        inner.exchange().deployment().save(&user.path("deployment.json")).unwrap();
        let maker = PrivateKeySigner::from_bytes(&KEY).unwrap().address();
        inner.fund(maker).await;
        Self { inner, user, maker }
    }

    fn spawn(&self, line: &str) -> Process {
        self.user.spawn_plain(&format!("maker {line} --private-key {KEY}"))
    }

    async fn refusal(&self, line: &str) -> String {
        self.user.refusal(&format!("maker {line} --private-key {KEY}")).await
    }

    async fn sent(&self) -> u64 {
        self.chain().nonce(self.maker, BlockNumberOrTag::Latest).await.unwrap()
    }

    async fn until_committed(&self) {
        until("the chain to show it", async || self.state().await.marketCommits == 1).await;
    }

    async fn until_revealed(&self) {
        until("the chain to show it", async || self.state().await.marketsRevealed == 1).await;
    }

    /// Plays everyone's part but the maker's, from the clients' commits to the last payout.
    async fn play(&self, clients: &[Client]) {
        if !clients.is_empty() {
            self.commit(clients).await.succeeds();
        }
        self.until_committed().await;
        self.end_commits().await;
        self.until_revealed().await;
        for client in clients {
            self.reveal(client).await.succeeds();
        }
        self.finish().await;
    }
}
