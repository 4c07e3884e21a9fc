//! A deployment's transactions. The same steps are rehearsed for the plan and then sent.

use alloy::primitives::{Address, Bytes, U64, U256};
use alloy::rpc::types::state::StateOverride;
use anyhow::{Context, Result};
use fairtradex_sdk::arbitrum::ACTIVATION_GAS;
use fairtradex_sdk::chain::{Call, Chain, ChainError, Sender};
use fairtradex_sdk::progress::Progress;
use fairtradex_sdk::token::Token;
use fairtradex_sdk::verify::find_creation;
use serde::de::DeserializeOwned;
use serde_json::json;

use crate::contract::Contract;
use crate::journal::{Journal, mined_nonce};

/// One transaction.
#[non_exhaustive]
pub struct Step {
    /// The contract that it creates.
    pub name: String,
    /// Its gas. In a plan, that of an activation is a generous guess.
    pub gas: u64,
    /// The most that it pays besides, in wei: the fee for activating a Stylus program.
    pub value: U256,
}

/// Creates contracts, apart from those that an interrupted run has created already.
pub struct Builder<'a> {
    sender: &'a Sender,
    pub(crate) journal: &'a Journal,
    progress: Progress,
    /// What the account has created since the journal began, with its code.
    pub(crate) earlier: Vec<(Address, Bytes)>,
    /// If set, nothing is sent.
    rehearsal: Option<Rehearsal>,
    /// The contract that the latest transaction created, and its block.
    latest: Option<(Address, u64)>,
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
            latest: None,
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

    pub(crate) async fn create(&mut self, contract: &Contract<'_>) -> Result<Address> {
        for (address, code) in &self.earlier {
            if contract.is_at(self.chain(), *address, code).await? {
                return Ok(self.found(contract.to_string(), *address));
            }
        }
        let call = Call::create(contract.creation_code());
        let created = self.transact(contract.to_string(), call).await;
        created.with_context(|| format!("could not create the {contract}"))
    }

    /// The block that created `address`, where clients look for that transaction. If it is not known, the
    /// block at which the deployment began.
    pub(crate) async fn block_of_creation(&self, address: Address) -> Result<u64, ChainError> {
        let began = self.journal.first_block;
        Ok(match self.latest {
            _ if self.rehearsal.is_some() => began,
            Some((created, block)) if created == address => block,
            _ => {
                let creation = find_creation(self.chain(), address, began, &self.progress).await?;
                creation.map_or(began, |creation| creation.block)
            }
        })
    }

    /// Notes a contract that needs no transaction.
    pub(crate) fn found(&mut self, name: String, address: Address) -> Address {
        self.progress.step(format!("{name}: {address}, already deployed"));
        address
    }

    /// Sends or rehearses the creation `call`.
    async fn transact(&mut self, name: String, call: Call) -> Result<Address, ChainError> {
        let value = call.value;
        let (gas, created) = if self.rehearsal.is_some() {
            self.rehearse(&call).await?
        } else {
            self.progress.waiting(format!("creating the {name}"));
            let receipt = self.sender.send(call).await?;
            self.latest = receipt.contract_address.zip(receipt.block_number);
            (receipt.gas_used, receipt.contract_address)
        };
        let address =
            created.ok_or_else(|| ChainError::Refused("the receipt names no contract".into()))?;
        Ok(self.created(Step { name, gas, value }, address))
    }

    /// Sends `call`, which makes and activates a Stylus program at `address`. A rehearsal only counts it.
    pub(crate) async fn activate(
        &mut self,
        name: String,
        call: Call,
        address: Address,
    ) -> Result<Address, ChainError> {
        let (value, mut gas) = (call.value, *ACTIVATION_GAS.start());
        if self.rehearsal.is_none() {
            self.progress.waiting(format!("creating the {name}"));
            let receipt = self.sender.send_unsimulated(call, ACTIVATION_GAS).await?;
            (gas, self.latest) = (receipt.gas_used, Some(address).zip(receipt.block_number));
        }
        Ok(self.created(Step { name, gas, value }, address))
    }

    fn created(&mut self, step: Step, address: Address) -> Address {
        self.progress.step(format!("{}: {address}", step.name));
        self.steps.push(step);
        address
    }

    async fn rehearse(&mut self, call: &Call) -> Result<(u64, Option<Address>), ChainError> {
        let gas: U64 = self.simulate("eth_estimateGas", call).await?;
        let code = Some(self.simulate("eth_call", call).await?);
        let created = self.rehearsal.as_mut().map(|rehearsal| {
            let address = self.sender.address().create(rehearsal.nonce);
            rehearsal.nonce += 1;
            rehearsal.state.entry(self.sender.address()).or_default().nonce = Some(rehearsal.nonce);
            rehearsal.state.entry(address).or_default().code = code;
            address
        });
        Ok((gas.to(), created))
    }

    /// Runs `call` on the state so far, with money enough.
    async fn simulate<T: DeserializeOwned>(
        &self,
        method: &str,
        call: &Call,
    ) -> Result<T, ChainError> {
        let from = self.sender.address();
        let mut state = self.rehearsal.as_ref().map(|it| it.state.clone()).unwrap_or_default();
        state.entry(from).or_default().balance = Some(U256::from(u128::MAX));
        let request = json!({"from": from, "to": call.to, "value": call.value, "data": call.data});
        self.chain().request(method, (request, "latest", state)).await
    }
}
