//! Getting one account's transactions mined.

use std::sync::Arc;
use std::time::Duration;

use alloy::consensus::{SignableTransaction, TxEip1559};
use alloy::eips::BlockNumberOrTag::{Latest, Pending};
use alloy::eips::eip2718::Encodable2718;
use alloy::network::TxSigner;
use alloy::primitives::{Address, B256, Bytes, Signature};
use alloy::rpc::types::{TransactionReceipt, TransactionRequest};
use alloy::signers::Signer;
use alloy::signers::local::PrivateKeySigner;
use alloy::sol_types::{Eip712Domain, SolStruct};
use serde_json::{Value, json};

use super::call::{Call, MAX_GAS};
use super::connection::{Chain, lacks_funds};
use super::error::ChainError;
use super::signer::{self, MessageSigner, SendingWallet, TransactionSigner};
use crate::platform::ThreadSafe;

/// Added to every estimate: a Stylus program that was warm when estimated costs this much more cold.
const GAS_MARGIN: u64 = 50_000;
/// How long a transaction may be pending before its fee is raised, or another takes its nonce.
const BUMP_AFTER: Duration = Duration::from_secs(4);
/// How long to keep bumping.
const GIVE_UP_AFTER: Duration = Duration::from_secs(120);
/// How long a receipt may trail the nonce, as it does behind a load balancer.
const RECEIPT_LAG: Duration = Duration::from_secs(2);
/// Bumps stop at this multiple of the gas price that the node quotes.
const MAX_FEE_MULTIPLE: u128 = 20;

/// An account that signs and sends. Clones share it, and send one at a time.
#[derive(Clone)]
pub struct Sender {
    chain: Chain,
    messages: Arc<dyn MessageSigner>,
    transactions: Transactions,
    turn: Arc<tokio::sync::Mutex<()>>,
}

/// Who puts an account's transactions on the chain.
#[derive(Clone)]
enum Transactions {
    /// This signs them, and we send them.
    Signed(Arc<dyn TransactionSigner>),
    /// This signs and sends them.
    Sent(Arc<dyn SendingWallet>),
}

impl Sender {
    /// Sends on `chain` with a private key.
    pub fn new(chain: Chain, signer: PrivateKeySigner) -> Self {
        Self::with_signer(chain, signer)
    }

    /// Sends on `chain` with any of alloy's signers, such as a hardware wallet or a KMS key. It is asked
    /// once for each transaction, and again for each raise of its fee.
    pub fn with_signer<S>(chain: Chain, signer: S) -> Self
    where
        S: Signer + TxSigner<Signature> + ThreadSafe + 'static,
    {
        let signer = Arc::new(signer);
        Self {
            chain,
            messages: signer.clone(),
            transactions: Transactions::Signed(signer),
            turn: Arc::default(),
        }
    }

    /// Sends on `chain` through a wallet that never hands out a signed transaction, as a browser's does
    /// not. Raising the fee of a slow transaction is then left to that wallet.
    pub fn with_wallet(chain: Chain, wallet: impl Signer + SendingWallet + 'static) -> Self {
        let wallet = Arc::new(wallet);
        Self {
            chain,
            messages: wallet.clone(),
            transactions: Transactions::Sent(wallet),
            turn: Arc::default(),
        }
    }

    /// The account's address.
    pub fn address(&self) -> Address {
        self.messages.address()
    }

    /// The chain that it sends on.
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    /// Simulates `call`, sends it, and raises its fee until it is mined. Every version has the same
    /// nonce, so at most one takes effect however many replies are lost. A transaction of this account
    /// that has been stuck for some seconds is replaced.
    ///
    /// # Errors
    /// After `Unreachable`, `Displaced` or `Stuck` the call may still take effect: read the chain
    /// before repeating one that is not safe to repeat.
    pub async fn send(&self, call: Call) -> Result<TransactionReceipt, ChainError> {
        let _turn = self.turn.lock().await;
        for _ in 0..5 {
            let transaction = self.prepare(&call).await?;
            let receipt = match &self.transactions {
                Transactions::Signed(signer) => self.land(&**signer, transaction).await?,
                Transactions::Sent(wallet) => {
                    Some(self.send_through(&**wallet, transaction).await?)
                }
            };
            match receipt {
                Some(receipt) if receipt.status() => return Ok(receipt),
                Some(receipt) => {
                    let reason = self.chain.estimate(self.address(), &call).await.err();
                    let reverted = reason.filter(|e| matches!(e, ChainError::Reverted(_)));
                    return Err(reverted.unwrap_or(ChainError::Failed(receipt.transaction_hash)));
                }
                None => self.chain.clock().sleep(Duration::from_millis(200)).await,
            }
        }
        Err(ChainError::Displaced(self.address()))
    }

