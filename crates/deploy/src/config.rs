//! A network's parameter file, in the units that people use.

use std::path::Path;

use alloy::primitives::Address;
use anyhow::{Context, Result, anyhow, bail, ensure};
use fairtradex_protocol::abi::Params;
use fairtradex_protocol::text::printable;
use fairtradex_protocol::units::Scale;
use fairtradex_sdk::chain::Chain;
use fairtradex_sdk::files;
use fairtradex_sdk::format::migration_steps;
use fairtradex_sdk::token::Token;
use serde::Deserialize;

use crate::beacon::BeaconConfig;
use crate::error::DeployError;
use crate::own_build::StylusBuild;
use crate::params::check_params;

/// Turns a parameter file of one version into the next.
type Migration = fn(&mut toml::Table);

/// The first starts from version 1, so this release reads up to one more than their number.
const MIGRATIONS: &[Migration] = &[];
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
    pub(crate) base: TokenConfig,
    pub(crate) quote: TokenConfig,
    #[serde(default)]
    pub(crate) beacon: BeaconConfig,
    #[serde(skip)]
    pub(crate) own_build: Option<StylusBuild>,
}

/// A token on the chain, or with no address a test token to create.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TokenConfig {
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
        Self::parse(&text, MIGRATIONS).with_context(|| path.display().to_string())
    }

    /// Names these relays for the beacon, in place of the file's.
    pub fn set_beacon_relays(&mut self, relays: Vec<String>) {
        self.beacon.relays = Some(relays);
    }

    /// Asks for the Stylus edition, made from `build` in place of this release's program.
    pub fn set_program(&mut self, build: StylusBuild) {
        self.own_build = Some(build);
    }

    fn parse(text: &str, migrations: &[Migration]) -> Result<Self> {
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
        let steps = migration_steps("it", "parameter file", version, migrations.len() as u32 + 1)?;
        let config: Self = if steps.is_empty() {
            // Straight from the text, so that an error names its line.
            toml::from_str(text).map_err(located)?
        } else {
            let mut table = toml::from_str(text).map_err(located)?;
            migrations[steps.start as usize - 1..].iter().for_each(|step| step(&mut table));
            toml::Table::try_into(table).map_err(located)?
        };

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
    pub(crate) fn params(&self, base: Address, quote: Address) -> Result<Params> {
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
    pub(crate) async fn check_against(&self, chain: &Chain, local: bool) -> Result<()> {
        if let Some(id) = self.chain_id.filter(|&id| id != chain.id()) {
            bail!(DeployError::WrongChain { expected: id, served: chain.id() });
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
        match self.beacon.settings(local).context("beacon")? {
            Some(beacon) => beacon.check_chain(chain).await,
            None => Ok(()),
        }
    }
}

impl TokenConfig {
    pub fn at(&self, address: Address) -> Token {
        Token { address, symbol: self.symbol.clone(), decimals: self.decimals }
    }

    /// The name of the test token that stands for it.
    pub fn test_name(&self) -> String {
        format!("Test {}", self.symbol)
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

#[cfg(test)]
mod tests {
    use super::*;

    const VERSION_1: &str = include_str!("../../../client/tests/formats/v1/parameters.toml");

    #[test]
    fn an_older_file_is_migrated_and_only_a_newer_one_is_told_to_upgrade() {
        let lengthen: Migration = |table| table["grace_blocks"] = 77.into();
        let refusal = |version: &str| {
            let refused = Config::parse(&VERSION_1.replace("version = 1", version), MIGRATIONS);
            format!("{:#}", refused.err().unwrap())
        };

        assert_eq!(Config::parse(VERSION_1, &[lengthen]).unwrap().grace_blocks, 77);
        assert!(refusal("version = 99").contains("upgrade"));
        assert!(!refusal("version = 0").contains("upgrade"));
    }
}
