//! The chain, the exchange and everyone who plays a book on it.

use std::sync::Arc;
use std::time::Duration;

use alloy::primitives::{Address, U256};
use alloy::signers::local::PrivateKeySigner;
use anyhow::Result;
use fairtradex_circuits::Prover;
use tempfile::TempDir;

use super::Options;
use crate::abi::Params;
use crate::book::BookFile;
use crate::chain::Sender;
use crate::deploy;
use crate::deployment::Edition;
use crate::exchange::Exchange;
use crate::keeper::Keeper;
use crate::local::LocalChain;
use crate::maker::Maker;
use crate::progress::Progress;
use crate::relayer::{self, Relayer, RemoteRelayer, Routes};
use crate::trader::Trader;
use crate::wallet::{Seed, Wallet};

/// What every account starts with of each token and of the native coin: more than any book can spend
/// in any number of rounds. Everyone holds both tokens, as a client who hides its side must.
const FORTUNE: U256 = U256::from_limbs([0, 0, 1 << 32, 0]);
/// Accounts funded in one transaction.
const MINT_CHUNK: usize = 256;

pub struct Cast {
    pub local: LocalChain,
    pub exchange: Exchange,
    /// One for each of the book's orders.
    pub traders: Vec<Trader>,
    /// One for each of the book's markets.
    pub makers: Vec<Maker>,
    /// The traders' accounts, then the makers'.
    pub accounts: Vec<Address>,
    pub keeper: Keeper,
    pub relayer: RemoteRelayer,
    _service: Relayer,
    _home: TempDir,
}

impl Cast {
    /// `warnings` hears what the participants have to say.
    pub async fn assemble(
        book: &BookFile,
        params: Params,
        options: &Options,
        progress: &Progress,
        warnings: Progress,
    ) -> Result<Self> {
        let local = LocalChain::start(options.edition, options.chain.clone()).await?;
        let (chain, deployer, scale) = (local.chain(), local.account(0)?, book.scale());
        let prover = Arc::new(Prover::development());
        let key = prover.verifying_key();
        let base =
            deploy::test_token(&deployer, "Test base", "WETH", scale.base_decimals()).await?;
        let quote =
            deploy::test_token(&deployer, "Test quote", "USDC", scale.quote_decimals()).await?;
        let params = Params { base: base.address, quote: quote.address, ..params };
        let deployment =
            deploy::exchange(&deployer, options.edition, &params, key, &warnings).await?;
        if options.edition == Edition::Stylus && options.cached {
            deploy::cache_program(&deployer, deployment.address).await?;
        }
        progress.step(format!(
            "deployed the {} exchange at {} on {}",
            options.edition,
            deployment.address,
            local.url()
        ));
        let exchange = Exchange::connect(chain.clone(), deployment, None, warnings).await?;

        let home = TempDir::new()?;
        let mut config = relayer::Config::new(&exchange, home.path().join("relayer.redb"));
        // It then sends only when a batch or the round is full, as it would if clients proved side by side.
        config.batch_wait = Duration::from_secs(params.commitWindow.into());
        let service =
            Relayer::start(exchange.clone(), local.account(1)?, key.clone(), config).await?;
        let routes = Routes { relayers: vec![service.url()], socks5: None };

        let new_sender = |_| Sender::new(chain.clone(), PrivateKeySigner::random());
        let senders: Vec<_> =
            (0..book.orders().len() + book.markets().len()).map(new_sender).collect();
        let accounts: Vec<_> = senders.iter().map(Sender::address).collect();
        for chunk in accounts.chunks(MINT_CHUNK) {
            deploy::mint(&deployer, &base, chunk, FORTUNE).await?;
            deploy::mint(&deployer, &quote, chunk, FORTUNE).await?;
        }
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
            accounts,
            exchange,
            local,
            _service: service,
            _home: home,
        })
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
