//! The contracts that a deployment creates, and how each is known again after an interruption.

use std::fmt;

use alloy::primitives::{Address, Bytes, U256, keccak256};
use alloy::sol_types::SolValue;

use crate::abi::{IERC20, IFairTraDEX, Params};
use crate::arbitrum::if_answered;
use crate::chain::{Chain, ChainError};

const EXCHANGE: &[u8] = include_bytes!("../../../contracts/artifacts/solidity/FairTraDEX.bin");
const POSEIDON: &[u8] = include_bytes!("../../../contracts/artifacts/solidity/PoseidonT3.bin");
const TEST_TOKEN: &[u8] = include_bytes!("../../../contracts/artifacts/solidity/TestToken.bin");
/// A library's code starts with `PUSH20` and its own address, which its creation code lacks.
const LIBRARY_PREFIX_BYTES: usize = 21;

/// A contract that the deploying account creates itself.
pub enum Contract<'a> {
    TestToken { name: &'a str, symbol: &'a str, decimals: u8 },
    Poseidon,
    SolidityExchange { params: &'a Params, key: &'a [U256; 22], poseidon: Address },
}

impl Contract<'_> {
    pub fn creation_code(&self) -> Vec<u8> {
        match *self {
            Self::TestToken { name, symbol, decimals } => {
                [TEST_TOKEN, &(name, symbol, u16::from(decimals)).abi_encode_params()].concat()
            }
            Self::Poseidon => POSEIDON.to_vec(),
            Self::SolidityExchange { params, key, poseidon } => {
                [EXCHANGE, &(params.clone(), *key, poseidon).abi_encode_params()].concat()
            }
        }
    }

    /// Whether this is the contract with `code` at `address`, which our own account created.
    pub async fn is_at(
        &self,
        chain: &Chain,
        address: Address,
        code: &Bytes,
    ) -> Result<bool, ChainError> {
        Ok(match *self {
            Self::TestToken { symbol, decimals, .. } => {
                if_answered(chain.read(address, IERC20::symbolCall {}).await)?
                    .is_some_and(|it| it == symbol)
                    && chain.read(address, IERC20::decimalsCall {}).await? == decimals
            }
            Self::Poseidon => {
                code.len() > POSEIDON.len() / 2 && POSEIDON.ends_with(&code[LIBRARY_PREFIX_BYTES..])
            }
            Self::SolidityExchange { params, key, .. } => {
                if_answered(chain.read(address, IFairTraDEX::paramsCall {}).await)?
                    .is_some_and(|it| it == *params)
                    && chain.read(address, IFairTraDEX::keyHashCall {}).await?
                        == keccak256(key.abi_encode())
            }
        })
    }
}

impl fmt::Display for Contract<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TestToken { symbol, .. } => write!(f, "test token {symbol}"),
            Self::Poseidon => f.write_str("Poseidon library"),
            Self::SolidityExchange { .. } => f.write_str("Solidity exchange"),
        }
    }
}
