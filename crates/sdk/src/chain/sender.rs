//! Getting one account's transactions mined.

use std::ops::RangeInclusive;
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
use serde_json::Value;

use super::block::Block;
use super::call::{Call, MAX_GAS};
use super::connection::{Chain, lacks_funds};
use super::error::ChainError;
use super::fees::Budget;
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
/// The same, when the node has shown that the transaction is mined.
const LONG_RECEIPT_LAG: Duration = Duration::from_secs(20);
/// A node that shows no new block this long after it took a transaction is reported.
const STUCK_AFTER: Duration = Duration::from_secs(10);
/// How long a node has to get a transaction mined before another is tried. It doubles each time, since the
/// chain may just be slow.
const PASS_OVER_AFTER: Duration = Duration::from_secs(8);
/// How many nonces a call that is safe to repeat may try.
const MAX_NONCES: usize = 5;

/// An account that signs and sends. Clones share it, and send one at a time.
#[derive(Clone)]
pub struct Sender {
    chain: Chain,
    messages: Arc<dyn MessageSigner>,
    transactions: Transactions,
    /// Held while sending. It holds the nonce after that of the last transaction that was mined.
    turn: Arc<tokio::sync::Mutex<u64>>,
}

/// A transaction that is ready to be signed, and what it was made from.
struct Draft {
    transaction: TxEip1559,
    least_gas: u64,
    /// The newest block at that time.
    head: u64,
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

    /// The same account on [new connections](Chain::isolated). It still sends in turn with this one.
    pub fn isolated(&self) -> anyhow::Result<Self> {
        Ok(Self { chain: self.chain.isolated()?, ..self.clone() })
    }

    /// Simulates `call`, sends it, and raises its fee until it is mined. Every version has the same
    /// nonce, so at most one takes effect however many replies are lost. A transaction of this account
    /// that has been stuck for some seconds is replaced. The fee cap and the spare gas shrink to what
    /// the account can pay for.
    ///
    /// # Errors
    /// After `Unreachable`, `Displaced` or `Stuck` the call may still take effect: read the chain
    /// before repeating one that is not safe to repeat.
    pub async fn send(&self, call: Call) -> Result<TransactionReceipt, ChainError> {
        self.send_once(&call, None, None).await
    }

    /// As [`send`](Self::send), under exactly `nonce`. Calls that were decided from the same state of the
    /// account, on any machines, then exclude each other.
    ///
    /// # Errors
    /// [`ChainError::Displaced`] if the nonce is used, whether before this call or during it.
    pub async fn send_with_nonce(
        &self,
        call: Call,
        nonce: u64,
    ) -> Result<TransactionReceipt, ChainError> {
        self.send_once(&call, Some(nonce), None).await
    }

    /// As [`send`](Self::send), for a call that does no harm if it lands twice, such as an approval. If
    /// it is displaced, it is signed again under the next nonce.
    pub async fn send_repeatable(&self, call: Call) -> Result<TransactionReceipt, ChainError> {
        for _ in 1..MAX_NONCES {
            match self.send_once(&call, None, None).await {
                Err(ChainError::Displaced(_)) => {}
                sent => return sent,
            }
        }
        self.send(call).await
    }

    /// As [`send`](Self::send), for a call that nodes refuse to simulate. Its gas limit is the most in
    /// `gas` that the account can pay for.
    pub async fn send_unsimulated(
        &self,
        call: Call,
        gas: RangeInclusive<u64>,
    ) -> Result<TransactionReceipt, ChainError> {
        self.send_once(&call, None, Some(gas)).await
    }

