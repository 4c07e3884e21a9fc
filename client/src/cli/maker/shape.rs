//! The flags that give a market its prices and sizes, and those that guard it.

use anyhow::{Context, Result, ensure};
use fairtradex_auction::{Market, MaxWidth};

use crate::deployment::Deployment;
use crate::exchange::Exchange;
use crate::maker::{Maker, Spread, default_bid_size, default_offer_size};
use crate::token::Token;
use crate::units::{parse_amount, parse_width};

#[derive(clap::Args)]
pub struct MarketArgs {
    /// The price at which to buy, in quote per base
    #[arg(long, value_name = "PRICE")]
    bid: String,
    /// The price at which to sell
    #[arg(long, value_name = "PRICE")]
    offer: String,
    /// What the bid spends, in quote [default: enough for the fullest round, within the limits]
    #[arg(long, value_name = "AMOUNT")]
    bid_size: Option<String>,
    /// What the offer spends, in base [default: the same, as far as the account holds it]
    #[arg(long, value_name = "AMOUNT")]
    offer_size: Option<String>,
}

#[derive(clap::Args)]
pub struct SpreadArgs {
    /// How far the offer is above the bid, in basis points
    #[arg(long, default_value = "10", value_name = "BPS")]
    width: String,
    /// What each side is worth, in quote [default: enough for the fullest round, within the limits]
    #[arg(long, value_name = "AMOUNT")]
    pub size: Option<String>,
    /// Never offer so much that less base than this could be left
    #[arg(long, default_value = "0", value_name = "AMOUNT")]
    min_base: String,
    /// Never bid so much that the account could hold more base than this
    #[arg(long, value_name = "AMOUNT")]
    max_base: Option<String>,
}

#[derive(clap::Args)]
pub struct GuardArgs {
    /// Refuse a bid this many percent above the last clearing price, or an offer that far below it; or `any`.
    /// With no recent trade, the price that the exchange was made for stands in [default: 20]
    #[arg(long, value_name = "PERCENT")]
    max_deviation: Option<String>,
    /// What you take the price to be now. Quotes near it are allowed too, until one of your rounds trades
    #[arg(long, value_name = "PRICE")]
    reference: Option<String>,
}

impl MarketArgs {
    /// The market of an account that holds `held` base atoms.
    pub fn market(&self, exchange: &Exchange, held: u128) -> Result<Market> {
        let (scale, Deployment { base, quote, params, .. }) =
            (exchange.scale(), exchange.deployment());
        let bid = scale.parse_price(&self.bid).context("--bid")?;
        let offer = scale.parse_price(&self.offer).context("--offer")?;
        let in_quote = [params.minNotional, params.makerEscrow];
        let in_base = in_quote.map(|atoms| scale.tick().to_base_up(atoms, offer));
        let bid_size = match &self.bid_size {
            None => default_bid_size(exchange, bid),
            Some(given) => size(given, quote, in_quote).context("--bid-size")?,
        };
        let offer_size = match &self.offer_size {
            None => default_offer_size(exchange, bid, offer).min(held).max(in_base[0]),
            Some(given) => size(given, base, in_base).context("--offer-size")?,
        };
        Ok(Market { bid, bid_size, offer, offer_size })
    }
}

impl SpreadArgs {
    pub fn spread(&self, exchange: &Exchange) -> Result<Spread> {
        let Deployment { base, quote, params, .. } = exchange.deployment();
        let width = parse_width(&self.width).context("--width")?;
        ensure!(width != MaxWidth::ANY, "--width must be a number of basis points");
        let limits = [params.minNotional, params.makerEscrow];
        let given = self.size.as_deref().map(|text| size(text, quote, limits));
        let max_base = self.max_base.as_deref().map(|max| base.parse(max));
        Ok(Spread {
            width_ppm: width.ppm(),
            size: given.transpose().context("--size")?.unwrap_or(params.minNotional),
            min_base: base.parse(&self.min_base).context("--min-base")?,
            max_base: max_base.transpose().context("--max-base")?,
        })
    }
}

impl GuardArgs {
    pub fn apply(&self, mut maker: Maker, exchange: &Exchange) -> Result<Maker> {
        if let Some(percent) = &self.max_deviation {
            maker = maker.with_max_deviation(deviation(percent).context("--max-deviation")?);
        }
        if let Some(price) = &self.reference {
            maker = maker.with_reference(exchange.scale().price_up(price).context("--reference")?);
        }
        Ok(maker)
    }
}

/// A percentage in parts per million, or none for `any`.
fn deviation(percent: &str) -> Result<Option<u64>> {
    if percent.trim().eq_ignore_ascii_case("any") {
        return Ok(None);
    }
    let ppm = parse_amount(percent.trim().trim_end_matches('%'), 4)?;
    Ok(Some(ppm.try_into().unwrap_or(u64::MAX)))
}

/// A side's size, which the exchange would refuse below `least` and clip above `most`.
fn size(text: &str, token: &Token, [least, most]: [u128; 2]) -> Result<u128> {
    let atoms = token.parse(text)?;
    ensure!(
        (least..=most).contains(&atoms),
        "this exchange takes from {} to {}",
        token.format(least),
        token.show(most)
    );
    Ok(atoms)
}
