//! Reading keys and passwords. No error here repeats what it was given.

use std::io::IsTerminal;
use std::path::Path;

use alloy::signers::local::PrivateKeySigner;
use anyhow::{Context, Result, anyhow, ensure};
use serde_json::Value;
use zeroize::Zeroizing;

use crate::cli::error::CliError;
use crate::files;

/// The most memory that a keystore may ask scrypt for. Geth's standard takes 256 MiB.
const MAX_SCRYPT_BYTES: u64 = 1 << 30;
const MAX_PBKDF2_ROUNDS: u64 = 10_000_000;

pub type Secret = Zeroizing<String>;

/// Asks on the terminal without echo. `flag` is what to pass where there is no terminal.
pub fn prompt(what: &str, flag: &str) -> Result<Secret> {
    ensure!(
        std::io::stdin().is_terminal(),
        CliError::SecretNeeded { what: what.to_owned(), flag: flag.to_owned() }
    );
    Ok(rpassword::prompt_password(format!("Enter the {what}: "))?.into())
}

/// A file's text, less the white space that editors leave at its end.
pub fn from_file(path: &Path) -> Result<Secret> {
    // What was given as the path may be the secret itself.
    let text = Zeroizing::new(files::read_text(path).map_err(|_| {
        anyhow!("could not read the file with the password or mnemonic; --password-file, ETH_PASSWORD and their like take the path of a small text file")
    })?);
    Ok(text.trim_end().to_owned().into())
}

pub fn private_key(text: &str) -> Result<PrivateKeySigner> {
    text.trim().parse().map_err(|_| anyhow!("a private key is 64 hexadecimal digits"))
}

pub fn keystore(path: &Path, password: &str) -> Result<PrivateKeySigner> {
    let name = path.display();
    let json: Value = serde_json::from_str(&files::read_text(path)?).unwrap_or_default();
    is_sound(&json["crypto"]).with_context(|| {
        format!("{name} is not a keystore that can be opened; make one with `cast wallet import`")
    })?;
    PrivateKeySigner::decrypt_keystore(path, password)
        .map_err(|_| anyhow!("the password does not open {name}, or the file is damaged"))
}

/// The keystore library panics on short fields, and does as much work as the file asks.
fn is_sound(crypto: &Value) -> Option<()> {
    let number = |name| crypto["kdfparams"][name].as_u64();
    let affordable = match number("n") {
        Some(n) => {
            n.checked_mul(number("r")?)?.checked_mul(number("p")?)? <= MAX_SCRYPT_BYTES / 128
        }
        None => number("c")? <= MAX_PBKDF2_ROUNDS,
    };
    let iv = crypto["cipherparams"]["iv"].as_str()?;
    (affordable && number("dklen")? >= 32 && iv.len() == 32).then_some(())
}
