//! Connecting to an exchange, and what every role does with one.

#[cfg(not(target_family = "wasm"))]
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use alloy::primitives::{Address, B256, U256};
use alloy::rpc::types::Log;
use alloy::sol_types::SolCall;
use anyhow::{Context, Result, ensure};
use fairtradex_auction::{Rule, Side};
use fairtradex_circuits::VerifyingKey;
use fairtradex_protocol::abi::{IFairTraDEX, Params};
use fairtradex_protocol::ledger::Wanted;
use fairtradex_protocol::units::Scale;

use super::follower::{Follower, LastSync};
use super::reader::Reader;
use super::view::View;
use crate::arbitrum;
use crate::beacon::{BeaconClient, BeaconSettings};
use crate::chain::{Call, Chain, ChainError, Sender};
use crate::clock::Clock;
use crate::deployment::{Deployment, Edition, key_hash};
use crate::error::{Error, Warning};
use crate::progress::Progress;
use crate::relayer::Routes;
#[cfg(not(target_family = "wasm"))]
use crate::storage::FolderStorage;
use crate::storage::Storage;
use crate::token::Token;
use crate::verify::{CodeGate, CodePolicy};
use crate::version::{self, Version};

/// The most that adding a leaf can cost beyond its estimate: other leaves may land first, and leave
/// this one a hash to do on every level.
pub(crate) const LEAF_GAS: u64 = 26 * 35_000;

/// Clones share one ledger.
#[derive(Clone)]
pub struct Exchange(Arc<Shared>);

struct Shared {
    chain: Chain,
    deployment: Deployment,
    version: Version,
    scale: Scale,
    code: CodeGate,
    beacon: OnceLock<BeaconClient>,
    progress: Progress,
    follower: Follower,
}

impl Exchange {
    /// Checks that `deployment` describes what is on `chain`. The logs are cached in `cache_folder`,
    /// if one is given. Everything that works with this exchange reports to `progress`.
    #[cfg(not(target_family = "wasm"))]
    pub async fn connect(
        chain: Chain,
        deployment: Deployment,
        cache_folder: Option<&Path>,
        progress: Progress,
    ) -> Result<Self> {
        let cache = cache_folder.map(|folder| Arc::new(FolderStorage::new(folder)) as _);
        Self::connect_with_storage(chain, deployment, cache, progress).await
    }

    /// Checks that `deployment` describes what is on `chain`. The logs are cached in `cache`, if one is
    /// given. Everything that works with this exchange reports to `progress`.
    ///
    /// # Errors
    /// [`Error::WrongChain`], those of [`arbitrum::check_program`], [`Error::WrongDeployment`],
    /// [`Error::NewerExchange`], or a [`ChainError`].
    pub async fn connect_with_storage(
        chain: Chain,
        deployment: Deployment,
        cache: Option<Arc<dyn Storage>>,
        progress: Progress,
    ) -> Result<Self> {
        let Deployment { address, edition, base, quote, params, .. } = &deployment;
        deployment.check_chain(&chain)?;
        if *edition == Edition::Stylus {
            arbitrum::check_program(&chain, *address).await?;
        }
        let (deployed_params, deployed_key, deployed_base, deployed_quote) = async {
            anyhow::Ok((
                chain.read(*address, IFairTraDEX::paramsCall {}).await?,
                chain.read(*address, IFairTraDEX::keyHashCall {}).await?,
                Token::fetch(&chain, params.base, &base.symbol).await?,
                Token::fetch(&chain, params.quote, &quote.symbol).await?,
            ))
        }
        .await
        .with_context(|| format!("could not read the exchange at {address}"))?;
        let same = |a: &Token, b: &Token| (a.address, a.decimals) == (b.address, b.decimals);
        ensure!(
            deployed_params == *params
                && deployed_key == deployment.key_hash
                && same(&deployed_base, base)
                && same(&deployed_quote, quote),
            Error::WrongDeployment { address: *address }
        );
        let version = version::detect(&chain, *address).await?;
        deployment.remember(version);
        let code = CodeGate::new(version, cache.clone());

        let reader = Reader::new(
            chain.clone(),
            deployment.clone(),
            version,
            cache.clone(),
            progress.clone(),
        );
        Ok(Self(Arc::new(Shared {
            scale: deployment.scale()?,
            code,
            beacon: OnceLock::new(),
            chain,
            deployment,
            version,
            progress,
            follower: Follower::new(reader, cache),
        })))
    }

    /// Lets everything that works with this exchange seal and open envelopes. `settings` are those of its
    /// [`DeploymentFile`](crate::deployment::DeploymentFile). With `socks5`, beacons are fetched through
    /// that proxy.
    ///
    /// # Errors
    /// [`BeaconError::NotLocal`](crate::beacon::BeaconError::NotLocal), or if it has a beacon already.
    pub async fn use_beacon(&self, settings: BeaconSettings, socks5: Option<&str>) -> Result<()> {
        settings.check_chain(self.chain()).await?;
        let is_first = self.0.beacon.set(BeaconClient::new(settings, socks5)?).is_ok();
        ensure!(is_first, "the exchange has a beacon already");
        Ok(())
    }

