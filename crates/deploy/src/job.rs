//! A deployment from a parameter file to a deployment file: checked, costed and resumable.

use std::fs;
use std::path::{Path, PathBuf};

use alloy::primitives::U256;
use anyhow::{Context, Result, bail, ensure};
use fairtradex_circuits::VerifyingKey;
use fairtradex_sdk::arbitrum;
use fairtradex_sdk::beacon::{BeaconSettings, is_local_chain};
use fairtradex_sdk::chain::Sender;
use fairtradex_sdk::deployment::{Deployment, DeploymentFile, Edition, key_hash};
use fairtradex_sdk::exchange::Exchange;
use fairtradex_sdk::files;
use fairtradex_sdk::format::Versioned;
use fairtradex_sdk::params::warn_of_params;
use fairtradex_sdk::progress::Progress;
use fairtradex_sdk::reveal::{NoEnvelope, Presence};
use fairtradex_sdk::token::Token;
use fairtradex_sdk::verify::{self, Verdict};
use fairtradex_sdk::version::Version;

use crate::builder::{Builder, Step};
use crate::config::{Config, TokenConfig};
use crate::error::{DEVELOPMENT_KEY_DANGER, DeployError};
use crate::journal::{self, Journal};
use crate::own_build::StylusBuild;
use crate::program::is_stylus;
use crate::{explorer, stylus};

/// A transaction must be able to pay its gas limit, a fifth over the estimate, at twice the base fee.
/// The rest is for a rise in the price.
const FUNDS_MARGIN: u64 = 3;

/// What to deploy, and where to write the result.
pub struct Job<'a> {
    /// Who pays.
    pub sender: &'a Sender,
    /// The parameters.
    pub config: &'a Config,
    /// The key that the exchange checks proofs with.
    pub key: &'a VerifyingKey,
    /// Whether the development key may be used on a chain that is not local.
    pub allow_unsafe_key: bool,
    /// The edition, or none for the best that the chain can run.
    pub edition: Option<Edition>,
    /// The deployment file. Until it is written, a journal is kept beside it.
    pub out: &'a Path,
    /// Where the work reports.
    pub progress: &'a Progress,
}

/// What is left to do, as a simulation of every step found it.
#[non_exhaustive]
pub struct Plan {
    /// The result. Its addresses are only those of the simulation.
    pub deployment: Deployment,
    /// Its version: the latest, unless an older release was interrupted after creating the exchange.
    pub version: Version,
    /// What its envelopes are encrypted to.
    pub beacon: Option<BeaconSettings>,
    /// The transactions.
    pub steps: Vec<Step>,
    /// Their cost at today's gas price, in wei.
    pub cost: U256,
    /// What the account must hold. Nodes ask for more than a transaction ends up costing.
    pub needed: U256,
    /// What it holds.
    pub balance: U256,
}

