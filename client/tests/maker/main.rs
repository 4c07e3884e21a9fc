//! `fairtradex maker`, as a user runs it, on a chain whose clock the test moves.

#[path = "../deploy/desk.rs"]
mod desk;
mod quoting;
mod resuming;
mod running;

use std::ops::Deref;

use alloy::eips::BlockNumberOrTag;
use alloy::primitives::{Address, B256};
use alloy::signers::local::PrivateKeySigner;
use fairtradex::abi::Params;
use fairtradex::deployment::Edition;
use fairtradex::files::Versioned;
use fairtradex_harness::bed::PARAMS;
use fairtradex_harness::{Bed, Client, Setup, Tokens};
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::Child;

use desk::{Desk, until};

const KEY: B256 = B256::repeat_byte(0x11);
const QUOTE: &str = "quote --bid 99 --offer 101 --json";

/// An exchange whose tokens have no decimals, and a funded maker's folder.
struct Floor {
    bed: Bed,
    desk: Desk,
    maker: Address,
}

impl Deref for Floor {
    type Target = Bed;

    fn deref(&self) -> &Bed {
        &self.bed
    }
}

impl Floor {
    async fn open(edition: Edition) -> Self {
        let params = Params { commitWindow: 60, ..PARAMS };
        let setup = Setup {
            params,
            tokens: Tokens::Awkward,
            base_decimals: 0,
            quote_decimals: 0,
            ..Setup::default()
        };
        let bed = Bed::with_setup(edition, setup).await;
        let desk = Desk::new(bed.local().url());
        bed.exchange().deployment().save(&desk.path("deployment.json")).unwrap();
        let maker = PrivateKeySigner::from_bytes(&KEY).unwrap().address();
        bed.fund(maker).await;
        Self { bed, desk, maker }
    }

    fn spawn(&self, line: &str) -> Child {
        self.desk.spawn(&format!("maker {line} --private-key {KEY}"))
    }

    async fn refusal(&self, line: &str) -> String {
        self.desk.refusal(&format!("maker {line} --private-key {KEY}")).await
    }

    async fn sent(&self) -> u64 {
        self.chain().nonce(self.maker, BlockNumberOrTag::Latest).await.unwrap()
    }

    async fn until_committed(&self) {
        until(async || self.state().await.marketCommits == 1).await;
    }

    async fn until_revealed(&self) {
        until(async || self.state().await.marketsRevealed == 1).await;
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

/// Waits until the running program has said `words`.
async fn hear(child: &mut Child, words: &str) {
    let mut said = BufReader::with_capacity(1, child.stderr.as_mut().unwrap()).lines();
    until(async || said.next_line().await.unwrap().expect("it stopped").contains(words)).await;
}
