//! What a program brings to the SDK: a signer that holds no key, and a store that saves late.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use alloy::consensus::{SignableTransaction, TxEip1559};
use alloy::eips::eip2718::Encodable2718;
use alloy::network::TxSigner;
use alloy::primitives::{Address, B256, Bytes, ChainId, Signature};
use alloy::rpc::types::TransactionRequest;
use alloy::signers::local::PrivateKeySigner;
use alloy::signers::{self, Signer, SignerSync};
use anyhow::{Result, ensure};
use async_trait::async_trait;
use fairtradex::chain::{Chain, ChainError, SendingWallet};
use fairtradex::storage::{Change, MemoryStorage, Storage};
use fairtradex_harness::clocked::ClockedFixture;
use tokio::sync::{mpsc, oneshot};

/// Asks another task for each signature, as a program asks a device or a KMS.
#[derive(Clone)]
pub struct RemoteSigner {
    pub account: Address,
    pub signatures: Arc<AtomicUsize>,
    pub declines: Arc<AtomicBool>,
    /// Set it, and the next request is never answered. That request clears it.
    pub ignores_next: Arc<AtomicBool>,
    requests: mpsc::UnboundedSender<(B256, oneshot::Sender<Signature>)>,
    chain: Chain,
}

impl RemoteSigner {
    pub async fn funded(fixture: &ClockedFixture) -> Self {
        let signer = Self::start(fixture.exchange.chain());
        let deployer = fixture.local.account(0).unwrap();
        fairtradex::deploy::fund(&deployer, fixture.exchange.deployment(), signer.account)
            .await
            .unwrap();
        signer
    }

    pub fn start(chain: &Chain) -> Self {
        let key = PrivateKeySigner::random();
        let (requests, mut inbox) = mpsc::unbounded_channel();
        let (signatures, declines, ignores_next) = Default::default();
        let signer = Self {
            account: key.address(),
            signatures,
            declines,
            ignores_next,
            requests,
            chain: chain.clone(),
        };
        tokio::spawn(async move {
            while let Some((hash, reply)) = inbox.recv().await {
                reply.send(key.sign_hash_sync(&hash).unwrap()).unwrap();
            }
        });
        signer
    }
}

#[async_trait]
impl Signer for RemoteSigner {
    async fn sign_hash(&self, hash: &B256) -> signers::Result<Signature> {
        if self.declines.load(SeqCst) {
            return Err(signers::Error::other("the user declined"));
        }
        if self.ignores_next.swap(false, SeqCst) {
            return std::future::pending().await;
        }
        let (reply, signature) = oneshot::channel();
        self.requests.send((*hash, reply)).unwrap();
        self.signatures.fetch_add(1, SeqCst);
        Ok(signature.await.unwrap())
    }

    fn address(&self) -> Address {
        self.account
    }

    fn chain_id(&self) -> Option<ChainId> {
        None
    }

    fn set_chain_id(&mut self, _: Option<ChainId>) {}
}

#[async_trait]
impl TxSigner<Signature> for RemoteSigner {
    fn address(&self) -> Address {
        self.account
    }

    async fn sign_transaction(
        &self,
        transaction: &mut dyn SignableTransaction<Signature>,
    ) -> signers::Result<Signature> {
        self.sign_hash(&transaction.signature_hash()).await
    }
}

#[async_trait]
impl SendingWallet for RemoteSigner {
    async fn send_transaction(&self, request: TransactionRequest) -> Result<B256, ChainError> {
        assert_eq!(request.from, Some(self.account));
        let transaction: TxEip1559 = request.build_1559().unwrap();
        let signature = self.sign_hash(&transaction.signature_hash()).await;
        let signature = signature.map_err(|error| ChainError::Unsigned(error.to_string()))?;
        let raw = Bytes::from(transaction.into_signed(signature).encoded_2718());
        self.chain.request("eth_sendRawTransaction", [raw]).await
    }
}

/// Takes every write, and can fail to make it last, as a browser's database can.
#[derive(Default)]
pub struct LateStorage {
    memory: MemoryStorage,
    pub is_full: AtomicBool,
}

#[async_trait]
impl Storage for LateStorage {
    fn read(&self, key: &str, max_bytes: u64) -> Result<Option<Vec<u8>>> {
        self.memory.read(key, max_bytes)
    }

    fn write(&self, key: &str, value: &[u8]) -> Result<()> {
        self.memory.write(key, value)
    }

    fn update(&self, key: &str, change: Change<'_>) -> Result<()> {
        self.memory.update(key, change)
    }

    fn keys(&self, folder: &str) -> Result<Vec<String>> {
        self.memory.keys(folder)
    }

    async fn flush(&self) -> Result<()> {
        ensure!(!self.is_full.load(SeqCst), "the quota is used up");
        Ok(())
    }
}
