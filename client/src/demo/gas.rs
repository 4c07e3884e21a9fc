//! What a round cost, read from the receipts of its blocks.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use alloy::primitives::{Address, B256, Bytes, U64};
use alloy::sol_types::SolInterface;
use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use crate::abi::IFairTraDEX::IFairTraDEXCalls as Function;
use crate::exchange::Exchange;

/// A kind of transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Step {
    /// Approving the two tokens, which an account does once and no total includes.
    Approve,
    /// A client's deposit.
    Register,
    /// A relayer's batch.
    Commit,
    /// A client's reveal.
    Reveal,
    /// Checkpoints, closing, resolving, and paying the orders.
    Settle,
    /// A maker's commit.
    MakerCommit,
    /// A maker's reveal.
    MakerReveal,
    /// Paying the markets.
    MakerSettle,
}

/// All the transactions of one step.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Usage {
    /// How many there were.
    pub transactions: u64,
    /// Their gas.
    pub gas: u64,
    /// Their calldata.
    pub bytes: u64,
    /// The most gas that one used.
    pub max_gas: u64,
    /// The most calldata that one had.
    pub max_bytes: u64,
}

/// Gas for each client, and in `maker_total` for each maker.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Gas {
    pub register: u64,
    pub commit: u64,
    pub reveal: u64,
    pub settle: u64,
    pub client_total: u64,
    pub maker_total: u64,
}

#[derive(Deserialize)]
struct Block {
    transactions: Vec<Transaction>,
}

#[derive(Deserialize)]
struct Transaction {
    hash: B256,
    to: Option<Address>,
    input: Bytes,
}

impl Gas {
    pub(super) fn average(steps: &BTreeMap<Step, Usage>, clients: usize, makers: usize) -> Self {
        let each = |step, count: usize| {
            steps.get(&step).and_then(|usage| usage.gas.checked_div(count as u64)).unwrap_or(0)
        };
        let [register, commit, reveal, settle] =
            [Step::Register, Step::Commit, Step::Reveal, Step::Settle]
                .map(|step| each(step, clients));
        let maker_steps = [Step::MakerCommit, Step::MakerReveal, Step::MakerSettle];
        Self {
            register,
            commit,
            reveal,
            settle,
            client_total: register + commit + reveal + settle,
            maker_total: maker_steps.map(|step| each(step, makers)).iter().sum(),
        }
    }
}

/// Sorts every transaction in `blocks` into its step.
pub(super) async fn measure(
    exchange: &Exchange,
    blocks: RangeInclusive<u64>,
) -> Result<BTreeMap<Step, Usage>> {
    let (chain, mut steps) = (exchange.chain(), BTreeMap::<_, Usage>::new());
    for number in blocks {
        let block: Block = chain.request("eth_getBlockByNumber", (U64::from(number), true)).await?;
        for Transaction { hash, to, input } in block.transactions {
            let gas =
                chain.receipt(hash).await?.context("a mined transaction has no receipt")?.gas_used;
            let step = if to == Some(exchange.deployment().address) {
                step_of(&input)?
            } else {
                Step::Approve
            };
            let (usage, bytes) = (steps.entry(step).or_default(), input.len() as u64);
            usage.transactions += 1;
            usage.gas += gas;
            usage.bytes += bytes;
            usage.max_gas = usage.max_gas.max(gas);
            usage.max_bytes = usage.max_bytes.max(bytes);
        }
    }
    Ok(steps)
}

fn step_of(input: &[u8]) -> Result<Step> {
    Ok(match Function::abi_decode(input)? {
        Function::register(_) => Step::Register,
        Function::commitOrders(_) => Step::Commit,
        Function::revealOrder(_) => Step::Reveal,
        Function::commitMarket(_) => Step::MakerCommit,
        Function::revealMarket(_) => Step::MakerReveal,
        Function::settleMarkets(_) => Step::MakerSettle,
        _ => Step::Settle,
    })
}
