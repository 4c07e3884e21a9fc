//! Starting everything, and keeping it running.

use std::convert::Infallible;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use fairtradex_devnet::Devnet;
use fairtradex_relayer::Relayer;
use fairtradex_sdk::chain::Chain;
use fairtradex_sdk::deployment::DeploymentFile;
use fairtradex_sdk::exchange::Exchange;
use fairtradex_sdk::keeper::Keeper;
use fairtradex_sdk::progress::{Level, Progress};
use fairtradex_sdk::relayer::Routes;
use fairtradex_sdk::storage::MemoryStorage;
use fairtradex_sdk::trader::Trader;
use fairtradex_sdk::version::Version;
use fairtradex_sdk::wallet::{Seed, Wallet};
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::task::JoinSet;

use super::instance::{self, funded_account};
use super::makers::{WIDTHS, make_markets};
use super::options::Options;
use super::price::DriftingPrice;
use super::site;
use super::traders::SimulatedTrader;
use crate::beacon::LocalBeacon;

const DEPLOYMENT_FILE: &str = "deployment.json";
/// Gas is worthless here, so a new note need not wait for others to share its checkpoint.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(1);

/// A running playground. Dropping it stops everything, and removes its folder.
pub struct Playground {
    tasks: JoinSet<Result<Infallible>>,
    relayer_url: String,
    app_url: Option<String>,
    file: DeploymentFile,
    beacon: LocalBeacon,
    devnet: Devnet,
    folder: TempDir,
}

impl Playground {
    /// Returns once an order would be relayed, quoted and settled. `news` then hears of each round, of the
    /// simulated traders' fills, and of the services' warnings.
    ///
    /// # Errors
    /// [`PortTaken`](super::PortTaken), or if the exchange cannot be deployed.
    pub async fn start(options: &Options, news: &Progress) -> Result<Self> {
        let [port, relayer_port, beacon_port, app_port] = options.ports()?;
        options.app.as_deref().map(site::check).transpose()?;
        let folder = TempDir::with_prefix("fairtradex-playground-")
            .context("could not make a temporary folder")?;
        let config = fairtradex_devnet::Config { port, ..Default::default() };
        let devnet = Devnet::start(config).await.context("could not start the devnet")?;
        let chain = Chain::connect(devnet.url()).await?;
        let beacon = LocalBeacon::start(chain.clone(), beacon_port).await?;

        news.waiting(format!("deploying the {} edition", options.edition));
        let key = options.prover.verifying_key();
        let deployment = instance::deploy(&chain, options).await?;
        let file = DeploymentFile {
            version: Version::LATEST,
            deployment,
            beacon: Some(beacon.settings()),
        };
        file.save(&folder.path().join(DEPLOYMENT_FILE))?;

        // The services share one ledger, so that each block is read once.
        let exchange = connect(&chain, &file, warnings_only(news.clone())).await?;
        let mut config =
            fairtradex_relayer::Config::new(&exchange, folder.path().join("relayer.redb"));
        config.listen.set_port(relayer_port);
        config.batch_wait = Duration::from_secs(1);
        config.allow_loss = true;
        config.proving_key = options.proving_key.clone().map(Into::into);
        let relaying = funded_account(&exchange).await?;
        let relayer = Relayer::start(exchange.clone(), relaying, key.clone(), config).await?;
        let (relayer_url, mut tasks) = (relayer.url(), JoinSet::new());
        tasks.spawn(relayer.run());

        let keeper = Keeper::new(exchange.clone(), funded_account(&exchange).await?);
        tasks.spawn(async move { Ok(keeper.run(CHECKPOINT_INTERVAL, |_, _| ()).await) });
        let price = Arc::new(DriftingPrice::new(&exchange));
        for width in WIDTHS {
            let account = funded_account(&exchange).await?;
            let making =
                make_markets(exchange.clone(), account, price.clone(), width, news.clone());
            tasks.spawn(async { Ok(making.await) });
        }

        // Traders warn that few notes hide them, which is noise here.
        let silent = connect(&chain, &file, Progress::default()).await?;
        for number in 1..=options.traders {
            let storage = Arc::new(MemoryStorage::default());
            let wallet = Wallet::with_storage(&Seed::generate()?, &file.deployment, storage);
            let owner = funded_account(&silent).await?;
            let trader = Trader::new(silent.clone(), wallet, owner, options.prover.clone())
                .with_routes(Routes { relayers: vec![relayer_url.clone()], socks5: None });
            let trader =
                SimulatedTrader { number, trader, price: price.clone(), news: news.clone() };
            tasks.spawn(async { Ok(trader.run().await) });
        }

        let mut app_url = None;
        if let Some(app) = &options.app {
            let deployment = std::fs::read(folder.path().join(DEPLOYMENT_FILE))?;
            let settings = json!({
                "version": 1,
                "network": "FairTraDEX playground",
                "rpcs": [devnet.url()],
                "relayers": [relayer_url],
                "deployment": serde_json::from_slice::<Value>(&deployment)?,
            });
            let (url, server) = site::bind(app, app_port, settings).await?;
            tasks.spawn(server);
            app_url = Some(url);
        }
        Ok(Self { tasks, relayer_url, app_url, file, beacon, devnet, folder })
    }

    /// Where the chain answers JSON-RPC.
    pub fn rpc_url(&self) -> &str {
        self.devnet.url()
    }

    /// Where the relayer serves.
    pub fn relayer_url(&self) -> &str {
        &self.relayer_url
    }

    /// Where the page is served, if there is one.
    pub fn app_url(&self) -> Option<&str> {
        self.app_url.as_deref()
    }

    /// Where the beacon serves.
    pub fn beacon_url(&self) -> String {
        self.beacon.url()
    }

    /// The exchange and its beacon.
    pub fn deployment(&self) -> &DeploymentFile {
        &self.file
    }

    /// The file that holds the [`deployment`](Self::deployment).
    pub fn deployment_path(&self) -> PathBuf {
        self.folder().join(DEPLOYMENT_FILE)
    }

    /// A folder that lasts as long as the chain does.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Resolves only if a part of it fails or panics. It runs whether or not this is awaited.
    pub async fn failure(&mut self) -> anyhow::Error {
        match self.tasks.join_next().await {
            Some(Ok(Err(error))) => error,
            Some(Err(panic)) => {
                anyhow::Error::new(panic).context("a part of the playground stopped")
            }
            Some(Ok(Ok(never))) => match never {},
            None => anyhow::anyhow!("every part of the playground has stopped"),
        }
    }

    /// Stops the services before the chain, so that none complains of losing it.
    pub async fn stop(mut self) {
        self.tasks.shutdown().await;
    }
}

async fn connect(chain: &Chain, file: &DeploymentFile, progress: Progress) -> Result<Exchange> {
    let exchange =
        Exchange::connect(chain.clone(), file.deployment.clone(), None, progress).await?;
    if let Some(beacon) = &file.beacon {
        exchange.use_beacon(beacon.clone(), None).await?;
    }
    Ok(exchange)
}

fn warnings_only(news: Progress) -> Progress {
    Progress::new(move |level, message| {
        if level == Level::Warning {
            news.warn(message);
        }
    })
}