    /// Its beacon, if it was [given one](Self::use_beacon).
    pub fn beacon(&self) -> Option<&BeaconClient> {
        self.0.beacon.get()
    }

    /// The chain that it is on.
    pub fn chain(&self) -> &Chain {
        &self.0.chain
    }

    /// The clock of its chain.
    pub fn clock(&self) -> &Arc<dyn Clock> {
        self.chain().clock()
    }

    /// Its address, tokens and parameters.
    pub fn deployment(&self) -> &Deployment {
        &self.0.deployment
    }

    /// The version of the protocol that the contract speaks.
    pub fn version(&self) -> Version {
        self.0.version
    }

    /// The rule by which its rounds clear.
    pub fn rule(&self) -> Rule {
        self.0.version.rule()
    }

    /// Its parameters.
    pub fn params(&self) -> &Params {
        &self.0.deployment.params
    }

    /// How its prices are written.
    pub fn scale(&self) -> Scale {
        self.0.scale
    }

    /// Where work on this exchange reports.
    pub fn progress(&self) -> &Progress {
        &self.0.progress
    }

    /// Fails with [`Error::OrderTooLarge`] if an order on `side` may not spend `amount`.
    pub fn check_order_size(&self, side: Side, amount: u128) -> Result<()> {
        let params = self.params();
        let cap = if side == Side::Buy { params.clientEscrow } else { params.maxSell };
        let max = self.token_spent(side).amount(U256::from(cap));
        ensure!(amount <= cap, Error::OrderTooLarge { max });
        Ok(())
    }

    /// The token that an order on `side` spends.
    pub fn token_spent(&self, side: Side) -> &Token {
        match side {
            Side::Buy => &self.deployment().quote,
            Side::Sell => &self.deployment().base,
        }
    }

    /// A transaction that calls the exchange.
    pub fn call(&self, call: impl SolCall) -> Call {
        Call::new(self.deployment().address, call)
    }

    /// Lets the exchange take both tokens from `sender`, if it may not already.
    pub async fn approve(&self, sender: &Sender) -> Result<(), ChainError> {
        let Deployment { address, base, quote, .. } = self.deployment();
        quote.approve(sender, *address).await?;
        base.approve(sender, *address).await
    }

    /// Sends all of `owner`'s credits to `recipient`, and returns what they were.
    ///
    /// # Errors
    /// If one could not be sent. The others are sent all the same.
    pub async fn claim(&self, owner: &Sender, recipient: Address) -> Result<Vec<(Token, U256)>> {
        let mut claims = Vec::new();
        for token in self.deployment().assets() {
            let credit = IFairTraDEX::creditOfCall { owner: owner.address(), token: token.address };
            let credit = self.chain().read(self.deployment().address, credit).await?;
            if !credit.is_zero() {
                let claim = self.call(IFairTraDEX::claimCall { token: token.address, recipient });
                let sent = owner.send(claim).await;
                let sent = sent.with_context(|| format!("could not claim {}", token.show(credit)));
                claims.push(sent.map(|_| (token, credit)));
            }
        }
        claims.into_iter().collect()
    }

    /// Warns if a payment to `owner` failed and waits as a credit.
    pub(crate) fn warn_of_credits(&self, view: &View, owner: Address) {
        let credited = |token: &Token| !view.ledger.credit(owner, token.address).is_zero();
        if self.deployment().assets().iter().any(credited) {
            self.progress().warn_of(&Warning::Credit.into());
        }
    }

    /// Fails on version 1, which has no signed reveals, prepaid balances or envelopes.
    pub(crate) fn check_signed_reveals(&self) -> Result<()> {
        ensure!(self.version() >= Version::V2, Error::NeedsVersion2);
        Ok(())
    }

    /// Checks that it [is a known build](crate::verify), as a trader and a maker do before they deposit. A good
    /// verdict is kept with the cache, and then costs no request. Never call it before a reveal or a withdrawal.
    ///
    /// # Errors
    /// Only under [`CodePolicy::Require`], the default from version 2 on: [`Error::UnknownCode`], or a
    /// [`ChainError`].
    pub async fn check_code(&self) -> Result<()> {
        self.0.code.check(self.chain(), self.deployment(), self.version(), self.progress()).await
    }

    /// Chooses what [`check_code`](Self::check_code) does about unknown code, for this and every clone.
    pub fn set_code_policy(&self, policy: CodePolicy) {
        self.0.code.set_policy(policy);
    }