    async fn send_once(
        &self,
        call: &Call,
        nonce: Option<u64>,
        gas: Option<RangeInclusive<u64>>,
    ) -> Result<TransactionReceipt, ChainError> {
        let mut next_nonce = self.turn.lock().await;
        let free = self.free_nonce(nonce.unwrap_or(*next_nonce)).await?;
        *next_nonce = free;
        match nonce {
            Some(nonce) if nonce < free => return Err(ChainError::Displaced(self.address())),
            Some(nonce) if nonce > free => {
                let cause = format!("it counts {free} transactions of this account, not {nonce}");
                return Err(self.chain.unreachable(&cause));
            }
            _ => {}
        }

        let simulates = gas.is_none();
        let draft = self.prepare(call, free, gas).await?;
        let receipt = match &self.transactions {
            Transactions::Signed(signer) => self.land(&**signer, draft).await?,
            Transactions::Sent(wallet) => self.send_through(&**wallet, draft.transaction).await?,
        };
        *next_nonce = free.saturating_add(1);
        if receipt.status() {
            return Ok(receipt);
        }
        if simulates
            && let Err(revert @ ChainError::Reverted(_)) =
                self.chain.estimate(self.address(), call).await
        {
            return Err(revert);
        }
        Err(ChainError::Failed(receipt.transaction_hash))
    }

    async fn prepare(
        &self,
        call: &Call,
        nonce: u64,
        gas: Option<RangeInclusive<u64>>,
    ) -> Result<Draft, ChainError> {
        let (least_gas, wanted) = match gas {
            Some(gas) => gas.into_inner(),
            None => {
                let estimate = self.chain.estimate(self.address(), call).await?;
                (estimate, estimate.saturating_add(estimate / 5 + GAS_MARGIN + call.extra_gas))
            }
        };
        let (head, budget) = self.budget(least_gas).await?;
        let tip = budget.gas_price.saturating_sub(budget.base_fee);
        let transaction = TxEip1559 {
            chain_id: self.chain.id(),
            nonce,
            gas_limit: wanted.min(MAX_GAS.min(head.gas_limit)).max(least_gas),
            max_fee_per_gas: budget.base_fee.saturating_mul(2).saturating_add(tip),
            max_priority_fee_per_gas: tip,
            to: call.to.into(),
            value: call.value,
            input: call.data.clone(),
            ..TxEip1559::default()
        };
        // The balance may be stale, so whether it is too low for any fee is left to the node.
        let transaction = budget.fit(transaction.clone()).unwrap_or(transaction);
        Ok(Draft { transaction, least_gas, head: head.number })
    }

    async fn budget(&self, least_gas: u64) -> Result<(Block, Budget), ChainError> {
        let chain = &self.chain;
        let (head, gas_price, balance) =
            tokio::try_join!(chain.head(), chain.gas_price(), chain.balance(self.address()))?;
        Ok((head, Budget { base_fee: head.base_fee_per_gas, gas_price, balance, least_gas }))
    }