    async fn prepare(&self, call: &Call) -> Result<TxEip1559, ChainError> {
        let nonce = self.free_nonce().await?;
        let estimate = self.chain.estimate(self.address(), call).await?;
        let (head, price) = tokio::try_join!(self.chain.head(), self.chain.gas_price())?;
        let wanted = estimate.saturating_add(estimate / 5 + GAS_MARGIN + call.extra_gas);
        let tip = price.saturating_sub(head.base_fee_per_gas);
        Ok(TxEip1559 {
            chain_id: self.chain.id(),
            nonce,
            gas_limit: wanted.min(MAX_GAS.min(head.gas_limit)).max(estimate),
            max_fee_per_gas: head.base_fee_per_gas.saturating_mul(2).saturating_add(tip),
            max_priority_fee_per_gas: tip,
            to: call.to.into(),
            value: call.value,
            input: call.data.clone(),
            ..TxEip1559::default()
        })
    }

    /// The first nonce that is not mined, after some seconds of waiting for any pending transactions.
    async fn free_nonce(&self) -> Result<u64, ChainError> {
        let started = self.chain.clock().now();
        loop {
            let pending = self.chain.nonce(self.address(), Pending).await?;
            let mined = self.chain.nonce(self.address(), Latest).await?;
            if pending <= mined || self.chain.clock().since(started) > 4 * BUMP_AFTER {
                return Ok(mined);
            }
            self.chain.clock().sleep(Duration::from_millis(250)).await;
        }
    }

    async fn send_through(
        &self,
        wallet: &dyn SendingWallet,
        transaction: TxEip1559,
    ) -> Result<TransactionReceipt, ChainError> {
        let nonce = transaction.nonce;
        let request = TransactionRequest { from: Some(self.address()), ..transaction.into() };
        let hash = wallet.send_transaction(request).await?;
        let started = self.chain.clock().now();
        while self.chain.clock().since(started) <= GIVE_UP_AFTER {
            let nonce_is_used = self.chain.nonce(self.address(), Latest).await? > nonce;
            match self.await_receipt(&[hash], RECEIPT_LAG).await? {
                Some(receipt) => return Ok(receipt),
                // The wallet's user may have sped it up, which gives it another hash.
                None if nonce_is_used => return Err(ChainError::Displaced(self.address())),
                None => {}
            }
        }
        Err(ChainError::Stuck(hash))
    }

