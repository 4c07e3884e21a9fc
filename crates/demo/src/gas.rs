//! What a round cost, read from the receipts of its blocks.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use alloy::primitives::Address;
use alloy::sol_types::SolInterface;
use anyhow::{Context, Result};
use fairtradex_protocol::abi::IFairTraDEX::IFairTraDEXCalls as Function;
use fairtradex_sdk::chain::MinedTransaction;
use fairtradex_sdk::exchange::Exchange;
use serde::Serialize;

/// A kind of transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Step {
    /// Approving the two tokens, which an account does once and no total includes.
    Approve,
    /// A client's deposit and prepayment.
    Register,
    /// A relayer's batch of commits, or of their envelopes.
    Commit,
    /// A batch of clients' signed reveals.
    Reveal,
    /// Checkpoints, closing, resolving, and paying the orders.
    Settle,
    /// A maker's commit, or its envelope.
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

/// Gas for each client, and in `maker_total` and `maker_envelope` for each maker.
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
    /// The part of `commit` that posts the client's envelope.
    pub envelope: u64,
    /// The part of `maker_total` that posts the maker's envelope.
    pub maker_envelope: u64,
}

/// What some blocks cost. The envelopes are counted in `steps` too.
#[derive(Default)]
pub(crate) struct Costs {
    pub steps: BTreeMap<Step, Usage>,
    pub envelopes: Usage,
    pub maker_envelopes: Usage,
}

impl Gas {
    pub(crate) fn average(costs: &Costs, clients: usize, makers: usize) -> Self {
        let share = |usage: &Usage, count: usize| usage.gas.checked_div(count as u64).unwrap_or(0);
        let each = |step, count| costs.steps.get(&step).map_or(0, |usage| share(usage, count));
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
            envelope: share(&costs.envelopes, clients),
            maker_envelope: share(&costs.maker_envelopes, makers),
        }
    }
}

impl Usage {
    fn add(&mut self, gas: u64, bytes: u64) {
        self.transactions += 1;
        self.gas += gas;
        self.bytes += bytes;
        self.max_gas = self.max_gas.max(gas);
        self.max_bytes = self.max_bytes.max(bytes);
    }
}

/// Sorts every transaction in `blocks` into its step. Envelopes that `relayer` did not post are makers'.
pub(crate) async fn measure(
    exchange: &Exchange,
    relayer: Address,
    blocks: RangeInclusive<u64>,
) -> Result<Costs> {
    let (chain, mut costs) = (exchange.chain(), Costs::default());
    for number in blocks {
        let transactions = chain.transactions(number).await?.context("a block is missing")?;
        for MinedTransaction { hash, from, to, input, .. } in transactions {
            let receipt = chain.receipt(hash).await?;
            let gas = receipt.context("a mined transaction has no receipt")?.gas_used;
            let bytes = input.len() as u64;
            let to_exchange = to == Some(exchange.deployment().address);
            let step = match to_exchange.then(|| Function::abi_decode(&input)).transpose()? {
                None => Step::Approve,
                Some(Function::registerAndPrepay(_)) => Step::Register,
                Some(Function::commitOrders(_)) => Step::Commit,
                Some(Function::postEnvelopes(_)) if from == relayer => {
                    costs.envelopes.add(gas, bytes);
                    Step::Commit
                }
                Some(Function::revealOrders(_)) => Step::Reveal,
                Some(Function::commitMarket(_)) => Step::MakerCommit,
                Some(Function::postEnvelopes(_)) => {
                    costs.maker_envelopes.add(gas, bytes);
                    Step::MakerCommit
                }
                Some(Function::revealMarket(_)) => Step::MakerReveal,
                Some(Function::settleMarkets(_)) => Step::MakerSettle,
                Some(_) => Step::Settle,
            };
            costs.steps.entry(step).or_default().add(gas, bytes);
        }
    }
    Ok(costs)
}
