//! Registering and withdrawing notes.

use alloy::primitives::Address;
use anyhow::{Context, Result, ensure};
use fairtradex_sdk::version::Version;

use crate::market::cost_of;
use crate::state::State;

pub async fn register(state: &State, trades: u32) -> Result<()> {
    let (exchange, trader) = (state.exchange()?, state.trader()?);
    if trades == 0 || exchange.version() == Version::V1 {
        trader.register().await.map(drop)
    } else {
        trader.register_and_prepay(cost_of(exchange, trades)).await.map(drop)
    }
}

pub async fn withdraw(state: &State, position: usize, recipient: &str) -> Result<()> {
    let (trader, recipient) = (state.trader()?, address(recipient)?);
    let notes = trader.wallet().notes(&state.exchange()?.sync().await?.ledger)?;
    let note = notes.iter().find(|note| note.position == position);
    trader.withdraw(note.context("that note is not one of yours")?, recipient).await
}

/// An address that someone has typed, to send money to.
pub fn address(text: &str) -> Result<Address> {
    let text = text.trim();
    let address: Address =
        text.parse().ok().context("an address is 0x and 40 hexadecimal digits; paste it again")?;
    let digits = text.trim_start_matches("0x");
    let has_checksum = digits != digits.to_lowercase() && digits != digits.to_uppercase();
    ensure!(
        !has_checksum || address.to_string().ends_with(digits),
        "that address fails its checksum, so it has a typing mistake; paste it again"
    );
    ensure!(!address.is_zero(), "money sent to the zero address is lost; name an account");
    Ok(address)
}