    /// The receipt of `transaction` or of a copy with a higher fee, or none if its nonce was taken before
    /// it was sent.
    async fn land(
        &self,
        signer: &dyn TransactionSigner,
        mut transaction: TxEip1559,
    ) -> Result<Option<TransactionReceipt>, ChainError> {
        let (mut hash, mut raw) = sign(signer, transaction.clone()).await?;
        let started = self.chain.clock().now();
        // Every version that the node may have.
        let mut sent: Vec<B256> = Vec::new();
        let mut may_raise_fee = true;
        loop {
            let params = json!([raw]);
            let answer =
                self.chain.transport.request::<B256>("eth_sendRawTransaction", &params).await;
            let (maybe_sent, wait, bump) = match answer {
                Ok(_) => (true, BUMP_AFTER, true),
                Err(ChainError::Unreachable { .. }) => (true, Duration::from_millis(300), false),
                Err(ChainError::Refused(why)) if is_duplicate(&why) => (true, BUMP_AFTER, true),
                Err(ChainError::Refused(why)) if is_underpriced(&why) => {
                    (false, Duration::from_millis(300), true)
                }
                // An earlier version may be pending or mined, so only the chain can tell.
                Err(_) if !sent.is_empty() => (false, BUMP_AFTER, false),
                // A gateway that tries again by itself says this of our own transaction.
                Err(ChainError::Refused(why)) if why.contains("nonce too") => {
                    return self.await_receipt(&[hash], RECEIPT_LAG).await;
                }
                Err(ChainError::Refused(why)) if lacks_funds(&why) => {
                    return Err(ChainError::NoGasMoney(self.address()));
                }
                Err(error) => return Err(error),
            };
            if maybe_sent && !sent.contains(&hash) {
                sent.push(hash);
            }

            if let Some(receipt) = self.await_receipt(&sent, wait).await? {
                return Ok(Some(receipt));
            }
            if self.chain.nonce(self.address(), Latest).await? > transaction.nonce {
                return match self.await_receipt(&sent, RECEIPT_LAG).await? {
                    None if !sent.is_empty() => Err(ChainError::Displaced(self.address())),
                    receipt => Ok(receipt),
                };
            }
            if self.chain.clock().since(started) > GIVE_UP_AFTER {
                return Err(ChainError::Stuck(hash));
            }
            if bump && may_raise_fee && raise_fee(&mut transaction, self.chain.gas_price().await?) {
                match sign(signer, transaction.clone()).await {
                    Ok(signed) => (hash, raw) = signed,
                    Err(error) if sent.is_empty() => return Err(error),
                    // An earlier version may still be mined, so it is waited for.
                    Err(_) => may_raise_fee = false,
                }
            }
        }
    }

    async fn await_receipt(
        &self,
        hashes: &[B256],
        timeout: Duration,
    ) -> Result<Option<TransactionReceipt>, ChainError> {
        let started = self.chain.clock().now();
        let mut pause = Duration::from_millis(5);
        while self.chain.clock().since(started) < timeout {
            for &hash in hashes {
                if let Some(receipt) = self.chain.receipt(hash).await? {
                    return Ok(Some(receipt));
                }
            }
            self.chain.clock().sleep(pause).await;
            pause = (2 * pause).min(Duration::from_millis(500));
        }
        Ok(None)
    }

    /// The account's EIP-712 signature of `message`. `fields` is the same message as JSON.
    pub(crate) async fn sign_typed_data<T: SolStruct + Sync>(
        &self,
        message: &T,
        fields: Value,
        domain: Eip712Domain,
    ) -> Result<Signature, ChainError> {
        let signed = signer::sign_typed_data(&*self.messages, message, fields, domain).await;
        signed.map(|signature| signature.normalized_s()).map_err(signer::unsigned)
    }
}

/// The hash and the bytes of the signed transaction.
async fn sign(
    signer: &dyn TransactionSigner,
    mut transaction: TxEip1559,
) -> Result<(B256, Bytes), ChainError> {
    let signature = signer.sign_transaction(&mut transaction).await.map_err(signer::unsigned)?;
    let signed = transaction.into_signed(signature.normalized_s());
    Ok((*signed.hash(), signed.encoded_2718().into()))
}

/// Raises both fees by a quarter (nodes ask a tenth for a replacement), and at least to today's price.
/// Returns false, and changes nothing, if that would pass the cap.
fn raise_fee(transaction: &mut TxEip1559, gas_price: u128) -> bool {
    let raise = |fee: u128| fee.saturating_add(fee / 4 + 1);
    let max_fee = raise(transaction.max_fee_per_gas).max(gas_price.saturating_mul(2));
    let within_cap = max_fee <= gas_price.max(1).saturating_mul(MAX_FEE_MULTIPLE);
    if within_cap {
        transaction.max_fee_per_gas = max_fee;
        transaction.max_priority_fee_per_gas = raise(transaction.max_priority_fee_per_gas);
    }
    within_cap
}

fn is_duplicate(refusal: &str) -> bool {
    refusal.contains("already known") || refusal.contains("already imported")
}

fn is_underpriced(refusal: &str) -> bool {
    refusal.contains("underpriced") || refusal.contains("less than block base fee")
}
