//! Sending signed reveals and envelopes in as few transactions as Arbitrum's limits allow.

use alloy::primitives::B256;
use alloy::rpc::types::TransactionReceipt;
use alloy::sol_types::{SolEventInterface, SolValue};
use anyhow::{Context, Result, bail, ensure};
use fairtradex_protocol::abi::IFairTraDEX::{
    RevealSkipReason, postEnvelopesCall, revealMarketsCall, revealOrdersCall,
};
use fairtradex_protocol::abi::{Event, Phase, Revert, SignedMarket, SignedOrder};
use fairtradex_protocol::envelope::{ENVELOPE_BYTES, Envelope};

use crate::chain::{Call, ChainError, MAX_GAS, MAX_TRANSACTION_BYTES, Sender};
use crate::error::Error;
use crate::exchange::{Exchange, LEAF_GAS};
use crate::version::Version;

/// What a transaction has for its entries. The rest covers its signature and fees, and the first 100
/// bytes of the call.
const ENTRY_BYTES: usize = MAX_TRANSACTION_BYTES - 300;

/// More than any one entry can cost: the allowances of its signature, its pull and its refund, and its own work.
const DEAREST_ENTRY_GAS: u64 = 1_000_000;

/// What became of some signed reveals.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Submission {
    /// The transactions that carried them.
    pub transactions: Vec<B256>,
    /// The entries that took no effect, by their place in the list given, each with the reason.
    pub skipped: Vec<(usize, RevealSkipReason)>,
}

impl Submission {
    /// The transaction that carried a single entry, unless that was skipped.
    pub(crate) fn of_one(self) -> Result<B256> {
        if let Some((_, reason)) = self.skipped.first() {
            bail!("the exchange skipped the signed reveal ({reason:?})");
        }
        self.transactions.last().copied().context("no signed reveal was sent")
    }
}

/// Whether an owner's own reveal, without a renewal, failed where a signed one would not. The quote token
/// moves in it only as the refund, which a signed reveal credits if the token is paused or blocks the owner.
pub(crate) fn only_refund_failed(exchange: &Exchange, error: &ChainError) -> bool {
    let quote = exchange.deployment().quote.address;
    exchange.version() >= Version::V2
        && matches!(error.revert(), Some(Revert::TransferFailed(failed)) if failed.token == quote)
}

/// Submits other people's signed reveals, and posts envelopes, from one account.
#[derive(Clone)]
pub struct BatchSender {
    exchange: Exchange,
    sender: Sender,
}

impl BatchSender {
    /// The most envelopes that fit in one Arbitrum transaction.
    pub const MAX_ENVELOPES: usize = ENTRY_BYTES / ENVELOPE_BYTES;

    /// Sends as `sender`, which also gets the reveals' fees.
    ///
    /// # Errors
    /// On version 1.
    pub fn new(exchange: Exchange, sender: Sender) -> Result<Self> {
        exchange.check_signed_reveals().map(|()| Self { exchange, sender })
    }

    /// Reveals `orders` in `round`, in the order given, whatever their fees.
    ///
    /// An owner can make its entry cost more on the chain than in simulation, which reverts its batch.
    /// That batch and the rest are then sent in batches that have gas for the worst that each entry can do.
    ///
    /// # Errors
    /// If the chain does not show that round in its reveal phase; the node is then shown no order. After
    /// any other error some may be revealed, and sending them again only has those skipped.
    pub async fn reveal_orders(&self, round: u64, orders: &[SignedOrder]) -> Result<Submission> {
        let call = |reveals| self.exchange.call(revealOrdersCall { round, reveals });
        self.reveal(round, orders, call).await.context("could not reveal the signed orders")
    }

    /// Reveals `markets` in `round`, as [`reveal_orders`](Self::reveal_orders) does orders.
    pub async fn reveal_markets(&self, round: u64, markets: &[SignedMarket]) -> Result<Submission> {
        let call = |reveals| self.exchange.call(revealMarketsCall { round, reveals });
        self.reveal(round, markets, call).await.context("could not reveal the signed markets")
    }

    /// Posts `envelopes` in `round`, and returns the transactions. The account may post one for each of
    /// the round's commits that names it as the relayer or the maker.
    pub async fn post_envelopes(&self, round: u64, envelopes: &[Envelope]) -> Result<Vec<B256>> {
        let mut transactions = Vec::new();
        for batch in envelopes.chunks(Self::MAX_ENVELOPES) {
            let envelopes = batch.iter().flat_map(|envelope| envelope.0).collect();
            let sent = self.sender.send(self.exchange.call(postEnvelopesCall { round, envelopes }));
            transactions.push(sent.await.context("could not post envelopes")?.transaction_hash);
        }
        Ok(transactions)
    }