impl Job<'_> {
    /// The deployment, if this job has been done before.
    ///
    /// # Errors
    /// If its file holds anything else. It is never overwritten.
    pub async fn finished(&self) -> Result<Option<Deployment>> {
        if !self.out.exists() {
            return Ok(None);
        }
        self.check_finished()
            .await
            .map(Some)
            .context(DeployError::OutputTaken { path: self.out.to_owned() })
    }

    /// Makes every check, simulates every step but an activation, and sends nothing.
    pub async fn plan(&self) -> Result<Plan> {
        self.plan_from(&self.check().await?).await
    }

    /// Deploys what is not deployed yet, and writes the deployment file. Nothing is sent unless the
    /// whole plan can be paid for.
    pub async fn run(&self) -> Result<Deployment> {
        let path = self.journal_path();
        let lock = files::lock(&path)?;
        let deployed = self.run_alone(&path).await;
        if deployed.is_ok() {
            // Harmless if it stays: the deployment file is looked at first.
            let _ = fs::remove_file(&path);
        }
        if !path.exists() {
            let _ = fs::remove_file(path.with_added_extension("lock"));
        }
        drop(lock);
        deployed
    }

    /// Checks the finished exchange as its clients will, and writes what Sourcify and Arbiscan take into a
    /// folder beside the deployment file. Returns that folder, or none for version 1, whose sources this
    /// release does not have.
    ///
    /// The sources are read from `repository`, or else from the working folder, those above it, or the one
    /// that this crate was built in.
    ///
    /// # Errors
    /// [`DeployError::NoSource`], or if the exchange is not the code that was deployed.
    pub async fn write_verification(&self, repository: Option<&Path>) -> Result<Option<PathBuf>> {
        let file = DeploymentFile::load(self.out)?;
        if file.version != Version::LATEST {
            return Ok(None);
        }
        let (verdict, folder) =
            (self.inspect(&file).await?, self.out.with_extension("verification"));
        verdict.require_known()?;
        explorer::write(&folder, &file.deployment, self.config, &verdict, repository)?;
        Ok(Some(folder))
    }

    async fn inspect(&self, file: &DeploymentFile) -> Result<Verdict> {
        let (chain, wasm) =
            (self.sender.chain(), self.config.own_build.as_ref().map(StylusBuild::wasm));
        Ok(verify::inspect(chain, &file.deployment, file.version, wasm, self.progress).await?)
    }

    /// The edition that was asked for, by name or by giving a program.
    fn wanted_edition(&self) -> Result<Option<Edition>> {
        let implied = self.config.own_build.as_ref().map(|_| Edition::Stylus);
        ensure!(
            implied.is_none() || self.edition != Some(Edition::Solidity),
            "the Solidity edition has no Stylus program; leave out one of the two"
        );
        Ok(implied.or(self.edition))
    }

    async fn run_alone(&self, path: &Path) -> Result<Deployment> {
        if let Some(deployment) = self.finished().await? {
            return Ok(deployment);
        }
        let journal = self.check().await?;
        if path.exists() {
            journal::await_pending(self.sender, self.progress).await?;
        }
        let plan = self.plan_from(&journal).await?;
        plan.check_funds()?;
        if plan.version == Version::LATEST {
            journal.save(path)?;
        }

        let (edition, cost) = (journal.edition, Token::native().show(plan.cost));
        self.progress.step(format!(
            "deploying the {edition} edition from {}, for about {cost}",
            journal.account
        ));
        let mut builder = Builder::sending(self.sender, &journal, self.progress).await?;
        let file = self
            .build(&mut builder)
            .await
            .context("stopped; running it again goes on from here")?;
        file.save(self.out).map(|()| file.deployment)
    }

    fn journal_path(&self) -> PathBuf {
        self.out.with_added_extension("journal")
    }

    async fn check_finished(&self) -> Result<Deployment> {
        let (file, chain) = (DeploymentFile::load(self.out)?, self.sender.chain());
        let deployment = file.deployment.clone();
        let Deployment { base, quote, address, .. } = &deployment;
        let gone = deployment.chain_id == chain.id() && chain.code(*address).await?.is_empty();
        ensure!(
            !gone,
            "there is no contract at {address}; a local chain forgets everything when it stops"
        );
        let exchange =
            Exchange::connect(chain.clone(), deployment.clone(), None, Progress::default());
        file.check_version(exchange.await?.version())?;

        let same_tokens = self.config.base.describes(base) && self.config.quote.describes(quote);
        ensure!(
            same_tokens && self.config.params(base.address, quote.address)? == deployment.params,
            "it has other parameters"
        );
        ensure!(deployment.key_hash == key_hash(self.key), "it has another proving key");
        ensure!(
            self.wanted_edition()?.is_none_or(|it| it == deployment.edition),
            "it is the {} edition",
            deployment.edition
        );
        ensure!(
            self.config.own_build.is_none() || self.inspect(&file).await?.is_known(),
            "it has another program"
        );
        if self.beacon(file.version).await? != file.beacon {
            self.progress.warn(format!(
                "{} keeps its beacon, which is not the one asked for; to change it, edit every copy of that file",
                self.out.display()
            ));
        }
        Ok(deployment)
    }

    /// Returns the journal of an interrupted run, or a new one.
    async fn check(&self) -> Result<Journal> {
        let chain = self.sender.chain();
        let local = is_local_chain(chain).await?;
        self.warn_of_stylus_tokens().await?;
        self.config.check_against(chain, local).await?;
        if !local && *self.key == VerifyingKey::development() {
            ensure!(self.allow_unsafe_key, DeployError::UnsafeKey { chain_id: chain.id() });
            self.progress.warn(DEVELOPMENT_KEY_DANGER);
        } else if !local && self.key.descends_from_development() {
            self.progress.warn(
                "this key was made from the development key, so one machine knew its first phase and it is unsafe for real money; see docs/ceremony.md",
            );
        }
        if self.config.own_build.as_ref().is_some_and(|build| !build.is_known()) {
            self.progress.warn(
                "this is not the program that this release's clients know, so they will deposit only if told to trust it; see docs/verifying.md",
            );
        }
        let edition = self.wanted_edition()?;
        if edition == Some(Edition::Stylus) && !arbitrum::has_stylus(chain).await? {
            let cause = format!("chain {} cannot run Stylus, or lacks StylusDeployer", chain.id());
            bail!(DeployError::StylusUnavailable { cause });
        }

        Ok(match self.interrupted(local).await? {
            Some(journal) => Journal { edition: edition.unwrap_or(journal.edition), ..journal },
            None => Journal::begin(self.sender, self.choose_edition().await?).await?,
        })
    }

    async fn warn_of_stylus_tokens(&self) -> Result<()> {
        for TokenConfig { symbol, address, .. } in [&self.config.base, &self.config.quote] {
            if let Some(address) = *address
                && is_stylus(&self.sender.chain().code(address).await?)
            {
                self.progress.warn(format!(
                    "{symbol} is a Stylus program, so whoever pays out a round can turn payments in it into credits; prefer a token in EVM code"
                ));
            }
        }
        Ok(())
    }

    async fn interrupted(&self, local: bool) -> Result<Option<Journal>> {
        let (path, chain) = (self.journal_path(), self.sender.chain());
        if !path.exists() {
            return Ok(None);
        }
        let journal = Journal::load(&path)?;
        ensure!(
            (journal.chain_id, journal.account) == (chain.id(), self.sender.address()),
            DeployError::OtherJournal {
                path,
                account: journal.account,
                chain_id: journal.chain_id
            }
        );
        let restarted = local
            && (chain.head().await?.number < journal.first_block
                || chain.block(journal.first_block).await?.hash != journal.first_block_hash);
        if !restarted {
            self.progress.step("resuming an interrupted deployment");
        }
        Ok((!restarted).then_some(journal))
    }

    async fn choose_edition(&self) -> Result<Edition> {
        let chain = self.sender.chain();
        if let Some(edition) = self.wanted_edition()? {
            return Ok(edition);
        }
        if !arbitrum::has_stylus(chain).await? {
            return Ok(Edition::Solidity);
        }
        let obstacle = if arbitrum::activations_paused(chain).await? {
            Some("Stylus activations are paused on this chain".to_owned())
        } else {
            stylus::lack_of_room(chain, stylus::PROGRAM).await?
        };
        let Some(obstacle) = obstacle else { return Ok(Edition::Stylus) };
        self.progress.warn(format!("{obstacle}, so this is the Solidity edition"));
        Ok(Edition::Solidity)
    }

    async fn plan_from(&self, journal: &Journal) -> Result<Plan> {
        let chain = self.sender.chain();
        let mut builder = Builder::rehearsing(self.sender, journal).await?;
        let DeploymentFile { version, deployment, beacon } =
            self.build(&mut builder).await.context("the deployment failed in simulation")?;
        warn_of_params(&deployment, self.progress);
        let (steps, price) = (builder.steps, U256::from(chain.gas_price().await?));
        let for_gas: U256 = steps.iter().map(|step| U256::from(step.gas) * price).sum();
        let values: U256 = steps.iter().map(|step| step.value).sum();
        let (cost, needed) = (for_gas + values, for_gas * U256::from(FUNDS_MARGIN) + values);
        Ok(Plan {
            deployment,
            version,
            beacon,
            steps,
            cost,
            needed,
            balance: chain.balance(journal.account).await?,
        })
    }

    async fn build(&self, builder: &mut Builder<'_>) -> Result<DeploymentFile> {
        let base = token(builder, &self.config.base).await?;
        let quote = token(builder, &self.config.quote).await?;
        let params = self.config.params(base.address, quote.address)?;
        let own_build = self.config.own_build.as_ref();
        let program = own_build.map_or(Ok(stylus::PROGRAM), StylusBuild::compressed)?;
        let file = builder.exchange(base, quote, params, self.key, program).await?;
        let beacon = self.beacon(file.version).await?;
        if let Some(BeaconSettings { network, .. }) = &beacon {
            // The wait for a beacon depends on where between two of them the deadline falls.
            let (seconds, start) = (file.deployment.params.revealWindow, network.genesis_time());
            let mut deadlines = start..start.saturating_add(network.period().min(3_600).into());
            if !deadlines.all(|deadline| Presence::Stays.leaves_time(network, deadline, seconds)) {
                self.progress.warn(NoEnvelope::ShortWindow { seconds }.to_string());
            }
        }
        Ok(DeploymentFile { beacon, ..file })
    }

    /// Version 1 takes no envelopes.
    async fn beacon(&self, version: Version) -> Result<Option<BeaconSettings>> {
        let settings = self.config.beacon.settings(is_local_chain(self.sender.chain()).await?);
        Ok(settings.context("beacon")?.filter(|_| version >= Version::V2))
    }
}

impl Plan {
    /// Fails unless the account can pay for every step.
    pub fn check_funds(&self) -> Result<()> {
        let [balance, needed, cost] =
            [self.balance, self.needed, self.cost].map(|wei| Token::native().amount(wei));
        ensure!(
            self.balance >= self.needed,
            DeployError::InsufficientFunds { balance, needed, cost }
        );
        Ok(())
    }
}

async fn token(builder: &mut Builder<'_>, config: &TokenConfig) -> Result<Token> {
    match config.address {
        Some(address) => Ok(config.at(address)),
        None => builder.test_token(&config.test_name(), &config.symbol, config.decimals).await,
    }
}
