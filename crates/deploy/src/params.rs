//! The constructor's rules for an exchange's parameters.

use alloy::sol_types::SolError;
use anyhow::Result;
use fairtradex_auction::{MAX_AMOUNT, MAX_ORDERS, Tick};
use fairtradex_protocol::abi::IFairTraDEX::{InvalidParams, ParamRule};
use fairtradex_protocol::abi::Params;
use fairtradex_sdk::chain::ChainError;

/// Checks the rules that the constructor would, as far as they need no chain.
///
/// # Errors
/// With the [`ChainError`] that the constructor's refusal would be.
pub fn check_params(params: &Params) -> Result<()> {
    let p = params;
    let amounts = [p.clientEscrow, p.maxSell, p.minNotional, p.makerEscrow];
    let rules = [
        (ParamRule::Tokens, p.base != p.quote),
        (ParamRule::Tick, Tick::new(p.tickNumerator, p.tickDenominator).is_some()),
        (ParamRule::Amounts, amounts.iter().all(|amount| (1..=MAX_AMOUNT).contains(amount))),
        (ParamRule::MakerEscrow, p.makerEscrow / 2 >= p.minNotional),
        (ParamRule::RoundSize, p.max_orders() as usize <= MAX_ORDERS),
        (
            ParamRule::Windows,
            ![p.commitWindow, p.revealWindow, p.graceWindow, p.graceBlocks].contains(&0),
        ),
    ];
    match rules.into_iter().find(|(_, holds)| !holds) {
        Some((rule, _)) => {
            Err(ChainError::Reverted(InvalidParams { rule }.abi_encode().into()).into())
        }
        None => Ok(()),
    }
}
