//! The account that signs, named as `cast` names it.

use std::path::{Path, PathBuf};

use alloy::signers::local::coins_bip39::English;
use alloy::signers::local::{MnemonicBuilder, PrivateKeySigner};
use anyhow::{Result, anyhow};

use super::secret::{self, Secret};
use crate::chain::{Chain, Sender};
use crate::cli::error::CliError;
use crate::wallet::Seed;

#[derive(clap::Args)]
#[command(next_help_heading = "Account")]
pub struct AccountArgs {
    /// Sign with this private key
    #[arg(long, env = "FAIRTRADEX_PRIVATE_KEY", hide_env_values = true, value_name = "KEY")]
    private_key: Option<String>,
    /// Ask for a private key
    #[arg(short, long)]
    interactive: bool,
    /// Sign with an account of this mnemonic, or of the one in this file
    #[arg(long, value_name = "WORDS_OR_FILE")]
    mnemonic: Option<String>,
    /// Which account of the mnemonic
    #[arg(long, default_value_t = 0, value_name = "INDEX")]
    mnemonic_index: u32,
    /// The mnemonic's BIP-39 passphrase
    #[arg(long, value_name = "PASSPHRASE", requires = "mnemonic")]
    mnemonic_passphrase: Option<String>,
    /// The account's derivation path, in place of an index
    #[arg(long, value_name = "PATH", requires = "mnemonic")]
    mnemonic_derivation_path: Option<String>,
    /// Sign with this keystore file
    #[arg(long, env = "ETH_KEYSTORE", value_name = "FILE")]
    keystore: Option<PathBuf>,
    /// Sign with this keystore in ~/.foundry/keystores
    #[arg(long, env = "ETH_KEYSTORE_ACCOUNT", value_name = "NAME")]
    account: Option<String>,
    /// The password of the keystore, and of the wallet unless it has its own
    #[arg(long, value_name = "PASSWORD")]
    password: Option<String>,
    /// A file that holds that password
    #[arg(long, env = "ETH_PASSWORD", hide_env_values = true, value_name = "FILE")]
    password_file: Option<PathBuf>,
}

impl AccountArgs {
    /// The account, for commands that have no wallet to fall back on.
    pub fn sender(&self, chain: &Chain) -> Result<Sender> {
        let signer = self.signer()?.ok_or(CliError::NoAccount)?;
        Ok(Sender::new(chain.clone(), signer))
    }

    /// The account, if the flags name one.
    pub fn signer(&self) -> Result<Option<PrivateKeySigner>> {
        let in_foundry = |name| Some(std::env::home_dir()?.join(".foundry/keystores").join(name));
        let keystore = self.keystore.clone().or_else(|| in_foundry(self.account.as_ref()?));
        let signer = if self.interactive {
            secret::private_key(&secret::prompt("private key", "--private-key")?)
        } else if let Some(key) = &self.private_key {
            secret::private_key(key)
        } else if let Some(mnemonic) = &self.mnemonic {
            self.derive(mnemonic)
        } else if let Some(path) = keystore {
            self.open_keystore(&path)
        } else {
            return Ok(None);
        };
        signer.map(Some)
    }

    pub(super) fn password(&self) -> Result<Option<Secret>> {
        match (&self.password, &self.password_file) {
            (Some(password), _) => Ok(Some(password.clone().into())),
            (None, file) => file.as_deref().map(secret::from_file).transpose(),
        }
    }

    pub(super) fn open_keystore(&self, path: &Path) -> Result<PrivateKeySigner> {
        let ask = || secret::prompt(&format!("password of {}", path.display()), "--password-file");
        secret::keystore(path, &self.password()?.map_or_else(ask, Ok)?)
    }

    fn derive(&self, mnemonic: &str) -> Result<PrivateKeySigner> {
        let file = Path::new(mnemonic);
        let words =
            if file.is_file() { secret::from_file(file)? } else { mnemonic.to_owned().into() };
        let default_path = format!("m/44'/60'/0'/0/{}", self.mnemonic_index);
        MnemonicBuilder::<English>::default()
            .phrase(Seed::from_phrase(&words)?.phrase())
            .password(self.mnemonic_passphrase.clone().unwrap_or_default())
            .derivation_path(self.mnemonic_derivation_path.as_ref().unwrap_or(&default_path))
            .and_then(|builder| builder.build())
            .map_err(|_| anyhow!("the derivation path is not valid; it looks like {default_path}"))
    }
}
