//! A token, with its amounts in the units that people use.

use alloy::primitives::{Address, U256};
use anyhow::{Context, Result, ensure};
use fairtradex_protocol::abi::IERC20;
use fairtradex_protocol::text::printable;
use fairtradex_protocol::units::{self, Amount, Atoms};
use serde::{Deserialize, Serialize};

use crate::chain::{Call, Chain, ChainError, Sender};
use crate::error::Error;

const MAX_SYMBOL_CHARS: usize = 16;

/// An ERC-20 token, or at address zero the native coin.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Token {
    /// The token's contract.
    pub address: Address,
    /// Its ticker.
    #[serde(deserialize_with = "read_symbol")]
    pub symbol: String,
    /// A whole token is 10 to this power of atoms.
    pub decimals: u8,
}

impl Token {
    /// The coin that pays for gas.
    pub fn native() -> Self {
        Self { address: Address::ZERO, symbol: "ETH".to_owned(), decimals: 18 }
    }

    /// Asks the contract at `address` what it is. One with no readable symbol is called `fallback`.
    pub async fn fetch(chain: &Chain, address: Address, fallback: &str) -> Result<Self> {
        let decimals = chain
            .read(address, IERC20::decimalsCall {})
            .await
            .with_context(|| format!("{address} is not an ERC-20 token on chain {}", chain.id()))?;
        let symbol = match chain.read(address, IERC20::symbolCall {}).await {
            Ok(symbol) if !symbol.trim().is_empty() => printable(symbol.trim(), MAX_SYMBOL_CHARS),
            Err(error @ ChainError::Unreachable { .. }) => return Err(error.into()),
            _ => fallback.to_owned(),
        };
        Ok(Self { address, symbol, decimals })
    }

    /// Reads an amount in whole tokens.
    pub fn parse(&self, text: &str) -> Result<u128> {
        units::parse_amount(text, self.decimals)
            .with_context(|| format!("not an amount of {}", self.symbol))
    }

    /// An amount in whole tokens: `2.5`.
    pub fn format(&self, atoms: impl Atoms) -> String {
        units::format_amount(atoms, self.decimals)
    }

    /// An amount with its symbol: `2.5 WETH`.
    pub fn show(&self, atoms: impl Atoms) -> String {
        format!("{} {}", self.format(atoms), self.symbol)
    }

    /// An amount of this token, for an error to carry.
    pub fn amount(&self, atoms: U256) -> Amount {
        Amount { atoms, decimals: self.decimals, symbol: self.symbol.clone() }
    }

    /// What `owner` holds.
    pub async fn balance(&self, chain: &Chain, owner: Address) -> Result<U256, ChainError> {
        if self.address.is_zero() {
            return chain.balance(owner).await;
        }
        chain.read(self.address, IERC20::balanceOfCall { owner }).await
    }

    /// Fails unless `owner` holds what it needs for `purpose`.
    pub(crate) async fn require(
        &self,
        chain: &Chain,
        owner: Address,
        needed: U256,
        purpose: &'static str,
    ) -> Result<()> {
        self.ensure_covers(self.balance(chain, owner).await?, owner, needed, purpose)
    }

    /// The same, for a balance that has been read already.
    pub(crate) fn ensure_covers(
        &self,
        balance: U256,
        owner: Address,
        needed: U256,
        purpose: &'static str,
    ) -> Result<()> {
        ensure!(
            balance >= needed,
            Error::InsufficientBalance {
                owner,
                held: self.amount(balance),
                needed: self.amount(needed),
                purpose
            }
        );
        Ok(())
    }

    /// What `spender` may take from `owner`.
    pub async fn allowance(
        &self,
        chain: &Chain,
        owner: Address,
        spender: Address,
    ) -> Result<U256, ChainError> {
        chain.read(self.address, IERC20::allowanceCall { owner, spender }).await
    }

    /// Lets `spender` take any amount, unless it may already. The allowance is the same for everyone,
    /// so it tells nothing of an order.
    pub async fn approve(&self, sender: &Sender, spender: Address) -> Result<(), ChainError> {
        self.approve_at_least(sender, spender, U256::ONE << 128, U256::MAX).await.map(drop)
    }

    /// Lets `spender` take `amount`, unless it may take `needed` already. Returns whether it had to.
    pub(crate) async fn approve_at_least(
        &self,
        sender: &Sender,
        spender: Address,
        needed: U256,
        amount: U256,
    ) -> Result<bool, ChainError> {
        let allowance = self.allowance(sender.chain(), sender.address(), spender).await?;
        if allowance >= needed {
            return Ok(false);
        }
        let approve = |amount| Call::new(self.address, IERC20::approveCall { spender, amount });
        // Tether and its like refuse to change an allowance that is not zero.
        if !allowance.is_zero() {
            sender.send_repeatable(approve(U256::ZERO)).await?;
        }
        sender.send_repeatable(approve(amount)).await.map(|_| true)
    }
}

fn read_symbol<'de, D: serde::Deserializer<'de>>(input: D) -> Result<String, D::Error> {
    Ok(printable(&String::deserialize(input)?, MAX_SYMBOL_CHARS))
}
