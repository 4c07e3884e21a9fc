//! Finding out, without spending gas, whether the exchange would take a signed reveal.

use std::collections::HashMap;

use alloy::primitives::{B256, Bytes, Signature, U64, U256};
use alloy::sol_types::SolCall;
use fairtradex_protocol::abi::IFairTraDEX::{RevealSkipReason, revealMarketCall, revealOrderCall};
use fairtradex_protocol::abi::{Phase, Revert, SignedOrder};
use fairtradex_protocol::encoding::Domain;
use fairtradex_protocol::envelope::{SignedReveal, Subject};
use serde_json::json;

use crate::chain::ChainError;
use crate::exchange::{Exchange, View};

/// The exchange gives a contract account 200,000 gas to check a signature. The rest is what any call
/// costs before it runs.
const ERC1271_GAS: u64 = 200_000 + 21_000;
/// Calldata costs at most this much a byte.
const GAS_PER_BYTE: u64 = 16;

alloy::sol! {
    function isValidSignature(bytes32 hash, bytes signature) returns (bytes4);
}

/// The commits of the running round that can still be revealed.
pub struct Unrevealed {
    domain: Domain,
    round: u64,
    seals: HashMap<Subject, B256>,
}

impl Unrevealed {
    /// As of `view`, for the exchange in `domain`.
    pub fn of(domain: Domain, view: &View) -> Self {
        let mut seals = HashMap::new();
        let is_open = matches!(view.state.phase, Phase::Commit | Phase::Reveal);
        if let Some(round) = view.ledger.borrow_round(view.state.round).filter(|_| is_open) {
            let (orders, markets) = (round.order_commits.iter(), round.market_commits.iter());
            seals.extend(orders.map(|commit| (Subject::Order(commit.serial), commit.orderHash)));
            seals.extend(markets.map(|commit| (Subject::Market(commit.maker), commit.marketHash)));
            for order in &round.orders {
                seals.remove(&Subject::Order(order.serial));
            }
            for market in &round.markets {
                seals.remove(&Subject::Market(market.maker));
            }
        }
        Self { domain, round: view.state.round, seals }
    }

    /// No commits at all.
    pub(crate) fn none(domain: Domain) -> Self {
        Self { domain, round: 0, seals: HashMap::new() }
    }

    /// Whether `subject` is one of them.
    pub fn contains(&self, subject: Subject) -> bool {
        self.seals.contains_key(&subject)
    }

    /// Whether `reveal` is what one of them sealed.
    pub fn matches(&self, reveal: &SignedReveal) -> bool {
        let seal = match reveal {
            SignedReveal::Order(it) => self.domain.order_hash(self.round, it.owner, &it.order),
            SignedReveal::Market(it) => self.domain.market_hash(self.round, it.maker, &it.market),
        };
        self.seals.get(&reveal.subject()) == Some(&seal)
    }
}

/// Whether the owner's own key signed `reveal` for `round`, in the one form that the exchange takes: r, a
/// low s, and a v of 27 or 28.
pub fn has_plain_signature(domain: Domain, round: u64, reveal: &SignedReveal) -> bool {
    let (owner, digest, bytes) = match reveal {
        SignedReveal::Order(it) => {
            (it.owner, domain.order_reveal_digest(&it.message()), &it.signature)
        }
        SignedReveal::Market(it) => {
            (it.maker, domain.market_reveal_digest(&it.message(round)), &it.signature)
        }
    };
    Signature::from_raw(bytes).is_ok_and(|signature| {
        signature.normalized_s().as_bytes() == bytes[..]
            && signature.recover_address_from_prehash(&digest).is_ok_and(|signer| signer == owner)
    })
}

/// Whether the order's owner is a contract that accepts its signature through ERC-1271.
pub async fn has_contract_signature(
    exchange: &Exchange,
    order: &SignedOrder,
) -> Result<bool, ChainError> {
    let hash = exchange.deployment().domain().order_reveal_digest(&order.message());
    let data = isValidSignatureCall { hash, signature: order.signature.clone() }.abi_encode();
    let call = json!({
        "from": exchange.deployment().address, "to": order.owner,
        "gas": U64::from(ERC1271_GAS + GAS_PER_BYTE * data.len() as u64), "data": Bytes::from(data),
    });
    match exchange.chain().request::<Bytes>("eth_call", (call, "latest")).await {
        Ok(answer) => {
            let accepted = B256::right_padding_from(&isValidSignatureCall::SELECTOR);
            Ok(answer.starts_with(accepted.as_slice()))
        }
        // Nodes report a call that runs out of gas as a refusal.
        Err(ChainError::Reverted(_) | ChainError::Refused(_)) => Ok(false),
        Err(error) => Err(error),
    }
}

/// Why the exchange would skip a reveal that matches its commit and is well signed, if it would. Only
/// call this once the deadline has passed, since it shows the reveal to the node.
///
/// A batch says what it skipped only in its logs, which a simulated call does not return. So this
/// simulates the owner's own reveal, which reverts for the same reasons.
pub async fn simulate(
    exchange: &Exchange,
    reveal: &SignedReveal,
) -> Result<Option<RevealSkipReason>, ChainError> {
    let (owner, call) = match reveal {
        // A buy can always be paid from its escrow.
        SignedReveal::Order(it) if it.order.isBuy && is_price(it.order.limit) => return Ok(None),
        SignedReveal::Order(it) => {
            let call = revealOrderCall { order: it.order.clone(), newLeaf: U256::ZERO };
            (it.owner, exchange.call(call))
        }
        SignedReveal::Market(it) => {
            (it.maker, exchange.call(revealMarketCall { market: it.market.clone() }))
        }
    };
    let call = json!({"from": owner, "to": call.to, "data": call.data});
    let Err(error) = exchange.chain().request::<Bytes>("eth_call", (call, "latest")).await else {
        return Ok(None);
    };
    Ok(match error.revert().ok_or(error)? {
        // The refund comes after the pull, and in a batch one that fails becomes a credit.
        Revert::TransferFailed(failed) if failed.token == exchange.params().quote => None,
        Revert::TransferFailed(_) | Revert::ShortDeposit(_) => Some(RevealSkipReason::Unfunded),
        Revert::InvalidPrice(_) | Revert::CrossedMarket(_) | Revert::InvalidMarketSize(_) => {
            Some(RevealSkipReason::OutOfBounds)
        }
        _ => Some(RevealSkipReason::NoSuchCommit),
    })
}

/// Whether the exchange takes this many ticks as a limit.
fn is_price(ticks: u64) -> bool {
    fairtradex_auction::Limit::from_ticks(ticks).is_some()
}
