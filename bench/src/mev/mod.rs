//! What a buyer loses to an adversary who sees every pending transaction and orders the block.

mod auction;
mod pool;
mod replay;
mod report;

use anyhow::{Result, ensure};
use fairtradex::deployment::Edition;
use fairtradex_auction::Market;

use super::pair::{self, LARGEST_ORDER, USDC};
use super::solo;
use super::text::print;
use report::{BreakEven, Report, Trial, Usdc};

const GWEI: u128 = 10u128.pow(9);
/// The budget for a new client in a round of 128.
const SHARED_ROUND_GAS: u64 = 260_000;

/// The orders, and what is assumed about their market.
#[derive(clap::Args)]
pub struct Args {
    /// What the buyer spends, in whole USDC
    #[arg(
        long,
        value_name = "USDC,...",
        value_delimiter = ',',
        default_value = "10000,500000,10000000",
        value_parser = clap::value_parser!(u64).range(1..=LARGEST_ORDER)
    )]
    orders: Vec<u64>,
    /// How far from the fair price the honest maker quotes, in basis points
    #[arg(
        long,
        value_name = "BPS",
        default_value_t = 5,
        value_parser = clap::value_parser!(u16).range(1..=i64::from(solo::SLIPPAGE_BPS))
    )]
    half_spread: u16,
    /// The price of gas, in gwei. The default is the paper's
    #[arg(long, value_name = "GWEI", default_value_t = 7)]
    gas_price: u16,
    /// The exchange to trade on. Only the gas differs, and on Stylus it is simulated
    #[arg(long, value_enum, default_value_t = Edition::Solidity)]
    edition: Edition,
}

/// Prints what each attack did to each order, and what the best coalitions gain in the named cases.
///
/// # Errors
/// If the exchange takes a transaction that it should refuse, or a chain disagrees with the
/// arithmetic that the searches use.
pub async fn run(args: Args, json: bool) -> Result<()> {
    let Args { orders, half_spread, gas_price, edition } = args;
    let honest = solo::centred_market(half_spread);
    let (mut trials, mut break_even) = (Vec::new(), Vec::new());
    for usdc in orders {
        eprintln!("buying for {usdc} USDC");
        let amount = u128::from(usdc) * USDC;
        let on_pool = pool::trials(edition, amount).await?;
        let on_auction = auction::trials(edition, amount, honest).await?;

        let (swap, round) = (&on_pool[0], &on_auction[0]);
        ensure!(
            round.trader_loss.0 == auction::loss(amount, honest),
            "the exchange and the clearing rules disagree"
        );
        if break_even.is_empty() {
            break_even = break_evens(swap, round, honest, gas_price);
        }
        trials.extend(on_pool.into_iter().chain(on_auction));
    }
    let report = Report {
        edition,
        half_spread_bps: half_spread,
        gas_price_gwei: gas_price,
        trials,
        coalitions: replay::best_finds(edition).await?,
        break_even,
        model: report::paper_model(),
    };
    print(&report, json)
}

/// Compares trades that nobody attacks, with their gas.
fn break_evens(swap: &Trial, round: &Trial, honest: Market, gas_price: u16) -> Vec<BreakEven> {
    let fee =
        |gas: u64| pair::worth(0, (u128::from(gas) * u128::from(gas_price) * GWEI).cast_signed());
    let break_even = |(basis, gas)| {
        let is_dearer = |usdc: u128| {
            auction::loss(usdc * USDC, honest) + fee(gas)
                >= pool::loss(usdc * USDC) + fee(swap.trader_gas)
        };
        let last_dearer = last_where(LARGEST_ORDER.into(), is_dearer);
        let cheaper_above =
            (last_dearer < u128::from(LARGEST_ORDER)).then(|| Usdc::whole(last_dearer));
        BreakEven { basis, gas, gas_cost: Usdc(fee(gas)), cheaper_above }
    };
    let bases = [
        ("alone in its round, measured", round.trader_gas),
        ("among 128 clients, at the budget", SHARED_ROUND_GAS),
    ];
    bases.map(break_even).into()
}

/// The last number up to `most` for which `holds`, which holds up to some point and never after it.
/// Zero if there is none.
fn last_where(most: u128, holds: impl Fn(u128) -> bool) -> u128 {
    let (mut low, mut high) = (0, most);
    while low < high {
        let middle = (low + high).div_ceil(2);
        (low, high) = if holds(middle) { (middle, high) } else { (low, middle - 1) };
    }
    low
}
