//! The Stylus edition goes through StylusDeployer, which creates, activates and initialises it in one
//! transaction, so nobody else can initialise it first.
//!
//! Its address is a hash of our salt, the code and the constructor's arguments. Someone who copies the
//! transaction and gets ahead of it therefore deploys the very same exchange, and we take theirs.

use alloy::primitives::{Address, Bytes, U256, keccak256, utils::Unit};
use alloy::sol_types::{SolCall, SolError, SolValue};
use anyhow::{Context, Result, bail};

use super::builder::Builder;
use super::program::creation_code;
use crate::abi::Params;
use crate::arbitrum::{self, ARB_WASM, ArbWasm, STYLUS_DEPLOYER, StylusDeployer};
use crate::chain::{Call, ChainError};

const PROGRAM: &[u8] = include_bytes!("../../../contracts/artifacts/stylus/exchange.bin");
const TABLES: &[u8] = include_bytes!("../../../contracts/artifacts/stylus/tables.bin");
const NAME: &str = "Stylus exchange";

impl Builder<'_> {
    pub(super) async fn stylus_exchange(
        &mut self,
        params: &Params,
        key: &[U256; 22],
    ) -> Result<Address> {
        let code = Bytes::from_static(PROGRAM);
        let arguments = (params.clone(), *key, Bytes::from_static(TABLES)).abi_encode_params();
        let init_data = [&keccak256("stylus_constructor()")[..4], &arguments].concat();
        let (salt, bytecode) = (self.journal.salt, creation_code(&code));
        let address = STYLUS_DEPLOYER
            .create2_from_code(keccak256([salt.as_slice(), &init_data].concat()), &bytecode);
        if !self.chain().code(address).await?.is_empty() {
            return Ok(self.found(NAME.to_owned(), address));
        }

        let deploy = StylusDeployer::deployCall {
            bytecode: bytecode.into(),
            initData: init_data.into(),
            initValue: U256::ZERO,
            salt,
        };
        let call =
            Call::new(STYLUS_DEPLOYER, deploy).with_value(self.data_fee(address, code).await?);
        match self.transact(NAME.to_owned(), call, Some(address)).await {
            Err(_) if !self.chain().code(address).await?.is_empty() => {
                Ok(self.found(NAME.to_owned(), address))
            }
            sent => sent.map_err(constructor_error).context("could not create the Stylus exchange"),
        }
    }

    /// What to send for activating `code`: today's fee and a fifth. StylusDeployer returns what is left,
    /// and all of it if the same code is active by then.
    async fn data_fee(&self, program: Address, code: Bytes) -> Result<U256> {
        let call = Call::new(ARB_WASM, ArbWasm::activateProgramCall { program })
            .with_value(Unit::ETHER.wei());
        match self.simulate::<Bytes>("eth_call", &call, Some((program, code))).await {
            Ok(answer) => {
                let activation = ArbWasm::activateProgramCall::abi_decode_returns(&answer);
                let fee = activation
                    .context("this chain cannot run Stylus; deploy the Solidity edition")?
                    .dataFee;
                Ok(fee.saturating_add(fee / U256::from(5)))
            }
            Err(ChainError::Reverted(data))
                if data.starts_with(&ArbWasm::ProgramUpToDate::SELECTOR) =>
            {
                Ok(U256::ZERO)
            }
            Err(_) if arbitrum::activations_paused(self.chain()).await? => {
                bail!("Stylus activations are paused on this chain; pass --edition solidity")
            }
            Err(error) => Err(error).context("the chain would not activate the Stylus program"),
        }
    }
}

/// The constructor's own revert, out of the deployer's wrapping.
fn constructor_error(error: ChainError) -> ChainError {
    let ChainError::Reverted(data) = &error else { return error };
    let wrapped = StylusDeployer::ContractInitializationError::abi_decode(data);
    wrapped.map_or(error, |wrapped| ChainError::Reverted(wrapped.data))
}
