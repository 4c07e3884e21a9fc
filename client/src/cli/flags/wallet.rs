//! A client's wallet, and its ways to reach the exchange.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::account::AccountArgs;
use super::connection::{ConfirmationsArg, ExchangeArgs, RELAYERS_VARIABLE};
use super::proving_key::ProvingKeyArg;
use super::secret::{self, Secret};
use crate::chain::Sender;
use crate::cli::output::Output;
use crate::error::Error;
use crate::exchange::Exchange;
use crate::relayer::Routes;
use crate::trader::Trader;
use crate::wallet::{Seed, Wallet};

const PASSWORD_VARIABLE: &str = "FAIRTRADEX_PASSWORD";

#[derive(clap::Args)]
#[command(next_help_heading = "Account")]
pub struct SeedArgs {
    /// A file that holds the wallet's password; or set FAIRTRADEX_PASSWORD
    #[arg(long, env = "FAIRTRADEX_PASSWORD_FILE", hide_env_values = true, value_name = "FILE")]
    wallet_password_file: Option<PathBuf>,
    #[command(flatten)]
    pub account: AccountArgs,
}

impl SeedArgs {
    pub fn unlock(&self, home: &Path) -> Result<Seed> {
        ensure!(Seed::path(home).exists(), Error::NoWallet { place: home.display().to_string() });
        let ask = || secret::prompt("wallet's password", "--wallet-password-file");
        Seed::load(home, &self.given_password()?.map_or_else(ask, Ok)?)
    }

    pub fn store(&self, seed: &Seed, home: &Path) -> Result<()> {
        let ask = || {
            let password = secret::prompt("new wallet's password", "--wallet-password-file")?;
            ensure!(password == secret::prompt("same again", "")?, "the two passwords differ");
            Ok(password)
        };
        let password = self.given_password()?.map_or_else(ask, Ok)?;
        ensure!(!password.is_empty(), "the password is empty; choose one");
        seed.save(home, &password)
    }

    /// A mnemonic from a file, or else from the terminal.
    pub fn read_mnemonic(file: Option<&Path>) -> Result<Seed> {
        let ask = || secret::prompt("mnemonic", "--mnemonic-file");
        Seed::from_phrase(&file.map_or_else(ask, secret::from_file)?)
    }

    fn given_password(&self) -> Result<Option<Secret>> {
        match (&self.wallet_password_file, std::env::var(PASSWORD_VARIABLE)) {
            (Some(file), _) => secret::from_file(file).map(Some),
            (None, Ok(password)) => Ok(Some(password.into())),
            (None, Err(_)) => self.account.password(),
        }
    }
}

/// With no account named, the wallet's own first account signs.
#[derive(clap::Args)]
pub struct WalletArgs {
    #[command(flatten)]
    pub exchange: ExchangeArgs,
    #[command(flatten)]
    proving_key: ProvingKeyArg,
    #[command(flatten)]
    pub seed: SeedArgs,
}

impl WalletArgs {
    /// Also looks after any order that was left to its envelope.
    pub async fn open(&self, output: Output) -> Result<Trader> {
        let trader = self.open_on(self.exchange.connect(output).await?)?;
        let socks5 = self.exchange.socks5().map(str::to_owned);
        let trader = trader.with_routes(Routes { relayers: Vec::new(), socks5 });
        self.exchange.stakes()?.check_detached(&trader).await?;
        Ok(trader)
    }

    pub fn open_on(&self, exchange: Exchange) -> Result<Trader> {
        self.open_with(exchange, &self.seed.unlock(&self.exchange.home.path()?)?)
    }

    pub fn open_with(&self, exchange: Exchange, seed: &Seed) -> Result<Trader> {
        let wallet = Wallet::new(seed, exchange.deployment(), &self.exchange.home.path()?);
        let signer = self.seed.account.signer()?.map_or_else(|| seed.account(), Ok)?;
        let owner = Sender::new(exchange.chain().clone(), signer);
        let key = self.proving_key.for_exchange(exchange.deployment(), &self.exchange.home)?;
        Ok(Trader::with_prover_source(exchange, wallet, owner, key))
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Relaying")]
pub struct RouteArgs {
    /// A relayer to use; give several to fail over
    #[arg(
        long = "relayer",
        env = RELAYERS_VARIABLE,
        value_delimiter = ',',
        value_name = "URL"
    )]
    relayers: Vec<String>,
    /// When no relayer serves, send from this key's account, which must not be linked to yours
    #[arg(long, env = "FAIRTRADEX_SUBMITTER_KEY", hide_env_values = true, value_name = "KEY")]
    submitter_key: Option<String>,
    /// The same, from a keystore
    #[arg(long, value_name = "FILE", conflicts_with = "submitter_key")]
    submitter_keystore: Option<PathBuf>,
    #[command(flatten)]
    confirmations: ConfirmationsArg,
}

impl RouteArgs {
    pub fn apply(self, trader: Trader, wallet: &WalletArgs) -> Result<Trader> {
        let chain = trader.exchange().chain().clone();
        wallet.exchange.use_snapshots(trader.exchange(), &self.relayers);
        let socks5 = wallet.exchange.socks5().map(str::to_owned);
        let trader = trader
            .with_routes(Routes { relayers: self.relayers, socks5 })
            .with_confirmations(self.confirmations.confirmations);
        let submitter = match (self.submitter_key, self.submitter_keystore) {
            (Some(key), _) => secret::private_key(&key)?,
            (None, Some(path)) => wallet.seed.account.open_keystore(&path)?,
            (None, None) => return Ok(trader),
        };
        trader.with_submitter(Sender::new(chain, submitter))
    }
}
