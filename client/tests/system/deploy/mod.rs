//! `fairtradex deploy`, as a user runs it.

mod publishing;
mod refusals;
mod results;
mod resuming;
mod upgrading;

use std::fs;
use std::ops::Deref;

use alloy::eips::BlockNumberOrTag;
use fairtradex::chain::{Chain, Sender};
use fairtradex::deployment::{Deployment, Edition};
use fairtradex::exchange::Exchange;
use fairtradex::files::Versioned;
use fairtradex::local::{LocalChain, Options};
use fairtradex::progress::Progress;
use fairtradex_harness::User;
use serde_json::Value;

const DEPLOY: &str = "deploy --config network.toml --json";
/// Anvil's first account.
const PAYER: &str =
    "--private-key 0xac0974bec39a17e36ba4a6b4d238ff944bacb478cbed5efcae784d7bf4f2ff80";

/// A chain, and a folder that holds the project's parameter file for it.
struct DeployFixture {
    local: LocalChain,
    user: User,
}

impl Deref for DeployFixture {
    type Target = User;

    fn deref(&self) -> &User {
        &self.user
    }
}

impl DeployFixture {
    async fn start(edition: Edition) -> Self {
        Self::with_id(edition, None).await
    }

    async fn with_id(edition: Edition, chain_id: Option<u64>) -> Self {
        let options =
            Options { chain_id, anvil: fairtradex_harness::node::anvil(), ..Options::default() };
        let local = LocalChain::start(edition, options).await.unwrap();
        let user = User::new(local.url());
        configure(&user, if edition == Edition::Stylus { "devnet" } else { "anvil" });
        Self { local, user }
    }

    fn chain(&self) -> &Chain {
        self.local.chain()
    }

    fn payer(&self) -> Sender {
        self.local.account(0).unwrap()
    }

    /// How many transactions the first account has had mined.
    async fn sent(&self) -> u64 {
        self.chain().nonce(self.payer().address(), BlockNumberOrTag::Latest).await.unwrap()
    }

    async fn deploy(&self, flags: &str) -> Value {
        self.spawn_plain(&format!("{DEPLOY} {flags}")).json_lines().await.remove(0)
    }

    /// The deployment file, once the client library has checked it against the chain and its logs.
    async fn deployment(&self) -> Deployment {
        let deployment = Deployment::load(&self.path("deployment.json")).unwrap();
        let exchange =
            Exchange::connect(self.chain().clone(), deployment.clone(), None, Progress::default());
        assert_eq!(exchange.await.unwrap().sync().await.unwrap().state.round, 1);
        deployment
    }

    /// Changes the parameter file.
    fn edit(&self, old: &str, new: &str) {
        let text = fs::read_to_string(self.path("network.toml")).unwrap();
        assert!(text.contains(old), "{old}");
        fs::write(self.path("network.toml"), text.replace(old, new)).unwrap();
    }
}

fn configure(user: &User, network: &str) {
    let file = fairtradex_harness::root().join(format!("deploy/{network}.toml"));
    fs::copy(file, user.path("network.toml")).unwrap();
}
