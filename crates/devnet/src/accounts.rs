//! The funded accounts.

use std::sync::LazyLock;

use alloy::signers::local::coins_bip39::English;
use alloy::signers::local::{MnemonicBuilder, PrivateKeySigner};

/// The mnemonic of the funded accounts. It is Anvil's, and known to everyone.
pub const MNEMONIC: &str = "test test test test test test test test test test test junk";

/// The ten accounts that start with 10,000 ETH each: the same as Anvil's.
pub fn accounts() -> &'static [PrivateKeySigner] {
    static ACCOUNTS: LazyLock<Vec<PrivateKeySigner>> = LazyLock::new(|| {
        let derive = |index| MnemonicBuilder::<English>::default().phrase(MNEMONIC).index(index);
        let accounts = (0..10).map(|index| derive(index)?.build());
        accounts.collect::<Result<_, _>>().expect("the mnemonic is valid")
    });
    &ACCOUNTS
}
