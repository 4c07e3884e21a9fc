//! The Stylus edition goes through StylusDeployer, which creates, activates and initialises it in one
//! transaction, so nobody else can initialise it first. The program's fragments are created before that.
//! They hold only bytes, and nobody can change them.
//!
//! Its address is a hash of our salt, the code and the constructor's arguments. Someone who copies the
//! transaction and gets ahead of it therefore deploys the very same exchange, and we take theirs.
//!
//! Nitro refuses to simulate an activation, so that one transaction is sent with a fixed gas limit and an
//! allowance for the data fee, of which StylusDeployer returns what is left.

use alloy::primitives::{Address, B256, Bytes, U256, b256, keccak256};
use alloy::sol_types::SolValue;
use anyhow::{Context, Result, bail};
use fairtradex_protocol::abi::Params;
use fairtradex_sdk::arbitrum::{self, DATA_FEE_ALLOWANCE, STYLUS_DEPLOYER, StylusDeployer};
use fairtradex_sdk::chain::{Call, Chain, ChainError};
use fairtradex_sdk::verify::creation_code;

use crate::builder::Builder;
use crate::contract::Contract;
use crate::error::DeployError;
use crate::program::Program;

/// This release's program.
pub(crate) const PROGRAM: &[u8] =
    include_bytes!("../../../contracts/artifacts/stylus/exchange.bin");
const TABLES: &[u8] = include_bytes!("../../../contracts/artifacts/stylus/tables.bin");
const NAME: &str = "Stylus exchange";
/// The hash of version 1's creation code, which is all it takes to find an exchange made from it.
const VERSION_1_CODE_HASH: B256 =
    b256!("0xf8234d237405b8f32b4611f71369deea7ef9bff64f6fe9ed12dacf0823a50e8a");

/// Why `chain` cannot hold `program`, if it allows too few fragments.
pub(crate) async fn lack_of_room(chain: &Chain, program: &[u8]) -> Result<Option<String>> {
    let needed = Program::new(program)?.fragments().len();
    let allowed = usize::from(arbitrum::max_fragments(chain).await?);
    Ok((needed > allowed).then(|| {
        format!("the Stylus program needs {needed} fragments and this chain allows {allowed}")
    }))
}

impl Builder<'_> {
    pub(crate) async fn stylus_exchange(
        &mut self,
        params: &Params,
        key: &[U256; 22],
        program: &[u8],
    ) -> Result<Address> {
        let code = self.program_code(program).await?;
        let (salt, bytecode) = (self.journal.salt, creation_code(&code));
        let init_data = init_data(params, key);
        let address = address_of(keccak256(&bytecode), &init_data, salt);
        if !self.chain().code(address).await?.is_empty() {
            return Ok(self.found(NAME.to_owned(), address));
        }

        let deploy = StylusDeployer::deployCall {
            bytecode: bytecode.into(),
            initData: init_data.into(),
            initValue: U256::ZERO,
            salt,
        };
        let call = Call::new(STYLUS_DEPLOYER, deploy).with_value(DATA_FEE_ALLOWANCE);
        match self.activate(NAME.to_owned(), call, address).await {
            Err(_) if !self.chain().code(address).await?.is_empty() => {
                Ok(self.found(NAME.to_owned(), address))
            }
            Err(error @ ChainError::Failed(_)) => Err(error).context(
                "the chain did not activate the Stylus program, or its constructor refused; the data fee may be unusually high",
            ),
            sent => sent.context("could not create the Stylus exchange"),
        }
    }

    /// The version 1 exchange that this journal's salt gives, if it is on the chain.
    pub(crate) async fn version_1_stylus_exchange(
        &self,
        params: &Params,
        key: &[U256; 22],
    ) -> Result<Option<Address>> {
        let address = address_of(VERSION_1_CODE_HASH, &init_data(params, key), self.journal.salt);
        Ok((!self.chain().code(address).await?.is_empty()).then_some(address))
    }

    /// Creates the program's fragments, and returns the code that names them.
    async fn program_code(&mut self, program: &[u8]) -> Result<Bytes> {
        if arbitrum::activations_paused(self.chain()).await? {
            let cause = "Stylus activations are paused on this chain".to_owned();
            bail!(DeployError::StylusUnavailable { cause });
        }
        if let Some(obstacle) = lack_of_room(self.chain(), program).await? {
            bail!(DeployError::StylusUnavailable { cause: obstacle });
        }
        let program = Program::new(program)?;
        let (fragments, mut addresses) = (program.fragments(), Vec::new());
        for (number, code) in (1..).zip(&fragments) {
            let count = fragments.len();
            addresses.push(self.create(&Contract::Fragment { number, count, code }).await?);
        }
        Ok(program.code(&addresses)?.into())
    }
}

/// The call of the program's constructor.
fn init_data(params: &Params, key: &[U256; 22]) -> Vec<u8> {
    let arguments = (params.clone(), *key, Bytes::from_static(TABLES)).abi_encode_params();
    [&keccak256("stylus_constructor()")[..4], &arguments].concat()
}

/// Where StylusDeployer puts the program whose creation code has this hash.
fn address_of(code_hash: B256, init_data: &[u8], salt: B256) -> Address {
    STYLUS_DEPLOYER.create2(keccak256([salt.as_slice(), init_data].concat()), code_hash)
}
