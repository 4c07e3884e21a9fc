//! Getting one account's transactions mined.

use std::sync::Arc;
use std::time::{Duration, Instant};

use alloy::consensus::{SignableTransaction, TxEip1559};
use alloy::eips::BlockNumberOrTag::{Latest, Pending};
use alloy::eips::eip2718::Encodable2718;
use alloy::primitives::{Address, B256, Bytes, Signature, U256};
use alloy::rpc::types::TransactionReceipt;
use alloy::signers::SignerSync;
use alloy::signers::local::PrivateKeySigner;
use alloy::sol_types::SolCall;
use serde_json::json;
use tokio::time::sleep;

use super::{Chain, ChainError, lacks_funds};

/// Arbitrum's limit on the gas of one transaction.
pub const MAX_GAS: u64 = 32_000_000;
/// Arbitrum's limit on the size of one transaction.
pub const MAX_TRANSACTION_BYTES: usize = 95_000;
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

/// A transaction, before it has a nonce and a fee.
#[derive(Clone, Debug, Default)]
pub struct Call {
    /// The contract, or none to create one.
    pub to: Option<Address>,
    /// Calldata or creation code.
    pub data: Bytes,
    /// Native coin sent along.
    pub value: U256,
    /// Gas to allow beyond the estimate, for calls whose cost depends on what lands before them.
    pub extra_gas: u64,
}

impl Call {
    /// A call of a contract's function.
    pub fn new(to: Address, call: impl SolCall) -> Self {
        Self { to: Some(to), data: call.abi_encode().into(), ..Self::default() }
    }

    /// The creation of a contract.
    pub fn create(code: impl Into<Bytes>) -> Self {
        Self { data: code.into(), ..Self::default() }
    }

    /// A plain payment.
    pub fn pay(to: Address, value: U256) -> Self {
        Self { to: Some(to), value, ..Self::default() }
    }

    /// Sends `value` along.
    #[must_use]
    pub fn with_value(self, value: U256) -> Self {
        Self { value, ..self }
    }
}

/// An account that signs and sends. Clones share it, and send one at a time.
#[derive(Clone)]
pub struct Sender {
    chain: Chain,
    signer: PrivateKeySigner,
    turn: Arc<tokio::sync::Mutex<()>>,
}

impl Sender {
    /// Sends on `chain` as `signer`.
    pub fn new(chain: Chain, signer: PrivateKeySigner) -> Self {
        Self { chain, signer, turn: Arc::default() }
    }

    /// The account's address.
    pub fn address(&self) -> Address {
        self.signer.address()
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
            match self.land(transaction).await? {
                Some(receipt) if receipt.status() => return Ok(receipt),
                Some(receipt) => {
                    let reason = self.chain.estimate(self.address(), &call).await.err();
                    let reverted = reason.filter(|e| matches!(e, ChainError::Reverted(_)));
                    return Err(reverted.unwrap_or(ChainError::Failed(receipt.transaction_hash)));
                }
                None => sleep(Duration::from_millis(200)).await,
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

    /// The first nonce that is not mined, once pending transactions have had their chance.
    async fn free_nonce(&self) -> Result<u64, ChainError> {
        let started = Instant::now();
        loop {
            let pending = self.chain.nonce(self.address(), Pending).await?;
            let mined = self.chain.nonce(self.address(), Latest).await?;
            if pending <= mined || started.elapsed() > 4 * BUMP_AFTER {
                return Ok(mined);
            }
            sleep(Duration::from_millis(250)).await;
        }
    }

    /// The receipt of `transaction` or of a dearer copy, or none if its nonce was taken before it was sent.
    async fn land(
        &self,
        mut transaction: TxEip1559,
    ) -> Result<Option<TransactionReceipt>, ChainError> {
        let started = Instant::now();
        // Every version that the node may have.
        let mut sent: Vec<B256> = Vec::new();
        loop {
            let (hash, raw) = self.sign(&transaction)?;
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
            if started.elapsed() > GIVE_UP_AFTER {
                return Err(ChainError::Stuck(hash));
            }
            if bump {
                raise_fee(&mut transaction, self.chain.gas_price().await?);
            }
        }
    }

    async fn await_receipt(
        &self,
        hashes: &[B256],
        patience: Duration,
    ) -> Result<Option<TransactionReceipt>, ChainError> {
        let started = Instant::now();
        let mut pause = Duration::from_millis(5);
        while started.elapsed() < patience {
            for &hash in hashes {
                if let Some(receipt) = self.chain.receipt(hash).await? {
                    return Ok(Some(receipt));
                }
            }
            sleep(pause).await;
            pause = (2 * pause).min(Duration::from_millis(500));
        }
        Ok(None)
    }

    /// The account's signature of `digest`.
    pub(crate) fn sign_digest(&self, digest: B256) -> Result<Signature, ChainError> {
        let signature = self.signer.sign_hash_sync(&digest);
        signature.map_err(|error| ChainError::Refused(format!("signing failed: {error}")))
    }

    fn sign(&self, transaction: &TxEip1559) -> Result<(B256, Bytes), ChainError> {
        let signature = self.sign_digest(transaction.signature_hash())?;
        let signed = transaction.clone().into_signed(signature);
        Ok((*signed.hash(), signed.encoded_2718().into()))
    }
}

/// Raises both fees by a quarter (nodes ask a tenth for a replacement), and at least to today's price.
fn raise_fee(transaction: &mut TxEip1559, gas_price: u128) {
    let raise = |fee: u128| fee.saturating_add(fee / 4 + 1);
    let max_fee = raise(transaction.max_fee_per_gas).max(gas_price.saturating_mul(2));
    if max_fee <= gas_price.max(1).saturating_mul(MAX_FEE_MULTIPLE) {
        transaction.max_fee_per_gas = max_fee;
        transaction.max_priority_fee_per_gas = raise(transaction.max_priority_fee_per_gas);
    }
}

fn is_duplicate(refusal: &str) -> bool {
    refusal.contains("already known") || refusal.contains("already imported")
}

fn is_underpriced(refusal: &str) -> bool {
    refusal.contains("underpriced") || refusal.contains("less than block base fee")
}
