//! Trying the transfers that a reveal needs, before anything is committed.
//!
//! A reveal whose transfer fails or arrives short is refused, and its escrow is lost. So both tokens are
//! moved to the exchange and back in a simulation. The amounts follow from the exchange's parameters and
//! from public balances, and a fault in either token stops either side, so neither the node nor the
//! outcome tells anything of the order.

use alloy::primitives::{Address, Bytes, U256};
use alloy::rpc::types::state::{AccountOverride, StateOverride};
use alloy::sol_types::{SolCall, SolInterface, SolValue, decode_revert_reason};
use anyhow::{Context, Result};
use fairtradex_protocol::abi::IERC20;
use fairtradex_protocol::text::printable;
use serde_json::json;

use crate::chain::{Call, ChainError};
use crate::error::{Error, TokenFault, Warning};
use crate::exchange::Exchange;
use crate::token::Token;
use abi::{KnownErrors::KnownErrorsErrors as KnownError, Transfer, probeCall, transferFromCall};

/// The code of `contracts/probe/TransferProbe.sol`.
const PROBE: &[u8] = include_bytes!("../../../contracts/artifacts/probe/TransferProbe.bin");
/// A signed reveal gives its pull 300,000 gas, of which the exchange's own reads take a part.
const SIGNED_PULL_GAS: u64 = 250_000;

mod abi {
    alloy::sol! {
        struct Transfer {
            uint256 amount;
            bool succeeded;
            uint256 received;
            uint256 gasUsed;
            bytes answer;
        }

        function probe(address token, address account, uint256 most)
            returns (Transfer pull, Transfer payment);
        function transferFrom(address from, address to, uint256 amount) returns (bool);

        interface KnownErrors {
            error Paused();
            error EnforcedPause();
            error Blocked(address account);
            error Blacklisted(address account);
        }
    }
}

/// What a check that passed found out besides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Checked {
    /// Whether both tokens can be pulled in with the gas that a signed reveal allows. If not, only the
    /// owner's own reveal is sure to work.
    pub fits_signed_reveal: bool,
}

/// Checks that both tokens would let `owner` reveal any order now.
///
/// A node that takes no state overrides still shows a pause and a blocked account, but not a fee. That is
/// reported as [`Warning::FeeUnchecked`].
///
/// # Errors
/// [`Error::TokenUnusable`], or a [`ChainError`] if the node did not say.
pub async fn check_for_order(exchange: &Exchange, owner: Address) -> Result<Checked> {
    let params = exchange.params();
    check(exchange, owner, [params.clientEscrow, params.maxSell]).await
}

/// As [`check_for_order`], at a market's sizes.
pub async fn check_for_market(exchange: &Exchange, maker: Address) -> Result<Checked> {
    let params = exchange.params();
    let round_of_sells = params.maxSell.saturating_mul(params.max_orders().into());
    check(exchange, maker, [params.makerEscrow, round_of_sells]).await
}

/// Checks that the quote token would pay a note's escrow to `recipient`. A fee does not count, since it is
/// no reason to leave an escrow where it is.
pub async fn check_withdrawal(exchange: &Exchange, recipient: Address) -> Result<()> {
    let (token, amount) = (&exchange.deployment().quote, exchange.params().clientEscrow);
    let call = IERC20::transferCall { to: recipient, amount: U256::from(amount) };
    let payment = as_exchange(exchange, token, call.amount, call).await?;
    judge(token, recipient, &payment)
}

async fn check(exchange: &Exchange, account: Address, sizes: [u128; 2]) -> Result<Checked> {
    let (deployment, mut fits_signed_reveal) = (exchange.deployment(), true);
    for (token, most) in [&deployment.quote, &deployment.base].into_iter().zip(sizes) {
        let tried = try_both_ways(exchange, token, account, U256::from(most)).await;
        let [pull, payment] =
            tried.with_context(|| format!("could not try a transfer of {}", token.symbol))?;
        judge(token, account, &pull)?;
        judge(token, account, &payment)?;
        fits_signed_reveal &= pull.gasUsed <= U256::from(SIGNED_PULL_GAS);
    }
    Ok(Checked { fits_signed_reveal })
}

