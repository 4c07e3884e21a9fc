//! Finding the transaction that created a contract.
//!
//! Creation code can do anything before it returns the known code: mark a root of its own as valid, write
//! itself a credit, or approve an accomplice for both tokens. Storage cannot be listed, so the only way to
//! rule that out is to see the creation code.

use alloy::primitives::{Address, B256, Bytes, U64, keccak256};
use alloy::sol_types::{SolCall, SolEvent};
use serde::Serialize;

use crate::arbitrum::{STYLUS_DEPLOYER, StylusDeployer::deployCall};
use crate::chain::{Chain, ChainError, MinedTransaction};
use crate::progress::Progress;

/// How many blocks are read one by one from a node that keeps no old state: five minutes of Arbitrum's.
const BLOCKS_TO_READ: u64 = 1_200;
/// Arbitrum's own types of transaction start here. The nonce that they show need not be the account's.
const FIRST_UNSIGNED_TYPE: u64 = 0x64;

alloy::sol! {
    event ContractDeployed(address deployedContract);
}

/// A transaction that created a contract, by itself or through StylusDeployer.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Creation {
    /// Its hash.
    pub transaction: B256,
    /// Its block.
    pub block: u64,
    /// Who sent it.
    pub sender: Address,
    /// The creation code, with a Solidity constructor's arguments at its end.
    #[serde(skip)]
    pub code: Bytes,
    /// The call of a Stylus program's constructor, if StylusDeployer made one.
    #[serde(skip)]
    pub init_data: Bytes,
    #[serde(skip)]
    pub(super) nonce: u64,
}

impl Creation {
    pub(super) const OTHER_CONSTRUCTOR: &str = "an unknown constructor made it, which could have planted a root, a credit or a token approval";
}

/// Looks for the transaction that created `address`: in `first_block`, then in the block where its code
/// first shows, and then, since few nodes keep old state, in the blocks that follow `first_block`.
///
/// A contract that another contract created is not found, unless that was StylusDeployer.
pub async fn find_creation(
    chain: &Chain,
    address: Address,
    first_block: u64,
    progress: &Progress,
) -> Result<Option<Creation>, ChainError> {
    if let Some(creation) = find_in_block(chain, address, first_block).await? {
        return Ok(Some(creation));
    }
    let head = chain.head().await?.number;
    let likeliest = first_block_with_code(chain, address, head).await;
    let following =
        first_block.saturating_add(1)..=first_block.saturating_add(BLOCKS_TO_READ).min(head);
    for block in likeliest.into_iter().chain(following) {
        progress.waiting(format!("looking for the exchange's creation, in block {block}"));
        if let Some(creation) = find_in_block(chain, address, block).await? {
            return Ok(Some(creation));
        }
    }
    Ok(None)
}

/// An account's code after `block`, if the node still has that state.
pub(super) async fn code_at(chain: &Chain, account: Address, block: u64) -> Option<Bytes> {
    chain.request("eth_getCode", (account, U64::from(block))).await.ok()
}

async fn first_block_with_code(chain: &Chain, address: Address, head: u64) -> Option<u64> {
    let (mut low, mut high) = (0, head);
    while low < high {
        let middle = low + (high - low) / 2;
        if code_at(chain, address, middle).await?.is_empty() {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    Some(low)
}

async fn find_in_block(
    chain: &Chain,
    address: Address,
    block: u64,
) -> Result<Option<Creation>, ChainError> {
    for transaction in chain.transactions(block).await?.unwrap_or_default() {
        if let Some((code, init_data)) = code_sent(chain, &transaction, address).await? {
            let MinedTransaction { hash, from: sender, nonce, .. } = transaction;
            return Ok(Some(Creation { transaction: hash, block, sender, code, init_data, nonce }));
        }
    }
    Ok(None)
}

/// The creation code and the call that followed it, if `transaction` created `address`.
async fn code_sent(
    chain: &Chain,
    transaction: &MinedTransaction,
    address: Address,
) -> Result<Option<(Bytes, Bytes)>, ChainError> {
    let MinedTransaction { hash, from, to, kind, nonce, input } = transaction;
    if to.is_none() {
        let made = *kind < FIRST_UNSIGNED_TYPE && from.create(*nonce) == address;
        return Ok(made.then(|| (input.clone(), Bytes::new())));
    }
    let call = (*to == Some(STYLUS_DEPLOYER)).then(|| deployCall::abi_decode(input).ok());
    let Some(call) = call.flatten() else { return Ok(None) };
    let made = if call.salt.is_zero() {
        deployed_by(chain, *hash).await? == Some(address)
    } else {
        let salt = keccak256([call.salt.as_slice(), &call.initData].concat());
        STYLUS_DEPLOYER.create2(salt, keccak256(&call.bytecode)) == address
    };
    Ok(made.then_some((call.bytecode, call.initData)))
}

/// What a call of StylusDeployer created. Its own event comes last: an earlier one may be from a call
/// that entered it again, with other code.
async fn deployed_by(chain: &Chain, transaction: B256) -> Result<Option<Address>, ChainError> {
    let receipt = chain.receipt(transaction).await?;
    let last = receipt.as_ref().and_then(|receipt| receipt.logs().last());
    let own = last.filter(|log| log.address() == STYLUS_DEPLOYER);
    Ok(own
        .and_then(|log| ContractDeployed::decode_log_data(log.data()).ok())
        .map(|it| it.deployedContract))
}
