//! What the SDK needs of a signer.

use alloy::network::TxSigner;
use alloy::primitives::{B256, Signature};
use alloy::rpc::types::TransactionRequest;
use alloy::signers::Signer;
use alloy::sol_types::{Eip712Domain, SolStruct};
use async_trait::async_trait;
use fairtradex_protocol::text::printable;
use serde_json::Value;

use super::error::ChainError;
use crate::platform::ThreadSafe;

/// A wallet that signs and sends a transaction in one step, like `eth_sendTransaction` in a browser.
#[cfg_attr(target_family = "wasm", async_trait(?Send))]
#[cfg_attr(not(target_family = "wasm"), async_trait)]
pub trait SendingWallet: ThreadSafe {
    /// Sends `request`, keeping its nonce, and returns the transaction's hash.
    ///
    /// # Errors
    /// [`ChainError::Unsigned`] only if it is certain that nothing was sent, as when the user declines.
    /// If that is not known, [`ChainError::Unreachable`].
    async fn send_transaction(&self, request: TransactionRequest) -> Result<B256, ChainError>;
}

pub(super) trait MessageSigner: Signer + ThreadSafe {}
impl<S: Signer + ThreadSafe> MessageSigner for S {}

pub(super) trait TransactionSigner: TxSigner<Signature> + ThreadSafe {}
impl<S: TxSigner<Signature> + ThreadSafe> TransactionSigner for S {}

/// Gives the signer the whole message, which hardware and browser wallets show to their user.
#[cfg(any(feature = "eip712", target_family = "wasm"))]
pub(super) async fn sign_typed_data<T: SolStruct + Sync>(
    signer: &dyn MessageSigner,
    _message: &T,
    fields: Value,
    domain: Eip712Domain,
) -> alloy::signers::Result<Signature> {
    use alloy_dyn_abi::{Resolver, TypedData};

    let (resolver, primary_type) = (Resolver::from_struct::<T>(), T::NAME.into());
    signer
        .sign_dynamic_typed_data(&TypedData { domain, resolver, primary_type, message: fields })
        .await
}

/// Gives the signer the message's hash, which is enough for a private key or a KMS.
#[cfg(not(any(feature = "eip712", target_family = "wasm")))]
pub(super) async fn sign_typed_data<T: SolStruct + Sync>(
    signer: &dyn MessageSigner,
    message: &T,
    _fields: Value,
    domain: Eip712Domain,
) -> alloy::signers::Result<Signature> {
    signer.sign_hash(&message.eip712_signing_hash(&domain)).await.map_err(|error| {
        if !error.is_unsupported() {
            return error;
        }
        alloy::signers::Error::other(
            "it signs no bare hash; build fairtradex-sdk with its eip712 feature",
        )
    })
}

pub(super) fn unsigned(error: alloy::signers::Error) -> ChainError {
    ChainError::Unsigned(printable(&error.to_string(), 300))
}
