//! The file that names one exchange. `deploy` writes it and every other command takes it.

use std::fmt;

use alloy::primitives::{Address, B256, keccak256};
use alloy::sol_types::SolValue;
use anyhow::{Context, Result, ensure};
use fairtradex_auction::Tick;
use fairtradex_circuits::VerifyingKey;
use serde::{Deserialize, Serialize};

use crate::abi::Params;
use crate::chain::Chain;
use crate::encoding::Domain;
use crate::files::Versioned;
use crate::text::decimal;
use crate::token::Token;
use crate::units::Scale;

/// The two implementations of the contract.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Edition {
    /// Rust, for Arbitrum Stylus
    Stylus,
    /// Solidity, for any EVM chain
    Solidity,
}

/// One exchange on one chain.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Deployment {
    /// The chain's EIP-155 id.
    pub chain_id: u64,
    /// Which contract is deployed.
    pub edition: Edition,
    /// The exchange's address.
    pub address: Address,
    /// No event of the exchange is older than this block.
    pub first_block: u64,
    /// The [`key_hash`] of its verifying key.
    pub key_hash: B256,
    /// The token that sells spend.
    pub base: Token,
    /// The token that buys spend.
    pub quote: Token,
    /// The parameters, in atoms.
    #[serde(with = "StoredParams")]
    pub params: Params,
}

impl Versioned for Deployment {
    const KIND: &'static str = "deployment file";
    const VERSION: u32 = 1;
    const CURE: &'static str = "use the file that `fairtradex deploy` wrote";
}

impl Deployment {
    /// What every hash for this exchange starts with.
    pub fn domain(&self) -> Domain {
        Domain { chain_id: self.chain_id, exchange: self.address }
    }

    /// Fails unless it is on `chain`.
    pub fn check_chain(&self, chain: &Chain) -> Result<()> {
        ensure!(
            chain.id() == self.chain_id,
            "the deployment is on chain {} and the RPC serves chain {}; check --rpc-url",
            self.chain_id,
            chain.id()
        );
        Ok(())
    }

    /// How its prices and amounts are written.
    pub fn scale(&self) -> Result<Scale> {
        let tick = Tick::new(self.params.tickNumerator, self.params.tickDenominator);
        let tick = tick.context("the deployment's tick is out of range")?;
        Ok(Scale::new(tick, self.base.decimals, self.quote.decimals))
    }

    /// Everything that the exchange pays out: quote, base and the native coin.
    pub fn assets(&self) -> [Token; 3] {
        [self.quote.clone(), self.base.clone(), Token::native()]
    }

    /// A name for files about this exchange.
    pub fn file_stem(&self) -> String {
        format!("{}-{:#x}", self.chain_id, self.address)
    }
}

/// How the contract names a verifying key.
pub fn key_hash(key: &VerifyingKey) -> B256 {
    keccak256(key.words().abi_encode())
}

impl fmt::Display for Edition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Stylus => "Stylus",
            Self::Solidity => "Solidity",
        })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Params")]
#[allow(non_snake_case)]
struct StoredParams {
    base: Address,
    quote: Address,
    #[serde(rename = "tick_numerator", with = "decimal")]
    tickNumerator: u128,
    #[serde(rename = "tick_denominator", with = "decimal")]
    tickDenominator: u128,
    #[serde(rename = "client_escrow", with = "decimal")]
    clientEscrow: u128,
    #[serde(rename = "max_sell", with = "decimal")]
    maxSell: u128,
    #[serde(rename = "min_notional", with = "decimal")]
    minNotional: u128,
    #[serde(rename = "maker_escrow", with = "decimal")]
    makerEscrow: u128,
    #[serde(rename = "relayer_fee", with = "decimal")]
    relayerFee: u128,
    #[serde(rename = "resolver_fee", with = "decimal")]
    resolverFee: u128,
    #[serde(rename = "note_fee", with = "decimal")]
    noteFee: u128,
    #[serde(rename = "commit_window")]
    commitWindow: u32,
    #[serde(rename = "reveal_window")]
    revealWindow: u32,
    #[serde(rename = "grace_window")]
    graceWindow: u32,
    #[serde(rename = "grace_blocks")]
    graceBlocks: u32,
}
