//! The one secret that a user keeps, and its encrypted file.

use std::ops::Deref;
#[cfg(not(target_family = "wasm"))]
use std::path::{Path, PathBuf};

use alloy::primitives::{B256, Bytes, FixedBytes};
use alloy::signers::local::coins_bip39::English;
use alloy::signers::local::{MnemonicBuilder, PrivateKeySigner};
use anyhow::{Context, Result, anyhow, ensure};
use chacha20poly1305::aead::Aead;
use chacha20poly1305::{KeyInit, XChaCha20Poly1305};
use fairtradex_protocol::phrase::Phrase;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::error::Error;
use crate::format::{self, Versioned};
#[cfg(not(target_family = "wasm"))]
use crate::storage::FolderStorage;
use crate::storage::Storage;

const KEY: &str = "wallet.json";

/// scrypt's cost, as a power of two: OWASP's minimum with r = 8 and p = 1, which takes 128 MiB.
const SCRYPT_LOG_N: u8 = 17;

/// A BIP-39 mnemonic. Notes, memos and the default account all come from it.
#[derive(Clone)]
pub struct Seed(Phrase);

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
    const CURE: &'static str = "move it away and restore it from your mnemonic";
}

impl Deref for Seed {
    type Target = Phrase;

    fn deref(&self) -> &Phrase {
        &self.0
    }
}

impl Seed {
    /// A new seed of 24 words.
    pub fn generate() -> Result<Self> {
        Phrase::generate().map(Self)
    }

    /// Reads a mnemonic in any letter case and spacing. The error never repeats a word of it.
    pub fn from_phrase(text: &str) -> Result<Self> {
        Ok(Self(Phrase::parse(text)?))
    }

    /// The words to write down.
    pub fn phrase(&self) -> &str {
        self.0.as_str()
    }

    /// The mnemonic's first Ethereum account, as other wallets derive it.
    pub fn account(&self) -> Result<PrivateKeySigner> {
        MnemonicBuilder::<English>::default()
            .phrase(self.phrase())
            .build()
            .map_err(|_| anyhow!("the mnemonic gives no account"))
    }

    /// Encrypts the seed into `storage`. Call [`Storage::flush`] before money depends on it.
    ///
    /// # Errors
    /// [`Error::WalletExists`]: it never replaces a wallet.
    pub fn save_to(&self, storage: &dyn Storage, password: &str) -> Result<()> {
        let name = storage.describe(KEY);
        storage.update(
            KEY,
            Box::new(|existing| {
                ensure!(existing.is_none(), Error::WalletExists { name });
                let (salt, nonce) = (B256::random(), FixedBytes::<24>::random());
                let ciphertext = cipher(password, salt)?
                    .encrypt(&nonce.0.into(), self.phrase().as_bytes())
                    .map_err(|_| anyhow!("could not encrypt the wallet"))?;
                let file = WalletFile { salt, nonce, ciphertext: ciphertext.into() };
                Ok(format::encode(&file, WalletFile::VERSION)?.into_bytes())
            }),
        )
    }

    /// Decrypts the seed in `storage`.
    ///
    /// # Errors
    /// [`Error::NoWallet`] or [`Error::WrongPassword`].
    pub fn load_from(storage: &dyn Storage, password: &str) -> Result<Self> {
        let name = storage.describe(KEY);
        let file =
            format::read(storage, KEY)?.ok_or_else(|| Error::NoWallet { place: name.clone() })?;
        Self::decrypt(&file, name, password)
    }

    fn decrypt(file: &WalletFile, name: String, password: &str) -> Result<Self> {
        let phrase =
            cipher(password, file.salt)?.decrypt(&file.nonce.0.into(), &file.ciphertext[..]);
        let phrase = Zeroizing::new(phrase.map_err(|_| Error::WrongPassword { name })?);
        Self::from_phrase(std::str::from_utf8(&phrase).context("the wallet is damaged")?)
    }
}

#[cfg(not(target_family = "wasm"))]
impl Seed {
    /// Where the wallet in `home` is kept.
    pub fn path(home: &Path) -> PathBuf {
        home.join(KEY)
    }

    /// Encrypts the seed into `home`. It never replaces a wallet.
    pub fn save(&self, home: &Path, password: &str) -> Result<()> {
        self.save_to(&FolderStorage::new(home), password)
    }

    /// Decrypts the seed in `home`.
    pub fn load(home: &Path, password: &str) -> Result<Self> {
        let path = Self::path(home);
        Self::decrypt(&WalletFile::load(&path)?, path.display().to_string(), password)
    }
}

fn cipher(password: &str, salt: B256) -> Result<XChaCha20Poly1305> {
    let mut key = Zeroizing::new([0; 32]);
    let cost = scrypt::Params::new(SCRYPT_LOG_N, 8, 1).map_err(|error| anyhow!("{error}"))?;
    scrypt::scrypt(password.as_bytes(), salt.as_slice(), &cost, key.as_mut())
        .map_err(|error| anyhow!("{error}"))?;
    Ok(XChaCha20Poly1305::new(key.as_ref().into()))
}