async fn try_both_ways(
    exchange: &Exchange,
    token: &Token,
    account: Address,
    most: U256,
) -> Result<[Transfer; 2], ChainError> {
    let (chain, address) = (exchange.chain(), exchange.deployment().address);
    let call = Call::new(address, probeCall { token: token.address, account, most });
    let probe = AccountOverride { code: Some(Bytes::from_static(PROBE)), ..Default::default() };
    match chain.simulate(Address::ZERO, &call, &StateOverride::from_iter([(address, probe)])).await
    {
        Ok(answer) => {
            if let Ok(tried) = probeCall::abi_decode_returns(&answer) {
                return Ok([tried.pull, tried.payment]);
            }
        }
        // A node that ignores the override calls the exchange itself, which reverts.
        Err(ChainError::Refused(_) | ChainError::Reverted(_)) => {}
        Err(error) => return Err(error),
    }

    let allowance = token.allowance(chain, account, address).await?;
    let amount = most.min(token.balance(chain, account).await?).min(allowance);
    let pull = transferFromCall { from: account, to: address, amount };
    let pull = as_exchange(exchange, token, amount, pull).await?;
    let amount = most.min(token.balance(chain, address).await?);
    let payment = IERC20::transferCall { to: account, amount };
    let payment = as_exchange(exchange, token, amount, payment).await?;
    exchange.progress().warn_of(&Warning::FeeUnchecked.into());
    Ok([pull, payment])
}

/// Simulates one transfer that the exchange asks for. This cannot see what arrives, and assumes that all does.
async fn as_exchange(
    exchange: &Exchange,
    token: &Token,
    amount: U256,
    call: impl SolCall,
) -> Result<Transfer, ChainError> {
    let (from, data) = (exchange.deployment().address, Bytes::from(call.abi_encode()));
    let call = (json!({"from": from, "to": token.address, "data": data}), "latest");
    let (succeeded, answer) = match exchange.chain().request("eth_call", call).await {
        Ok(answer) => (true, answer),
        Err(ChainError::Reverted(answer)) => (false, answer),
        Err(error) => return Err(error),
    };
    Ok(Transfer { amount, succeeded, received: amount, gasUsed: U256::ZERO, answer })
}

fn judge(token: &Token, account: Address, transfer: &Transfer) -> Result<()> {
    let Transfer { amount, succeeded, received, ref answer, .. } = *transfer;
    let fault = if !succeeded {
        reason(answer)
    } else if !answer.is_empty() && !answer.starts_with(&true.abi_encode()) {
        TokenFault::Other("it answered false".to_owned())
    } else if received < amount {
        TokenFault::Fee { sent: token.format(amount), received: token.format(received) }
    } else {
        return Ok(());
    };
    // Some sound tokens refuse to move nothing, which the exchange never asks of them.
    if amount.is_zero() && matches!(fault, TokenFault::Other(_)) {
        return Ok(());
    }
    Err(Error::TokenUnusable { symbol: token.symbol.clone(), account, fault }.into())
}

/// Why a token reverted, as far as its own words say.
fn reason(data: &Bytes) -> TokenFault {
    match KnownError::abi_decode(data) {
        Ok(KnownError::Paused(_) | KnownError::EnforcedPause(_)) => return TokenFault::Paused,
        Ok(KnownError::Blocked(_) | KnownError::Blacklisted(_)) => return TokenFault::Blocked,
        Err(_) if data.is_empty() => return TokenFault::Other("it gave no reason".to_owned()),
        Err(_) => {}
    }
    let words = printable(&decode_revert_reason(data).unwrap_or_else(|| data.to_string()), 120);
    let says = |parts: &[&str]| parts.iter().any(|part| words.to_lowercase().contains(part));
    if says(&["paused"]) {
        TokenFault::Paused
    } else if says(&["blacklist", "blocklist", "blocked", "frozen"]) {
        TokenFault::Blocked
    } else {
        TokenFault::Other(words)
    }
}
