//! One account of the wallet that is connected to the page.

use alloy::primitives::{Address, B256, ChainId, Signature};
use alloy::rpc::types::TransactionRequest;
use alloy::signers::{self, Signer, UnsupportedSignerOperation};
use alloy_dyn_abi::TypedData;
use async_trait::async_trait;
use fairtradex_sdk::chain::{ChainError, SendingWallet};
use fairtradex_sdk::protocol::text::printable;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::host::{Host, message_of};

const MAX_REASON_CHARS: usize = 300;

pub struct BrowserWallet {
    pub host: Host,
    pub address: Address,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum WalletAnswer {
    /// A signature, or a transaction's hash.
    Done(String),
    /// Nothing was signed, for this reason.
    Refused(String),
    /// The wallet failed, and may have sent a transaction first.
    Failed(String),
}

impl BrowserWallet {
    async fn ask(&self, request: Value) -> WalletAnswer {
        match self.host.ask_wallet(&request.to_string()).await {
            Ok(answer) => serde_json::from_str(&answer.as_string().unwrap_or_default())
                .unwrap_or_else(|_| WalletAnswer::Failed("its answer is unreadable".to_owned())),
            Err(thrown) => WalletAnswer::Failed(message_of(&thrown)),
        }
    }
}

#[async_trait(?Send)]
impl Signer for BrowserWallet {
    async fn sign_hash(&self, _hash: &B256) -> signers::Result<Signature> {
        Err(signers::Error::UnsupportedOperation(UnsupportedSignerOperation::SignHash))
    }

    async fn sign_dynamic_typed_data(&self, data: &TypedData) -> signers::Result<Signature> {
        match self.ask(json!({ "kind": "signature", "from": self.address, "data": data })).await {
            WalletAnswer::Done(signature) => Ok(signature.parse()?),
            WalletAnswer::Refused(reason) | WalletAnswer::Failed(reason) => {
                Err(signers::Error::other(reason))
            }
        }
    }

    fn address(&self) -> Address {
        self.address
    }

    fn chain_id(&self) -> Option<ChainId> {
        None
    }

    fn set_chain_id(&mut self, _chain_id: Option<ChainId>) {}
}

#[async_trait(?Send)]
impl SendingWallet for BrowserWallet {
    async fn send_transaction(&self, request: TransactionRequest) -> Result<B256, ChainError> {
        let in_doubt = |cause: &str| ChainError::Unreachable {
            host: "your wallet".to_owned(),
            cause: printable(cause, MAX_REASON_CHARS),
        };
        match self
            .ask(json!({ "kind": "transaction", "from": self.address, "data": request }))
            .await
        {
            WalletAnswer::Done(hash) => hash.parse().map_err(|_| in_doubt("it gave no hash")),
            WalletAnswer::Refused(reason) => {
                Err(ChainError::Unsigned(printable(&reason, MAX_REASON_CHARS)))
            }
            WalletAnswer::Failed(cause) => Err(in_doubt(&cause)),
        }
    }
}
