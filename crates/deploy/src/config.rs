//! A network's parameter file, in the units that people use.

use std::path::Path;

use alloy::primitives::Address;
use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::Deserialize;

use super::check_params;
use crate::abi::Params;
use crate::chain::Chain;
use crate::files;
use crate::text::printable;
use crate::token::Token;
use crate::units::Scale;

const VERSION: u32 = 1;
const MAX_SYMBOL_CHARS: usize = 16;

/// One of the files in `deploy/`, which explain each value.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    #[serde(rename = "version")]
    _version: u32,
    chain_id: Option<u64>,
    tick: Number,
    client_escrow: Number,
    max_sell: Number,
    min_notional: Number,
    maker_escrow: Number,
    relayer_fee: Number,
    resolver_fee: Number,
    note_fee: Number,
    commit_window: u32,
    reveal_window: u32,
    grace_window: u32,
    grace_blocks: u32,
    pub(super) base: TokenConfig,
    pub(super) quote: TokenConfig,
}

/// A token on the chain, or with no address a test token to create.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct TokenConfig {
    pub symbol: String,
    pub decimals: u8,
    #[serde(default, deserialize_with = "checked_address")]
    pub address: Option<Address>,
}

/// TOML's own fractions are floats, so ours are strings.
#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "write this number in quotes, like \"0.01\", so that it is read exactly"
)]
enum Number {
    Whole(u64),
    Text(String),
}

impl Config {
    /// Reads a file, and checks all that can be checked without a chain.
    pub fn load(path: &Path) -> Result<Self> {
        let text = files::read_text(path)?;
        Self::parse(&text).with_context(|| path.display().to_string())
    }

    fn parse(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Header {
            version: u32,
        }

        let located = |error: toml::de::Error| {
            let before =
                error.span().filter(|span| span.start > 0).and_then(|span| text.get(..span.start));
            let line = before.map(|before| format!("line {}: ", before.matches('\n').count() + 1));
            anyhow!("{}{}", line.unwrap_or_default(), printable(error.message(), 400))
        };
        let Header { version } = toml::from_str(text).map_err(located)?;
        ensure!(
            version == VERSION,
            "its version is {version}, and this program reads version {VERSION}; upgrade fairtradex"
        );
        let config: Self = toml::from_str(text).map_err(located)?;

        for TokenConfig { symbol, .. } in [&config.base, &config.quote] {
            let plain = !symbol.is_empty() && *symbol == printable(symbol.trim(), MAX_SYMBOL_CHARS);
            ensure!(
                plain,
                "a symbol must be 1 to {MAX_SYMBOL_CHARS} characters, with no space at either end"
            );
        }
        ensure!(
            !config.base.symbol.eq_ignore_ascii_case(&config.quote.symbol),
            "base and quote have the same symbol; name two different tokens"
        );
        let [base, quote] = [(&config.base, 1), (&config.quote, 2)]
            .map(|(token, stand_in)| token.address.unwrap_or(Address::with_last_byte(stand_in)));
        config.params(base, quote)?;
        Ok(config)
    }

    /// The parameters in atoms, for tokens at these addresses.
    pub(super) fn params(&self, base: Address, quote: Address) -> Result<Params> {
        let scale = Scale::parse(&self.tick.text(), self.base.decimals, self.quote.decimals)
            .context("tick")?;
        let (base, quote, native) = (self.base.at(base), self.quote.at(quote), Token::native());
        let atoms = |token: &Token, number: &Number, key: &'static str| {
            token.parse(&number.text()).context(key)
        };
        let params = Params {
            base: base.address,
            quote: quote.address,
            tickNumerator: scale.tick().numerator(),
            tickDenominator: scale.tick().denominator(),
            clientEscrow: atoms(&quote, &self.client_escrow, "client_escrow")?,
            maxSell: atoms(&base, &self.max_sell, "max_sell")?,
            minNotional: atoms(&quote, &self.min_notional, "min_notional")?,
            makerEscrow: atoms(&quote, &self.maker_escrow, "maker_escrow")?,
            relayerFee: atoms(&native, &self.relayer_fee, "relayer_fee")?,
            resolverFee: atoms(&native, &self.resolver_fee, "resolver_fee")?,
            noteFee: atoms(&native, &self.note_fee, "note_fee")?,
            commitWindow: self.commit_window,
            revealWindow: self.reveal_window,
            graceWindow: self.grace_window,
            graceBlocks: self.grace_blocks,
        };
        check_params(&params).map(|()| params)
    }

    /// Checks that the file is meant for `chain`, and that its tokens are what it says they are.
    pub(super) async fn check_against(&self, chain: &Chain, local: bool) -> Result<()> {
        if let Some(id) = self.chain_id.filter(|&id| id != chain.id()) {
            bail!(
                "the parameters are for chain {id} and the RPC serves chain {}; check --rpc-url",
                chain.id()
            );
        }
        for token in [&self.base, &self.quote] {
            let TokenConfig { symbol, decimals, address } = token;
            let Some(address) = *address else {
                ensure!(
                    local,
                    "{symbol} has no address, and test tokens are made only on a local chain; give its address"
                );
                continue;
            };
            let found = Token::fetch(chain, address, symbol).await?;
            ensure!(
                token.describes(&found),
                "{address} is {} with {} decimals, not {symbol} with {decimals}; check the address",
                found.symbol,
                found.decimals
            );
        }
        Ok(())
    }
}

impl TokenConfig {
    pub fn at(&self, address: Address) -> Token {
        Token { address, symbol: self.symbol.clone(), decimals: self.decimals }
    }

    pub fn describes(&self, token: &Token) -> bool {
        self.address.is_none_or(|address| address == token.address)
            && self.decimals == token.decimals
            && self.symbol.eq_ignore_ascii_case(&token.symbol)
    }
}

impl Number {
    fn text(&self) -> String {
        match self {
            Self::Whole(number) => number.to_string(),
            Self::Text(text) => text.clone(),
        }
    }
}

fn checked_address<'de, D: serde::Deserializer<'de>>(
    input: D,
) -> Result<Option<Address>, D::Error> {
    let text = String::deserialize(input)?;
    let address = text
        .trim()
        .parse()
        .map_err(|_| serde::de::Error::custom("an address is 0x and 40 hex digits"))?;
    Ok(Some(address))
}