    /// The first nonce that is not mined, after some seconds of waiting for any pending transactions, and
    /// for a node that has not reached the `expected` nonce.
    async fn free_nonce(&self, expected: u64) -> Result<u64, ChainError> {
        let started = self.chain.clock().now();
        loop {
            let pending = self.chain.nonce(self.address(), Pending).await?;
            let mined = self.chain.nonce(self.address(), Latest).await?;
            let waited = self.chain.clock().since(started);
            if (pending <= mined || waited > 4 * BUMP_AFTER)
                && (mined >= expected || waited > RECEIPT_LAG)
            {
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
        self.await_wallet(hash, nonce).await.map_err(|error| self.in_doubt(error))
    }

    async fn await_wallet(&self, hash: B256, nonce: u64) -> Result<TransactionReceipt, ChainError> {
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

    /// The receipt of the draft, or of a copy with a higher fee.
    async fn land(
        &self,
        signer: &dyn TransactionSigner,
        draft: Draft,
    ) -> Result<TransactionReceipt, ChainError> {
        let mut sent = Vec::new();
        let landed = self.bump_until_mined(signer, draft, &mut sent).await;
        landed.map_err(|error| if sent.is_empty() { error } else { self.in_doubt(error) })
    }

    /// Keeps in `sent` the hash of every version that a node may have.
    async fn bump_until_mined(
        &self,
        signer: &dyn TransactionSigner,
        Draft { mut transaction, least_gas, head: first_head }: Draft,
        sent: &mut Vec<B256>,
    ) -> Result<TransactionReceipt, ChainError> {
        let (mut hash, mut raw) = sign(signer, transaction.clone()).await?;
        let (clock, mut may_raise_fee) = (self.chain.clock(), true);
        let (started, mut allowed) = (clock.now(), PASS_OVER_AFTER);
        loop {
            let (maybe_sent, wait, bump) = match self.chain.send_raw(&raw).await {
                Ok(_) => (true, BUMP_AFTER, true),
                Err(ChainError::Unreachable { .. }) => (true, Duration::from_millis(300), false),
                Err(ChainError::Refused(why)) if is_duplicate(&why) => (true, BUMP_AFTER, true),
                Err(ChainError::Refused(why)) if is_underpriced(&why) => {
                    (false, Duration::from_millis(300), true)
                }
                // A gateway that tries again by itself says this of our own transaction.
                Err(ChainError::Refused(why)) if why.contains("nonce too low") => {
                    (true, RECEIPT_LAG, false)
                }
                // An earlier version may be pending or mined, so only the chain can tell.
                Err(_) if !sent.is_empty() => (false, BUMP_AFTER, false),
                // The account's last transaction has been undone by a reorg.
                Err(ChainError::Refused(why)) if why.contains("nonce too high") => {
                    return Err(ChainError::Displaced(self.address()));
                }
                Err(ChainError::Refused(why)) if lacks_funds(&why) => {
                    return Err(ChainError::NoGasMoney(self.address()));
                }
                Err(error) => return Err(error),
            };
            if maybe_sent && !sent.contains(&hash) {
                sent.push(hash);
            }

            if let Some(receipt) = self.await_receipt(sent, wait).await? {
                return Ok(receipt);
            }
            if self.chain.nonce(self.address(), Latest).await? > transaction.nonce {
                return self.late_receipt(sent).await?.ok_or(ChainError::Displaced(self.address()));
            }
            let waited = clock.since(started);
            if waited > GIVE_UP_AFTER {
                return Err(ChainError::Stuck(hash));
            }
            // Asking for the newest block also replaces a node that is behind.
            let (head, budget) = self.budget(least_gas).await?;
            if waited > STUCK_AFTER && head.number == first_head && !sent.is_empty() {
                self.chain.warn_of_lag(format!(
                    "it has shown no block after {first_head} since a transaction was sent, unless the chain has halted"
                ));
            }
            if clock.since(started.max(self.chain.node_in_use_since())) >= allowed
                && self.chain.pass_over("a transaction that was sent through it is not mined")
            {
                allowed *= 2;
            }

            let Some(raised) = budget.raise(&transaction).filter(|_| bump && may_raise_fee) else {
                continue;
            };
            match budget.fit(raised).filter(|it| it.max_fee_per_gas > transaction.max_fee_per_gas) {
                Some(raised) => match sign(signer, raised.clone()).await {
                    Ok(signed) => ((hash, raw), transaction) = (signed, raised),
                    Err(error) if sent.is_empty() => return Err(error),
                    // An earlier version may still be mined, so it is waited for.
                    Err(_) => may_raise_fee = false,
                },
                None if sent.is_empty() => return Err(ChainError::NoGasMoney(self.address())),
                None => {}
            }
        }
    }

    /// Once a transaction may be out, a refused read must not pass for a refusal of the transaction.
    fn in_doubt(&self, error: ChainError) -> ChainError {
        match error {
            ChainError::Refused(why) => self.chain.unreachable(&why),
            error => error,
        }
    }

    /// The receipt of whichever of `hashes` took a nonce that is now used, if one did.
    async fn late_receipt(
        &self,
        hashes: &[B256],
    ) -> Result<Option<TransactionReceipt>, ChainError> {
        if let Some(receipt) = self.await_receipt(hashes, RECEIPT_LAG).await? {
            return Ok(Some(receipt));
        }
        for &hash in hashes {
            let found = self.chain.request::<Value>("eth_getTransactionByHash", [hash]).await;
            if found.is_ok_and(|transaction| transaction["blockNumber"].is_string()) {
                return self.await_receipt(&[hash], LONG_RECEIPT_LAG).await;
            }
        }
        Ok(None)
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

fn is_duplicate(refusal: &str) -> bool {
    refusal.contains("already known") || refusal.contains("already imported")
}

fn is_underpriced(refusal: &str) -> bool {
    refusal.contains("underpriced") || refusal.contains("less than block base fee")
}
