//! A deployment's transactions. The same steps are rehearsed for the plan and then sent.

use alloy::primitives::{Address, Bytes, U64, U256};
use alloy::rpc::types::state::StateOverride;
use anyhow::{Context, Result};
use fairtradex_circuits::VerifyingKey;
use serde::de::DeserializeOwned;
use serde_json::json;

use super::Step;
use super::contract::Contract;
use super::journal::{Journal, mined_nonce};
use crate::abi::Params;
use crate::chain::{Call, Chain, ChainError, Sender};
use crate::deployment::{Deployment, DeploymentFile, Edition, key_hash};
use crate::progress::Progress;
use crate::token::Token;
use crate::version::Version;

/// Creates contracts, apart from those that an interrupted run has created already.
pub struct Builder<'a> {
    sender: &'a Sender,
    pub(super) journal: &'a Journal,
    progress: Progress,
    /// What the account has created since the journal began, with its code.
    pub(super) earlier: Vec<(Address, Bytes)>,
    /// If set, nothing is sent.
    rehearsal: Option<Rehearsal>,
    pub steps: Vec<Step>,
}

/// What the chain would be like after the steps so far.
struct Rehearsal {
    nonce: u64,
    state: StateOverride,
}

impl<'a> Builder<'a> {
    /// A builder that sends its transactions.
    pub async fn sending(
        sender: &'a Sender,
        journal: &'a Journal,
        progress: &Progress,
    ) -> Result<Self> {
        let earlier = journal.contracts_created(sender).await?;
        Ok(Self {
            sender,
            journal,
            progress: progress.clone(),
            earlier,
            rehearsal: None,
            steps: Vec::new(),
        })
    }

    /// A builder that only simulates them.
    pub async fn rehearsing(sender: &'a Sender, journal: &'a Journal) -> Result<Self> {
        let builder = Self::sending(sender, journal, &Progress::default()).await?;
        let nonce = mined_nonce(sender).await?;
        Ok(Self {
            rehearsal: Some(Rehearsal { nonce, state: StateOverride::default() }),
            ..builder
        })
    }

    pub fn chain(&self) -> &'a Chain {
        self.sender.chain()
    }

    pub async fn test_token(&mut self, name: &str, symbol: &str, decimals: u8) -> Result<Token> {
        let address = self.create(&Contract::TestToken { name, symbol, decimals }).await?;
        Ok(Token { address, symbol: symbol.to_owned(), decimals })
    }

    pub async fn exchange(
        &mut self,
        base: Token,
        quote: Token,
        params: Params,
        key: &VerifyingKey,
    ) -> Result<DeploymentFile> {
        let (&Journal { chain_id, edition, first_block, .. }, words) = (self.journal, key.words());
        let old = self.version_1_exchange(&params, &words).await?;
        let (version, address) = match (old, edition) {
            (Some(address), _) => (Version::V1, self.found("version 1 exchange".into(), address)),
            (None, Edition::Stylus) => {
                (Version::LATEST, self.stylus_exchange(&params, &words).await?)
            }
            (None, Edition::Solidity) => {
                (Version::LATEST, self.solidity_exchange(&params, &words).await?)
            }
        };
        let deployment = Deployment {
            chain_id,
            edition,
            address,
            first_block,
            key_hash: key_hash(key),
            base,
            quote,
            params,
        };
        Ok(DeploymentFile { version, deployment })
    }

    /// The exchange of a run that a version 1 release began, if that run got as far. It is paid for, and
    /// without its file nobody could use it.
    async fn version_1_exchange(
        &self,
        params: &Params,
        key: &[U256; 22],
    ) -> Result<Option<Address>> {
        if !self.journal.is_version_1 {
            return Ok(None);
        }
        let found = match self.journal.edition {
            Edition::Stylus => self.version_1_stylus_exchange(params, key).await?,
            Edition::Solidity => self.earlier_solidity_exchange(params, key).await?,
        };
        let Some(address) = found else { return Ok(None) };
        Ok((Version::detect(self.chain(), address).await? == Version::V1).then_some(address))
    }

    pub(super) async fn create(&mut self, contract: &Contract<'_>) -> Result<Address> {
        for (address, code) in &self.earlier {
            if contract.is_at(self.chain(), *address, code).await? {
                return Ok(self.found(contract.to_string(), *address));
            }
        }
        let call = Call::create(contract.creation_code());
        let created = self.transact(contract.to_string(), call, None).await;
        created.with_context(|| format!("could not create the {contract}"))
    }

    /// Notes a contract that needs no transaction.
    pub(super) fn found(&mut self, name: String, address: Address) -> Address {
        self.progress.step(format!("{name}: {address}, already deployed"));
        address
    }

    /// Sends or rehearses `call`, which makes a contract at `address`, or is a plain creation.
    pub(super) async fn transact(
        &mut self,
        name: String,
        call: Call,
        address: Option<Address>,
    ) -> Result<Address, ChainError> {
        let value = call.value;
        let (gas, created) = if self.rehearsal.is_some() {
            self.rehearse(&call).await?
        } else {
            self.progress.waiting(format!("creating the {name}"));
            let receipt = self.sender.send(call).await?;
            (receipt.gas_used, receipt.contract_address)
        };
        let address = address
            .or(created)
            .ok_or_else(|| ChainError::Refused("the receipt names no contract".into()))?;
        self.progress.step(format!("{name}: {address}"));
        self.steps.push(Step { name, gas, value });
        Ok(address)
    }

    async fn rehearse(&mut self, call: &Call) -> Result<(u64, Option<Address>), ChainError> {
        let gas: U64 = self.simulate("eth_estimateGas", call, None).await?;
        let code = match call.to {
            None => Some(self.simulate("eth_call", call, None).await?),
            Some(_) => None,
        };
        let created = self.rehearsal.as_mut().map(|rehearsal| {
            let address = self.sender.address().create(rehearsal.nonce);
            rehearsal.nonce += 1;
            rehearsal.state.entry(self.sender.address()).or_default().nonce = Some(rehearsal.nonce);
            rehearsal.state.entry(address).or_default().code = code;
            address
        });
        Ok((gas.to(), created))
    }

    /// Runs `call` on the state so far, with money enough and with `extra` code in place.
    pub(super) async fn simulate<T: DeserializeOwned>(
        &self,
        method: &str,
        call: &Call,
        extra: Option<(Address, Bytes)>,
    ) -> Result<T, ChainError> {
        let from = self.sender.address();
        let mut state = self.rehearsal.as_ref().map(|it| it.state.clone()).unwrap_or_default();
        state.entry(from).or_default().balance = Some(U256::from(u128::MAX));
        if let Some((address, code)) = extra {
            state.entry(address).or_default().code = Some(code);
        }
        let request = json!({"from": from, "to": call.to, "value": call.value, "data": call.data});
        self.chain().request(method, (request, "latest", state)).await
    }
}