    async fn reveal<T: SolValue + Clone>(
        &self,
        round: u64,
        entries: &[T],
        call: impl Fn(Vec<T>) -> Call,
    ) -> Result<Submission> {
        let (mut submission, mut done) = (Submission::default(), 0);
        if entries.is_empty() {
            return Ok(submission);
        }
        let view = self.exchange.sync().await?;
        ensure!(
            (view.state.round, view.state.phase) == (round, Phase::Reveal),
            Error::NotRevealing { round, state: view.to_string() }
        );
        let gas_limit = MAX_GAS.min(view.head.gas_limit).saturating_sub(LEAF_GAS);
        drop(view);

        let mut trusts_estimates = true;
        while done < entries.len() {
            let rest = &entries[done..];
            let first = |count: usize| Call { extra_gas: LEAF_GAS, ..call(rest[..count].to_vec()) };
            let most = fitting_bytes(rest);
            ensure!(most > 0, "the signature of entry {done} is too long for a transaction");
            let (count, reserve) = if trusts_estimates {
                (self.fitting_gas(most, gas_limit, first).await?, 0)
            } else {
                let count = (gas_limit / DEAREST_ENTRY_GAS).clamp(1, most as u64);
                (count as usize, count * DEAREST_ENTRY_GAS)
            };
            let batch = Call { extra_gas: LEAF_GAS + reserve, ..first(count) };
            let receipt = match self.sender.send_repeatable(batch).await {
                Err(ChainError::Failed(_)) if trusts_estimates => {
                    trusts_estimates = false;
                    continue;
                }
                sent => sent?,
            };
            let closed = self.record(&receipt, done, &mut submission);
            done += count;
            if closed {
                let unmatched =
                    (done..entries.len()).map(|at| (at, RevealSkipReason::NoSuchCommit));
                submission.skipped.extend(unmatched);
                break;
            }
        }
        Ok(submission)
    }

    /// The largest count up to `most` for which `call` needs at most `gas_limit`. At least one, so that
    /// a failure of any other kind shows when that one is sent.
    async fn fitting_gas(
        &self,
        most: usize,
        gas_limit: u64,
        call: impl Fn(usize) -> Call,
    ) -> Result<usize, ChainError> {
        let (mut fits, mut too_many, mut count) = (1, most + 1, most);
        while count > fits {
            match self.exchange.chain().estimate(self.sender.address(), &call(count)).await {
                Ok(gas) if gas <= gas_limit => fits = count,
                Err(error) if !error.may_be_out_of_gas() => return Err(error),
                _ => too_many = count,
            }
            count = fits.midpoint(too_many);
        }
        Ok(fits)
    }

    /// Notes a batch that began with entry `first`, and returns whether it closed the round. The exchange
    /// logs each entry once, as revealed or as skipped.
    fn record(&self, receipt: &TransactionReceipt, first: usize, into: &mut Submission) -> bool {
        into.transactions.push(receipt.transaction_hash);
        let address = self.exchange.deployment().address;
        let logs = receipt.logs().iter().filter(|log| log.address() == address);
        let (mut entry, mut closed) = (first, false);
        for event in logs.filter_map(|log| Event::decode_log(&log.inner).ok()) {
            let skipped = match event.data {
                Event::OrderRevealed(_) | Event::MarketRevealed(_) => None,
                Event::OrderRevealSkipped(event) => Some(event.reason),
                Event::MarketRevealSkipped(event) => Some(event.reason),
                other => {
                    closed |= matches!(other, Event::RoundClosed(_));
                    continue;
                }
            };
            into.skipped.extend(skipped.map(|reason| (entry, reason)));
            entry += 1;
        }
        closed
    }
}

/// How many of `entries`, from the first, one transaction has bytes for.
fn fitting_bytes<T: SolValue>(entries: &[T]) -> usize {
    let mut bytes = 0;
    let fits = |entry: &&T| {
        bytes += entry.abi_encode().len();
        bytes <= ENTRY_BYTES
    };
    entries.iter().take_while(fits).count()
}

#[cfg(test)]
mod tests {
    use alloy::sol_types::SolCall;

    use super::*;

    #[test]
    fn a_full_batch_leaves_room_for_the_rest_of_its_transaction_and_for_no_other_entry() {
        let entry = |bytes| SignedOrder { signature: vec![1; bytes].into(), ..Default::default() };
        for signature_bytes in [65, 1_000] {
            let entries = vec![entry(signature_bytes); 300];
            let size = |count: usize| {
                revealOrdersCall { round: 1, reveals: entries[..count].to_vec() }.abi_encode().len()
            };
            let count = fitting_bytes(&entries);
            assert!(size(count) + 200 <= MAX_TRANSACTION_BYTES);
            assert!(size(count + 1) + 200 > MAX_TRANSACTION_BYTES);
        }
        assert_eq!(fitting_bytes(&[entry(MAX_TRANSACTION_BYTES)]), 0);
    }
}
