//! The chain, the exchange and everyone who plays a book on it.

use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

use alloy::primitives::{Address, U256};
use alloy::signers::local::PrivateKeySigner;
use anyhow::Result;
use fairtradex_analysis::book::BookFile;
use fairtradex_circuits::Prover;
use fairtradex_deploy as deploy;
use fairtradex_protocol::abi::Params;
use fairtradex_relayer::{Config, Relayer};
use fairtradex_sdk::chain::Sender;
use fairtradex_sdk::deployment::Edition;
use fairtradex_sdk::exchange::Exchange;
use fairtradex_sdk::keeper::Keeper;
use fairtradex_sdk::maker::Maker;
use fairtradex_sdk::progress::Progress;
use fairtradex_sdk::relayer::{RemoteRelayer, Routes};
use fairtradex_sdk::reveal::BatchSender;
use fairtradex_sdk::trader::Trader;
use fairtradex_sdk::version::Version;
use fairtradex_sdk::wallet::{Seed, Wallet};
use tempfile::TempDir;

use crate::local::LocalChain;
use crate::options::{Funding, Options};

pub struct Participants<'a> {
    pub local: &'a LocalChain,
    pub exchange: Exchange,
    /// One for each of the book's orders.
    pub traders: Vec<Trader>,
    /// One for each of the book's markets.
    pub makers: Vec<Maker>,
    /// The traders' accounts, then the makers'.
    pub accounts: Vec<Address>,
    pub keeper: Keeper,
    pub relayer: RemoteRelayer,
    pub relayer_account: Address,
    /// Posts the clients' envelopes and submits their reveals, from the relayer's account.
    pub batches: BatchSender,
    /// Posts each maker's envelope, from its own account.
    pub maker_batches: Vec<BatchSender>,
    _service: Relayer,
    _home: TempDir,
}

impl<'a> Participants<'a> {
    /// The participants report to `warnings`, and the setup itself to `progress`.
    pub async fn start(
        local: &'a LocalChain,
        book: &BookFile,
        params: Params,
        options: &Options,
        progress: &Progress,
        warnings: Progress,
    ) -> Result<Self> {
        let (chain, deployer, relaying) = (local.chain(), local.account(0)?, local.account(1)?);
        let prover = options.prover.clone().unwrap_or_else(|| Arc::new(Prover::development()));
        let key = prover.verifying_key();
        let deployment =
            deploy::exchange(&deployer, options.edition, &params, key, &warnings).await?;
        if options.edition == Edition::Stylus && options.cached {
            deploy::cache_program(&deployer, deployment.address).await?;
        }
        progress.step(format!(
            "deployed the {} exchange, version {}, at {} on {}",
            options.edition,
            Version::LATEST,
            deployment.address,
            local.url()
        ));
        let exchange = Exchange::connect(chain.clone(), deployment, None, warnings).await?;

        let home = TempDir::new()?;
        let mut config = Config::new(&exchange, home.path().join("relayer.redb"));
        // It then sends only when a batch or the round is full, as it would if clients proved side by side.
        config.batch_wait = Duration::from_secs(params.commitWindow.into());
        let service =
            Relayer::start(exchange.clone(), relaying.clone(), key.clone(), config).await?;
        let routes = Routes { relayers: vec![service.url()], socks5: None };

        let new_sender = |_| Sender::new(chain.clone(), PrivateKeySigner::random());
        let senders: Vec<_> =
            (0..book.orders().len() + book.markets().len()).map(new_sender).collect();
        let accounts: Vec<_> = senders.iter().map(Sender::address).collect();
        for &account in &accounts {
            local.set_balance(account, U256::from(u128::MAX >> 8)).await?;
        }

        let (clients, makers) = senders.split_at(book.orders().len());
        let trader = |owner: &Sender| {
            let wallet = Wallet::new(&Seed::generate()?, exchange.deployment(), home.path());
            Ok(Trader::new(exchange.clone(), wallet, owner.clone(), prover.clone())
                .with_routes(routes.clone()))
        };
        Ok(Self {
            traders: clients.iter().map(trader).collect::<Result<_>>()?,
            makers: makers
                .iter()
                .map(|maker| Maker::new(exchange.clone(), maker.clone(), home.path()))
                .collect(),
            keeper: Keeper::new(exchange.clone(), local.account(2)?),
            relayer: RemoteRelayer::new(&service.url(), None)?,
            relayer_account: relaying.address(),
            batches: BatchSender::new(exchange.clone(), relaying)?,
            maker_batches: makers
                .iter()
                .map(|maker| BatchSender::new(exchange.clone(), maker.clone()))
                .collect::<Result<_>>()?,
            accounts,
            exchange,
            local,
            _service: service,
            _home: home,
        })
    }

    /// Enough for the largest order or market in every round, and for the escrows.
    pub fn funding(&self, book: &BookFile, options: &Options) -> Funding {
        let params = self.exchange.params();
        let times = U256::from(options.rounds.map_or(1, NonZeroU32::get)) + U256::from(2);
        let offers = book.markets().iter().map(|market| market.offer_size);
        Funding {
            accounts: self.accounts.clone(),
            base: U256::from(offers.fold(params.maxSell, u128::max)) * times,
            quote: U256::from(params.clientEscrow.max(params.makerEscrow)) * times,
        }
    }

    /// Every account's quote and base.
    pub async fn balances(&self) -> Result<Vec<[U256; 2]>> {
        let (chain, deployment) = (self.exchange.chain(), self.exchange.deployment());
        let mut balances = Vec::new();
        for &account in &self.accounts {
            let quote = deployment.quote.balance(chain, account).await?;
            balances.push([quote, deployment.base.balance(chain, account).await?]);
        }
        Ok(balances)
    }
}
