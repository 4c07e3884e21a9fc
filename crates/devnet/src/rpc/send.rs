//! Sending transactions, signed by the client or by the node.

use alloy::consensus::transaction::{Recovered, SignerRecoverable};
use alloy::consensus::{SignableTransaction, TxEnvelope};
use alloy::eips::{BlockId, Decodable2718};
use alloy::primitives::{B256, Bytes, Signature, TxKind, U256};
use alloy::rpc::types::TransactionRequest;
use alloy::signers::SignerSync;

use super::node::Node;
use crate::accounts::accounts;
use crate::chain::Chain;
use crate::error::{Error, Result};
use crate::vm::MAX_GAS;

/// The tip that the node suggests: Anvil's.
pub const TIP: u128 = 1_000_000_000;

pub fn gas_price(chain: &Chain) -> u128 {
    u128::from(chain.base_fee) + TIP
}

pub fn raw(node: &Node, bytes: &Bytes) -> Result<B256> {
    let tx = TxEnvelope::decode_2718_exact(bytes)
        .map_err(|error| Error::InvalidParams(format!("cannot decode the transaction: {error}")))?;
    let tx = tx.try_into_recovered().map_err(|_| Error::Rejected("invalid sender".into()))?;
    node.write().chain.submit(tx)
}

/// Completes and sends a transaction from a funded or impersonated account.
pub fn unsigned(node: &Node, request: TransactionRequest) -> Result<B256> {
    let mut node = node.write();
    let from = request.from.unwrap_or(accounts()[0].address());
    let key = accounts().iter().find(|key| key.address() == from);
    if key.is_none() && !node.impersonate_all && !node.impersonated.contains(&from) {
        let cure = "sign the transaction, or call anvil_impersonateAccount";
        return Err(Error::InvalidParams(format!("unknown account {from}: {cure}")));
    }

    let tx = complete(&node.chain, request.from(from)).build_typed_tx().map_err(|_| {
        Error::InvalidParams("the transaction's fields contradict each other".into())
    })?;
    let signature = key.and_then(|key| key.sign_hash_sync(&tx.signature_hash()).ok());
    // A stand-in names the sender, so that two senders' transactions never share a hash.
    let signature = signature.unwrap_or(Signature::new(from.into_word().into(), U256::ONE, false));
    node.chain.submit(Recovered::new_unchecked(tx.into_signed(signature).into(), from))
}

fn complete(chain: &Chain, mut request: TransactionRequest) -> TransactionRequest {
    if request.gas.is_none() {
        // As on Anvil, a transaction that will fail is still sent.
        let estimate = chain.estimate_gas(request.clone(), BlockId::pending(), Default::default());
        request.gas = Some(estimate.unwrap_or(MAX_GAS));
    }
    request.to.get_or_insert(TxKind::Create);
    request.chain_id.get_or_insert(chain.id);
    request.nonce.get_or_insert(chain.pending_nonce(request.from.unwrap_or_default()));
    if matches!(request.transaction_type, Some(0 | 1)) {
        request.gas_price.get_or_insert(gas_price(chain));
    }
    if request.gas_price.is_none() {
        let tip = TIP.min(request.max_fee_per_gas.unwrap_or(TIP));
        let tip = *request.max_priority_fee_per_gas.get_or_insert(tip);
        request.max_fee_per_gas.get_or_insert(tip.saturating_add(2 * u128::from(chain.base_fee)));
    }
    request
}
