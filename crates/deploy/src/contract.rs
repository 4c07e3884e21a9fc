//! The contracts that a deployment creates, and how each is known again after an interruption.

use std::fmt;

use alloy::primitives::{Address, U256, keccak256};
use alloy::sol_types::SolValue;
use anyhow::{Context, Result};
use fairtradex_protocol::abi::{IERC20, IFairTraDEX, Params};
use fairtradex_sdk::arbitrum::if_answered;
use fairtradex_sdk::chain::{Chain, ChainError};
use fairtradex_sdk::verify::creation_code;
use fairtradex_sdk::version::{self, Version};

macro_rules! artifact {
    ($name:literal) => {
        include_bytes!(concat!("../../../contracts/artifacts/solidity/", $name, ".bin"))
    };
}

pub const POSEIDON: &[u8] = artifact!("PoseidonT3");
const TEST_TOKEN: &[u8] = artifact!("TestToken");
/// The Solidity edition's libraries and the exchange, with blanks for the libraries that each calls.
const UNLINKED: [(&str, &[u8]); 5] = [
    ("Deposits", artifact!("Deposits")),
    ("Reveals", artifact!("Reveals")),
    ("Settlement", artifact!("Settlement")),
    ("Spends", artifact!("Spends")),
    ("FairTraDEX", artifact!("FairTraDEX")),
];

/// A contract that the deploying account creates itself.
pub enum Contract<'a> {
    TestToken {
        name: &'a str,
        symbol: &'a str,
        decimals: u8,
    },
    /// `code` is linked creation code, here and for the exchange.
    Library {
        name: &'a str,
        code: &'a [u8],
    },
    SolidityExchange {
        code: &'a [u8],
        params: &'a Params,
        key: &'a [U256; 22],
        poseidon: Address,
    },
    /// `number` counts from one.
    Fragment {
        number: usize,
        count: usize,
        code: &'a [u8],
    },
}

/// The creation code of the contract with this name in `links.json`.
pub fn unlinked(name: &str) -> Result<&'static [u8]> {
    let found = UNLINKED.iter().find(|(known, _)| *known == name);
    Ok(found.with_context(|| format!("this program was built without {name}.bin"))?.1)
}

/// The arguments of a test token's constructor.
pub fn test_token_arguments(name: &str, symbol: &str, decimals: u8) -> Vec<u8> {
    (name, symbol, u16::from(decimals)).abi_encode_params()
}

/// Whether the contract at `address` is an exchange with these parameters and this key.
pub async fn is_exchange(
    chain: &Chain,
    address: Address,
    params: &Params,
    key: &[U256; 22],
) -> Result<bool, ChainError> {
    Ok(if_answered(chain.read(address, IFairTraDEX::paramsCall {}).await)?
        .is_some_and(|it| it == *params)
        && chain.read(address, IFairTraDEX::keyHashCall {}).await? == keccak256(key.abi_encode()))
}

impl Contract<'_> {
    pub fn creation_code(&self) -> Vec<u8> {
        match *self {
            Self::TestToken { name, symbol, decimals } => {
                [TEST_TOKEN, &test_token_arguments(name, symbol, decimals)].concat()
            }
            Self::Library { code, .. } => code.to_vec(),
            Self::SolidityExchange { code, params, key, poseidon } => {
                [code, &(params.clone(), *key, poseidon).abi_encode_params()].concat()
            }
            Self::Fragment { code, .. } => creation_code(code),
        }
    }

    /// Whether this is the contract with `deployed` code at `address`, which our own account created.
    pub async fn is_at(&self, chain: &Chain, address: Address, deployed: &[u8]) -> Result<bool> {
        Ok(match *self {
            Self::TestToken { symbol, decimals, .. } => {
                if_answered(chain.read(address, IERC20::symbolCall {}).await)?
                    .is_some_and(|it| it == symbol)
                    && chain.read(address, IERC20::decimalsCall {}).await? == decimals
            }
            Self::Library { code, .. } => {
                deployed.len() > code.len() / 2 && code.ends_with(&without(address, deployed))
            }
            Self::SolidityExchange { params, key, .. } => {
                is_exchange(chain, address, params, key).await?
                    && version::detect(chain, address).await? == Version::LATEST
            }
            Self::Fragment { code, .. } => deployed == code,
        })
    }
}

/// `code` with zeros in place of `address`. A deployed library holds its own address, where its
/// creation code has zeros.
fn without(address: Address, code: &[u8]) -> Vec<u8> {
    let (mut blanked, length) = (code.to_vec(), Address::len_bytes());
    for (at, _) in code.windows(length).enumerate().filter(|(_, bytes)| *bytes == &address[..]) {
        blanked[at..at + length].fill(0);
    }
    blanked
}

impl fmt::Display for Contract<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TestToken { symbol, .. } => write!(f, "test token {symbol}"),
            Self::Library { name, .. } => write!(f, "{name} library"),
            Self::Fragment { number, count, .. } => {
                write!(f, "Stylus fragment {number} of {count}")
            }
            Self::SolidityExchange { .. } => f.write_str("Solidity exchange"),
        }
    }
}
