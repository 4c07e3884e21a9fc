//! Anvil's methods for steering a test chain.

use std::time::Duration;

use alloy::primitives::{Address, B256, Bytes, U64, U256};
use serde::Deserialize;

use super::node::{Inner, Node};
use super::params::{Answer, Params, json};
use crate::chain::Chain;
use crate::error::{Error, Result};
use crate::state::set_code;

/// The most blocks that one request may mine.
const MAX_BLOCKS: u64 = 1_000_000;

/// The forms of `evm_mine`'s parameter.
#[derive(Deserialize)]
#[serde(untagged)]
enum Mine {
    Timestamp(U64),
    Options { timestamp: Option<U64>, blocks: Option<U64> },
}

pub fn serve(node: &Node, method: &str, params: Params) -> Answer {
    let mut inner = node.write();
    let chain = &mut inner.chain;
    match method {
        "evm_mine" => json(evm_mine(chain, params.get(0)?).map(|()| "0x0")?),
        "anvil_getAutomine" => json(chain.automine),
        "evm_snapshot" | "anvil_snapshot" => json(U64::from(chain.snapshot())),
        "evm_revert" | "anvil_revert" => json(chain.revert(params.number(0)?)),
        "evm_increaseTime" | "anvil_increaseTime" => json(chain.clock.advance(params.number(0)?)),
        "anvil_removeBlockTimestampInterval" => json(chain.clock.interval.take().is_some()),
        "anvil_dropTransaction" => {
            let hash: B256 = params.get(0)?;
            json(chain.pool.extract_if(.., |tx| *tx.tx_hash() == hash).next().map(|_| hash))
        }
        "anvil_setStorageAt" => {
            chain.state.set_storage(params.get(0)?, params.get(1)?, params.get(2)?);
            json(true)
        }
        _ => json(perform(node, &mut inner, method, params)?),
    }
}

/// Serves a method that answers null.
fn perform(node: &Node, inner: &mut Inner, method: &str, params: Params) -> Result<()> {
    let chain = &mut inner.chain;
    match method {
        "anvil_mine" => mine(chain, params.or(0, U64::ONE)?, params.or(1, U64::ZERO)?.to())?,
        "evm_setAutomine" | "anvil_setAutomine" => {
            chain.automine = params.get(0)?;
            if chain.automine {
                node.block_time.send_replace(None);
            }
            chain.mine_ready();
        }
        "evm_setIntervalMining" | "anvil_setIntervalMining" => {
            node.block_time.send_replace(Some(Duration::from_secs(params.number(0)?)));
            chain.automine = false;
        }
        "anvil_dropAllTransactions" => chain.pool.clear(),

        "evm_setNextBlockTimestamp" | "anvil_setNextBlockTimestamp" => {
            set_next_timestamp(chain, params.number(0)?)?;
        }
        "anvil_setBlockTimestampInterval" => chain.clock.interval = Some(params.number(0)?),
        "anvil_setNextBlockBaseFeePerGas" => chain.base_fee = params.number(0)?,
        "anvil_setCoinbase" => chain.coinbase = params.get(0)?,

        "anvil_impersonateAccount" => _ = inner.impersonated.insert(params.get(0)?),
        "anvil_stopImpersonatingAccount" => {
            inner.impersonated.remove(&params.get::<Address>(0)?);
        }
        "anvil_autoImpersonateAccount" => inner.impersonate_all = params.get(0)?,

        "anvil_setBalance" => {
            let balance: U256 = params.get(1)?;
            chain.state.edit(params.get(0)?, |account| account.balance = balance);
        }
        "anvil_setNonce" => {
            let nonce = params.number(1)?;
            chain.state.edit(params.get(0)?, |account| account.nonce = nonce);
        }
        "anvil_setCode" => {
            let code: Bytes = params.get(1)?;
            chain.state.edit(params.get(0)?, |account| set_code(account, code));
        }
        _ => return Err(Error::UnknownMethod(method.into())),
    }
    Ok(())
}

fn evm_mine(chain: &mut Chain, options: Option<Mine>) -> Result<()> {
    let (timestamp, blocks) = match options {
        Some(Mine::Timestamp(timestamp)) => (Some(timestamp), None),
        Some(Mine::Options { timestamp, blocks }) => (timestamp, blocks),
        None => (None, None),
    };
    if let Some(timestamp) = timestamp {
        set_next_timestamp(chain, timestamp.to())?;
    }
    mine(chain, blocks.unwrap_or(U64::ONE), 0)
}

fn mine(chain: &mut Chain, blocks: U64, seconds_apart: u64) -> Result<()> {
    if blocks.to::<u64>() > MAX_BLOCKS {
        return Err(Error::InvalidParams(format!("mine at most {MAX_BLOCKS} blocks at a time")));
    }
    for _ in 0..blocks.to::<u64>() {
        chain.clock.advance(seconds_apart);
        chain.mine();
    }
    Ok(())
}

fn set_next_timestamp(chain: &mut Chain, timestamp: u64) -> Result<()> {
    let last = chain.head().timestamp;
    if timestamp < last {
        let why = format!("timestamp {timestamp} is lower than the previous block's, {last}");
        return Err(Error::InvalidParams(why));
    }
    chain.clock.next = Some(timestamp);
    Ok(())
}
