//! The one secret that a user keeps, and its encrypted file.

use std::path::{Path, PathBuf};

use alloy::primitives::{B256, Bytes, FixedBytes};
use alloy::signers::local::coins_bip39::{English, Mnemonic};
use alloy::signers::local::{MnemonicBuilder, PrivateKeySigner};
use anyhow::{Context, Result, anyhow, ensure};
use chacha20poly1305::aead::Aead;
use chacha20poly1305::{KeyInit, XChaCha20Poly1305};
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::files::{self, Versioned};

/// scrypt's cost, as a power of two: OWASP's minimum with r = 8 and p = 1, which takes 128 MiB.
const SCRYPT_LOG_N: u8 = 17;

/// A BIP-39 mnemonic. Notes, memos and the default account all come from it.
#[derive(Clone)]
pub struct Seed {
    phrase: Zeroizing<String>,
}

/// `wallet.json`: the mnemonic under XChaCha20-Poly1305, keyed by scrypt of the password.
#[derive(Serialize, Deserialize)]
struct WalletFile {
    salt: B256,
    nonce: FixedBytes<24>,
    ciphertext: Bytes,
}

impl Versioned for WalletFile {
    const KIND: &'static str = "wallet";
    const VERSION: u32 = 1;
    const CURE: &'static str = "move it away and run `fairtradex recover` with your mnemonic";
}

impl Seed {
    /// A new seed of 24 words.
    pub fn generate() -> Result<Self> {
        let mnemonic = Mnemonic::<English>::new_with_count(&mut rand::rngs::OsRng, 24)?;
        Ok(Self { phrase: Zeroizing::new(mnemonic.to_phrase()) })
    }

    /// Reads a mnemonic in any letter case and spacing. The error never repeats a word of it.
    pub fn from_phrase(text: &str) -> Result<Self> {
        let words: Vec<_> = text.split_whitespace().collect();
        let phrase = Zeroizing::new(words.join(" ").to_lowercase());
        ensure!(
            matches!(words.len(), 12 | 15 | 18 | 21 | 24),
            "a mnemonic has 12, 15, 18, 21 or 24 words, and this has {}",
            words.len()
        );
        Mnemonic::<English>::new_from_phrase(&phrase).map_err(|_| {
            anyhow!("the mnemonic is not valid; check each word's spelling, and their order")
        })?;
        Ok(Self { phrase })
    }

    /// The words to write down.
    pub fn phrase(&self) -> &str {
        &self.phrase
    }

    /// The mnemonic's first Ethereum account, as other wallets derive it.
    pub fn account(&self) -> Result<PrivateKeySigner> {
        MnemonicBuilder::<English>::default()
            .phrase(self.phrase())
            .build()
            .map_err(|_| anyhow!("the mnemonic gives no account"))
    }

    /// Where the wallet in `home` is kept.
    pub fn path(home: &Path) -> PathBuf {
        home.join("wallet.json")
    }

    /// Encrypts the seed into `home`. It never replaces a wallet.
    pub fn save(&self, home: &Path, password: &str) -> Result<()> {
        let path = Self::path(home);
        let _lock = files::lock(&path)?;
        ensure!(
            !path.exists(),
            "{} exists already; use it, or choose another --home",
            path.display()
        );
        let (salt, nonce) = (B256::random(), FixedBytes::<24>::random());
        let ciphertext = cipher(password, salt)?
            .encrypt(&nonce.0.into(), self.phrase.as_bytes())
            .map_err(|_| anyhow!("could not encrypt the wallet"))?;
        WalletFile { salt, nonce, ciphertext: ciphertext.into() }.save(&path)
    }

    /// Decrypts the seed in `home`.
    pub fn load(home: &Path, password: &str) -> Result<Self> {
        let path = Self::path(home);
        let WalletFile { salt, nonce, ciphertext } = WalletFile::load(&path)?;
        let phrase = cipher(password, salt)?.decrypt(&nonce.0.into(), &ciphertext[..]).map_err(|_| {
            anyhow!(
                "the password does not open {}; if it is lost, run `fairtradex recover` with another --home",
                path.display()
            )
        })?;
        Self::from_phrase(
            std::str::from_utf8(&Zeroizing::new(phrase)).context("the wallet is damaged")?,
        )
    }
}

fn cipher(password: &str, salt: B256) -> Result<XChaCha20Poly1305> {
    let mut key = Zeroizing::new([0; 32]);
    let cost = scrypt::Params::new(SCRYPT_LOG_N, 8, 1).map_err(|error| anyhow!("{error}"))?;
    scrypt::scrypt(password.as_bytes(), salt.as_slice(), &cost, key.as_mut())
        .map_err(|error| anyhow!("{error}"))?;
    Ok(XChaCha20Poly1305::new(key.as_ref().into()))
}
