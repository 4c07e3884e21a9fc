//! What a seed derives for one exchange: notes, and the encryption of orders.
//!
//! Everything is HKDF-SHA-256 of the mnemonic's words, salted with `fairtradex/1`, the chain id and the
//! exchange's address. Changing any of this would make every existing note unspendable.

use alloy::primitives::{Address, B256, FixedBytes};
use fairtradex_auction::{Order, Side};
use fairtradex_circuits::{Circuit, Note};
use hkdf::Hkdf;
use sha2::Sha256;
use zeroize::Zeroizing;

use crate::abi::{self, IFairTraDEX::OrderCommitted};
use crate::encoding::Domain;
use crate::phrase::AsPhrase;

const NONCE_LEN: usize = 16;
const BODY_LEN: usize = 48;

/// A fresh 16-byte nonce, then 48 bytes under a key stream derived from it: the packed order, a
/// renewal flag and two zeros. It needs no tag, because it is checked against the order's hash.
pub type Memo = FixedBytes<64>;

/// The first bytes of a memo, which also give the order's salt.
pub type MemoNonce = FixedBytes<NONCE_LEN>;

/// An order, and what its reveal needs besides.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Intent {
    /// What to trade.
    pub order: Order,
    /// The account that will reveal it, fund it and be paid.
    pub owner: Address,
    /// Whether to keep the escrow behind a new note.
    pub renew: bool,
}

/// A seed's secrets for one exchange.
#[derive(Clone)]
pub struct Keys {
    hkdf: Hkdf<Sha256>,
    domain: Domain,
    circuit: Circuit,
}

impl Keys {
    /// Derives from `seed` for `domain`. The notes are for this project's own circuit, so an exchange
    /// with Semaphore's key needs [`Keys::for_circuit`] too. A wallet sees to that by itself.
    pub fn new(seed: &impl AsPhrase, domain: Domain) -> Self {
        let salt =
            [b"fairtradex/1", &domain.chain_id.to_be_bytes()[..], &domain.exchange[..]].concat();
        let hkdf = Hkdf::new(Some(&salt), seed.as_phrase().as_str().as_bytes());
        Self { hkdf, domain, circuit: Circuit::Membership }
    }

    /// The same secrets, with notes for `circuit`. [`KeyOrigin`](crate::proving_key::KeyOrigin) tells
    /// an exchange's circuit from its key hash.
    #[must_use]
    pub fn for_circuit(self, circuit: Circuit) -> Self {
        Self { circuit, ..self }
    }

    /// The note with this index.
    pub fn note(&self, index: u32) -> Note {
        let index = index.to_be_bytes();
        let entropy = |purpose: &[u8]| self.derive(purpose, &index);
        match self.circuit {
            Circuit::Membership => Note::from_entropy(&entropy(b"note/k"), &entropy(b"note/r")),
            Circuit::Semaphore => Note::semaphore(&entropy(b"note/semaphore")),
        }
    }

    /// Tells this wallet's files from another's, and reveals nothing.
    pub fn fingerprint(&self) -> FixedBytes<4> {
        FixedBytes(*self.derive(b"fingerprint", &[]))
    }

    /// Encrypts `intent` under a fresh nonce.
    pub fn encrypt(&self, intent: &Intent) -> Memo {
        self.encrypt_under(MemoNonce::random(), intent)
    }

    /// Encrypts `intent` under `nonce`, which must look random and never be used again.
    pub fn encrypt_under(&self, nonce: MemoNonce, intent: &Intent) -> Memo {
        let mut body = [0; BODY_LEN];
        body[..Order::PACKED_LEN].copy_from_slice(&intent.order.pack(intent.owner.into()));
        body[Order::PACKED_LEN] = intent.renew.into();
        nonce.concat_const(FixedBytes(body) ^ self.key_stream(&nonce[..]))
    }

    /// Decrypts a memo of ours.
    pub fn decrypt(&self, memo: &Memo) -> Option<Intent> {
        let (nonce, body) = memo.split_at(NONCE_LEN);
        let body = FixedBytes::<BODY_LEN>::from_slice(body) ^ self.key_stream(nonce);
        let (packed, flags) = body.split_first_chunk()?;
        let (owner, order) = Order::unpack(packed)?;
        Some(Intent { order, owner: owner.into(), renew: flags[0] == 1 })
    }

    /// The reveal for `order`, sealed with `memo` and spending the note with this serial.
    pub fn reveal(
        &self,
        serial: alloy::primitives::U256,
        order: &Order,
        memo: &Memo,
    ) -> abi::Order {
        abi::Order {
            serial,
            isBuy: order.side == Side::Buy,
            amount: order.amount,
            limit: order.limit.ticks(),
            maxWidth: order.max_width.ppm(),
            salt: B256::new(*self.derive(b"salt", &memo[..NONCE_LEN])),
        }
    }

    /// Reads a commit on the chain, if its memo is ours and matches its hash.
    pub fn open(&self, commit: &OrderCommitted) -> Option<(Intent, abi::Order)> {
        let memo = commit.memo[0].concat_const(commit.memo[1]);
        let intent = self.decrypt(&memo)?;
        let reveal = self.reveal(commit.serial, &intent.order, &memo);
        let hash = self.domain.order_hash(commit.round, intent.owner, &reveal);
        (hash == commit.orderHash).then_some((intent, reveal))
    }

    /// What hides the signature of the order with this `memo` while it is stored.
    pub fn signature_mask(&self, memo: &Memo) -> FixedBytes<65> {
        FixedBytes(*self.derive(b"signature", &memo[..NONCE_LEN]))
    }

    fn key_stream(&self, nonce: &[u8]) -> FixedBytes<BODY_LEN> {
        FixedBytes(*self.derive(b"memo", nonce))
    }

    fn derive<const N: usize>(&self, purpose: &[u8], input: &[u8]) -> Zeroizing<[u8; N]> {
        let mut output = Zeroizing::new([0; N]);
        self.hkdf
            .expand_multi_info(&[purpose, input], output.as_mut())
            .expect("HKDF gives up to 8,160 bytes");
        output
    }
}
