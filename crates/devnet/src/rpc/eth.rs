//! The standard methods that only read.

use alloy::eips::{BlockId, BlockNumberOrTag};
use alloy::primitives::{Address, B256, U64, U128, U256};
use alloy::rpc::types::state::StateOverride;
use alloy::rpc::types::{FeeHistory, Filter, FilterBlockOption, Log};
use revm::DatabaseRef;
use revm::state::AccountInfo;

use super::params::{Answer, Params, json};
use super::send::{TIP, gas_price};
use super::views;
use crate::accounts::accounts;
use crate::chain::{Block, Chain};
use crate::error::{Error, Result};
use crate::vm::MAX_GAS;

const MAX_FEE_HISTORY: u64 = 1024;

pub fn serve(chain: &Chain, method: &str, params: Params) -> Answer {
    match method {
        "web3_clientVersion" => json(concat!("stylus-devnet/v", env!("CARGO_PKG_VERSION"))),
        "net_version" => json(chain.id.to_string()),
        "eth_chainId" => json(U64::from(chain.id)),
        "eth_syncing" => json(false),
        "eth_accounts" => json(accounts().iter().map(|key| key.address()).collect::<Vec<_>>()),
        "eth_blockNumber" => json(U64::from(chain.head().number)),

        "eth_gasPrice" => json(U128::from(gas_price(chain))),
        "eth_maxPriorityFeePerGas" => json(U128::from(TIP)),
        "eth_feeHistory" => json(fee_history(chain, params)?),

        "eth_getBalance" => json(account(chain, params)?.balance),
        "eth_getCode" => json(account(chain, params)?.code.unwrap_or_default().original_bytes()),
        "eth_getTransactionCount" => json(U64::from(nonce(chain, params)?)),
        "eth_getStorageAt" => json(storage(chain, params)?),
        "eth_call" => {
            let block = params.or(1, BlockId::latest())?;
            json(chain.call(params.get(0)?, block, overrides(params)?)?)
        }
        "eth_estimateGas" => {
            let block = params.or(1, BlockId::pending())?;
            json(U64::from(chain.estimate_gas(params.get(0)?, block, overrides(params)?)?))
        }

        "eth_getBlockByNumber" | "eth_getBlockByHash" => {
            let (id, full): (BlockId, _) = (params.get(0)?, params.or(1, false)?);
            let pending = id.is_pending().then(|| chain.pending());
            json(pending.as_ref().or(chain.block(id)).map(|block| views::block(block, full)))
        }
        "eth_getBlockReceipts" => json(chain.block(params.get(0)?).map(|block| {
            (0..block.txs.len()).map(|index| views::receipt(block, index)).collect::<Vec<_>>()
        })),
        "eth_getTransactionByHash" => {
            let hash: B256 = params.get(0)?;
            let mined = chain.locate(hash).map(|(block, index)| views::mined(block, index));
            let waiting = || chain.pool.iter().find(|tx| *tx.tx_hash() == hash).map(views::waiting);
            json(mined.or_else(waiting))
        }
        "eth_getTransactionReceipt" => {
            json(chain.locate(params.get(0)?).map(|(block, index)| views::receipt(block, index)))
        }
        "eth_getLogs" => json(logs(chain, &params.get(0)?)?),
        _ => Err(Error::UnknownMethod(method.into())),
    }
}

fn account(chain: &Chain, params: Params) -> Result<AccountInfo> {
    let Ok(account) =
        chain.vm_at(params.or(1, BlockId::latest())?)?.state().basic_ref(params.get(0)?);
    Ok(account.unwrap_or_default())
}

fn nonce(chain: &Chain, params: Params) -> Result<u64> {
    if params.or(1, BlockId::latest())?.is_pending() {
        return Ok(chain.pending_nonce(params.get(0)?));
    }
    Ok(account(chain, params)?.nonce)
}

fn storage(chain: &Chain, params: Params) -> Result<B256> {
    let (address, key): (Address, U256) = (params.get(0)?, params.get(1)?);
    let Ok(value) =
        chain.vm_at(params.or(2, BlockId::latest())?)?.state().storage_ref(address, key);
    Ok(value.into())
}

fn overrides(params: Params) -> Result<StateOverride> {
    if !params.get::<serde_json::Value>(3)?.is_null() {
        return Err(Error::InvalidParams("block overrides are not supported".into()));
    }
    params.or(2, StateOverride::default())
}

fn logs(chain: &Chain, filter: &Filter) -> Result<Vec<Log>> {
    let blocks = match filter.block_option {
        FilterBlockOption::AtBlockHash(hash) => {
            std::slice::from_ref(chain.block(hash.into()).ok_or(Error::UnknownBlock)?)
        }
        FilterBlockOption::Range { from_block, to_block } => {
            let [from, to] =
                [from_block, to_block].map(|tag| chain.number(tag.unwrap_or_default()));
            chain.block(from.into()).ok_or(Error::UnknownBlock)?;
            let range = from as usize..=to.min(chain.head().number) as usize;
            chain.blocks().get(range).unwrap_or_default()
        }
    };
    let likely = blocks.iter().filter(|block| filter.matches_bloom(block.header.logs_bloom));
    Ok(likely.flat_map(views::logs).filter(|log| filter.matches(&log.inner)).collect())
}

fn fee_history(chain: &Chain, params: Params) -> Result<FeeHistory> {
    let newest = chain.block(params.get::<BlockNumberOrTag>(1)?.into());
    let end = newest.ok_or(Error::UnknownBlock)?.header.number + 1;
    let oldest_block = end.saturating_sub(params.number(0)?.min(MAX_FEE_HISTORY));
    let percentiles: Vec<f64> = params.or(2, Vec::new())?;
    if percentiles.len() > 100 {
        return Err(Error::InvalidParams("at most 100 reward percentiles are served".into()));
    }

    let blocks = &chain.blocks()[oldest_block as usize..end as usize];
    let base_fee = |number: u64| {
        let block = chain.blocks().get(number as usize);
        block.and_then(|block| block.header.base_fee_per_gas).unwrap_or(chain.base_fee).into()
    };
    let fullness = |block: &Block| (block.header.gas_used as f64 / MAX_GAS as f64).min(1.0);
    Ok(FeeHistory {
        oldest_block,
        base_fee_per_gas: (oldest_block..=end).map(base_fee).collect(),
        gas_used_ratio: blocks.iter().map(fullness).collect(),
        reward: Some(blocks.iter().map(|block| views::tips(block, &percentiles)).collect()),
        ..FeeHistory::default()
    })
}