    /// Fails unless the exchange accepts proofs under `key`.
    pub fn check_key(&self, key: &VerifyingKey) -> Result<()> {
        ensure!(key_hash(key) == self.deployment().key_hash, Error::WrongProvingKey);
        Ok(())
    }

    /// Lets a sync that is far behind take a snapshot from one of `relayers`, in their order, in place of the
    /// logs. It is checked against the contract, so none of them is trusted. Version 1 has no snapshots.
    ///
    /// The ledger then lacks old events, until [`sync_for`](Self::sync_for) has read them.
    pub fn use_snapshots(&self, relayers: Routes) {
        self.0.follower.use_snapshots(relayers);
    }

    /// Catches up with the chain. Costs one request when there is no new block. Straight after an idle
    /// [`pause`](Self::pause), it may only look for new logs, and check the ledger a few polls later.
    pub async fn sync(&self) -> Result<View> {
        match self.0.follower.sync().await {
            Err(error) if self.deployment().edition == Edition::Stylus => {
                Err(arbitrum::explain(self.chain(), self.deployment().address, error).await)
            }
            synced => synced,
        }
    }

    /// As [`sync`](Self::sync), and also reads the old logs that `wanted` needs, if a snapshot skipped them.
    /// That can take long on a slow node. It is saved as it goes, and other tasks' syncs do not wait for it.
    pub async fn sync_for(&self, wanted: Wanted) -> Result<View> {
        loop {
            let view = self.sync().await?;
            if view.ledger.has(wanted) {
                return Ok(view);
            }
            drop(view);
            self.0.follower.backfill(wanted).await.context("could not read the old logs")?;
        }
    }

    /// What the latest sync found, or none if it failed or none has ended. It asks the node nothing.
    pub fn last_sync(&self) -> Option<LastSync> {
        self.0.follower.last_sync()
    }

    /// Its logs that have one of `signatures`, in the blocks `from..=to` and in the chain's order. They are
    /// fetched in pages that the provider serves.
    pub async fn logs(
        &self,
        signatures: &[B256],
        from: u64,
        to: u64,
    ) -> Result<Vec<Log>, ChainError> {
        self.0.follower.reader.pager.all(signatures, from, to).await
    }

    /// What it owes `owner` in `token` from payments that failed, as of `view`. This asks the contract.
    pub async fn credit(
        &self,
        view: &View,
        owner: Address,
        token: Address,
    ) -> Result<U256, ChainError> {
        let call = IFairTraDEX::creditOfCall { owner, token };
        self.chain().read_at(self.deployment().address, call, view.head.number).await
    }

    /// The native coin that `owner` has prepaid for signed reveals, as of `view`. This asks the contract,
    /// unless that is of version 1, where nothing is prepaid.
    pub async fn prepaid(&self, view: &View, owner: Address) -> Result<U256, ChainError> {
        if self.version() == Version::V1 {
            return Ok(U256::ZERO);
        }
        let call = IFairTraDEX::prepaidOfCall { owner };
        self.chain().read_at(self.deployment().address, call, view.head.number).await
    }

    /// The time of the newest block that has `confirmations` confirmations. A block confirms itself.
    pub async fn confirmed_time(&self, view: &View, confirmations: u64) -> Result<u64, ChainError> {
        if confirmations <= 1 {
            return Ok(view.head.timestamp);
        }
        let number = view.head.number.saturating_sub(confirmations - 1);
        Ok(self.chain().block(number).await?.timestamp)
    }

    /// Whether a block with `confirmations` confirmations is past the deadline `commit_end`. From halfway
    /// through the reveal window one confirmation is enough, since waiting longer would risk the escrow.
    pub async fn may_reveal(
        &self,
        view: &View,
        commit_end: u64,
        confirmations: u64,
    ) -> Result<bool, ChainError> {
        let overdue = commit_end.saturating_add(self.params().revealWindow.div_ceil(2).into());
        Ok(view.head.timestamp >= overdue
            || self.confirmed_time(view, confirmations).await? >= commit_end)
    }

    /// How long to wait for a relayer or a keeper before turning to another: a quarter of the commit
    /// window, which leaves time for more tries, and from 2 to 30 seconds.
    pub fn failover_timeout(&self) -> Duration {
        Duration::from_secs((self.params().commitWindow / 4).clamp(2, 30).into())
    }

    /// The earlier name of [`failover_timeout`](Self::failover_timeout).
    pub fn patience(&self) -> Duration {
        self.failover_timeout()
    }

    /// Sleeps between two polls of the chain. While the exchange is changing, and as a window ends, that is a
    /// hundredth of the commit window, and from 0.2 to 2 seconds. Otherwise it is long enough to keep polling
    /// under one request a second, and at most 6 seconds.
    pub async fn pause(&self) {
        let millis = (u64::from(self.params().commitWindow) * 10).clamp(200, 2_000);
        self.0.follower.pause(Duration::from_millis(millis)).await;
    }
}
