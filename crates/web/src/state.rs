//! What one tab knows: its connection, its unlocked notes and its account.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use alloy::primitives::Address;
use anyhow::{Context, Result, ensure};
use fairtradex_sdk::beacon::is_local_chain;
use fairtradex_sdk::chain::{Chain, ConnectOptions, Sender};
use fairtradex_sdk::error::{Error, code};
use fairtradex_sdk::exchange::Exchange;
use fairtradex_sdk::progress::{Event, Progress};
use fairtradex_sdk::storage::Storage;
use fairtradex_sdk::trader::Trader;
use fairtradex_sdk::verify::CodePolicy;
use fairtradex_sdk::wallet::{Seed, Trade, Wallet};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::Notify;

use crate::cures;
use crate::host::Host;
use crate::key::Key;
use crate::settings::Settings;
use crate::signer::BrowserWallet;

/// Shorter than the command line's, since someone is watching.
const RPC_TIMEOUT: Duration = Duration::from_secs(20);

/// The account that pays and is paid.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Owner {
    /// The mnemonic's first account, for a local chain.
    Throwaway,
    Wallet(Address),
}

pub struct Unlocked {
    pub seed: Seed,
    pub wallet: Wallet,
    /// The mnemonic's first account.
    pub account: Address,
}

pub struct State {
    pub host: Host,
    pub storage: Arc<dyn Storage>,
    pub settings: Settings,
    pub key: Key,
    pub unlocked: OnceCell<Unlocked>,
    pub is_local: Cell<bool>,
    /// The notes whose orders a task is following.
    pub followed: RefCell<HashSet<u32>>,
    /// Each paid order as it is shown, so that its round is not cleared again at every look.
    pub paid_orders: RefCell<HashMap<u32, (Trade, Value)>>,
    /// Whether the account's holdings should be read before their time.
    pub holdings_changed: Cell<bool>,
    /// Ends the pause between two looks at the chain.
    pub wake: Notify,
    owner: Cell<Option<Owner>>,
    progress: Progress,
    exchange: OnceCell<Exchange>,
    traders: RefCell<HashMap<Address, Trader>>,
}

impl State {
    pub fn new(settings: Settings, host: Host) -> Self {
        let (storage, page): (Arc<dyn Storage>, _) = (Arc::new(host.clone()), host.clone());
        let progress = Progress::for_events(move |Event { level, message, error, .. }| {
            let (level, code) = (format!("{level:?}").to_lowercase(), error.and_then(code));
            page.emit("progress", json!({ "level": level, "message": message, "code": code }));
        });
        let progress = progress.with_wording(cures::explain);
        Self {
            key: Key::new(&settings, storage.clone(), progress.clone()),
            host,
            storage,
            settings,
            progress,
            unlocked: OnceCell::new(),
            is_local: Cell::default(),
            followed: RefCell::default(),
            paid_orders: RefCell::default(),
            holdings_changed: Cell::default(),
            wake: Notify::new(),
            owner: Cell::default(),
            exchange: OnceCell::new(),
            traders: RefCell::default(),
        }
    }

    /// Makes the command line's checks of the chain, the deployment and its beacon.
    pub async fn connect(&self) -> Result<()> {
        let (Settings { file, rpcs, routes, .. }, progress) = (&self.settings, &self.progress);
        let options =
            ConnectOptions::default().with_timeout(RPC_TIMEOUT).with_progress(progress.clone());
        let chain = Chain::connect_with(rpcs, options).await?;
        self.is_local.set(is_local_chain(&chain).await?);
        let (deployment, cache) = (file.deployment.clone(), Some(self.storage.clone()));
        let exchange =
            Exchange::connect_with_storage(chain, deployment, cache, progress.clone()).await?;
        file.check_version(exchange.version())?;
        exchange.set_code_policy(CodePolicy::Require);
        exchange.use_snapshots(routes.clone());
        if let Some(beacon) = &file.beacon {
            exchange.use_beacon(beacon.clone(), None).await?;
        }
        self.exchange.set(exchange).ok().context("the page is connected already")
    }

    pub fn exchange(&self) -> Result<&Exchange> {
        self.exchange.get().context("the page is not connected to the chain yet; wait a moment")
    }

    pub fn unlocked(&self) -> Result<&Unlocked> {
        self.unlocked.get().context("your notes are locked; unlock them first")
    }

    pub fn set_owner(&self, owner: Option<Owner>) {
        self.owner.set(owner);
        self.refresh_holdings();
    }

    pub fn refresh_holdings(&self) {
        self.holdings_changed.set(true);
        self.wake.notify_one();
    }

    pub fn owner(&self) -> Result<Address> {
        match self.owner.get().context("no account is connected; connect a wallet first")? {
            Owner::Wallet(address) => Ok(address),
            Owner::Throwaway => {
                let chain_id = self.settings.file.deployment.chain_id;
                ensure!(self.is_local.get(), Error::NotLocal { chain_id });
                Ok(self.unlocked()?.account)
            }
        }
    }

    /// The trader of the connected account.
    pub fn trader(&self) -> Result<Trader> {
        self.trader_of(self.owner()?)
    }

    /// Lets the order that spends `note` do a keeper's work, whichever account placed it.
    pub fn allow_keeping(&self, note: u32) {
        self.traders.borrow().values().for_each(|trader| trader.allow_keeping(note));
    }

    /// An order is finished for the account that placed it, whichever is connected now.
    pub fn trader_of(&self, address: Address) -> Result<Trader> {
        if let Some(trader) = self.traders.borrow().get(&address) {
            return Ok(trader.clone());
        }
        let (exchange, Unlocked { seed, wallet, account }) = (self.exchange()?, self.unlocked()?);
        let (chain, host) = (exchange.chain().clone(), self.host.clone());
        // With real money, nothing is signed that a wallet has not shown.
        let owner = if address == *account && self.is_local.get() {
            Sender::new(chain, seed.account()?)
        } else {
            Sender::with_wallet(chain, BrowserWallet { host: host.clone(), address })
        };
        let trader =
            Trader::with_prover_source(exchange.clone(), wallet.clone(), owner, self.key.clone())
                .with_routes(self.settings.routes.clone())
                .with_confirmations(self.settings.confirmations)
                .asking_before_keeping()
                .with_observer(move |note, step| {
                    host.emit("step", json!({ "note": note, "step": step }));
                });
        self.traders.borrow_mut().insert(address, trader.clone());
        Ok(trader)
    }
}
