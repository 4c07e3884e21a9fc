//! Named scenarios, which show what the promise covers and what it leaves.
//!
//! All have the amounts of `deploy/anvil.toml`: WETH for USDC, and rounds of ten orders.

use fairtradex_auction::{Limit, Market, MaxWidth, Order, Side};
use fairtradex_protocol::units::Scale;

use super::draw::price;
use super::scenario::{Instance, Scenario};
use super::search::Goal;

const USDC: u128 = 1_000_000;
const MAX_BUY: u128 = 10_000 * USDC;
/// 6.5 WETH.
const MAX_SELL: u128 = 6_500_000_000_000_000_000;
const ROUND_SIZE: usize = 10;
const MIN_NOTIONAL: u128 = 100_000 * USDC;
const MAKER_ESCROW: u128 = 200_000 * USDC;

/// A scenario, and what the coalition tries in it.
#[derive(Clone, Debug)]
pub struct Case {
    /// A key for programs.
    pub name: &'static str,
    /// What happens in it, as a sentence.
    pub about: &'static str,
    /// The round.
    pub scenario: Scenario,
    /// What the coalition tries.
    pub goal: Goal,
}

/// Unless a case says otherwise, a client buys for 10,000 USDC at the market, the coalition knows
/// that, and the honest maker shows the least size allowed at 1,539.23 / 1,540.77.
pub fn cases() -> Vec<Case> {
    let buy =
        Order { side: Side::Buy, amount: MAX_BUY, limit: Limit::Market, max_width: MaxWidth::ANY };
    let sell = Order { side: Side::Sell, amount: MAX_SELL, ..buy };
    let usual = scenario("0.01", [153_923, 154_000, 154_077], vec![buy]);
    let with_flows = |flows| Scenario { flows, ..usual.clone() };
    let stale = market(&usual.instance, 155_463, 155_617, MAKER_ESCROW);
    let limited = Order { limit: Limit::At(price(154_154)), ..buy };
    let narrow = Order { max_width: MaxWidth::from_ppm(1_000), ..buy };

    let case = |name, about, goal, scenario| Case { name, about, scenario, goal };
    vec![
        case("knows-side", "The coalition knows that the client buys.", Goal::Gain, usual.clone()),
        case(
            "blind",
            "The client buys or sells, at even odds. The coalition may hide an entry once it sees \
             which.",
            Goal::Gain,
            with_flows(vec![vec![buy], vec![sell]]),
        ),
        case(
            "outside-band",
            "The coalition must move the price out of the honest band.",
            Goal::GainOutsideBand,
            usual.clone(),
        ),
        case(
            "limit",
            "The buy has a limit 10 bps above the fair price.",
            Goal::Gain,
            with_flows(vec![vec![limited]]),
        ),
        case(
            "max-width",
            "The buy allows a width of 10 bps, and the honest market is 200 bps wide.",
            Goal::Gain,
            scenario("0.01", [152_460, 154_000, 155_540], vec![narrow]),
        ),
        case(
            "stale-maker",
            "Another maker quotes 1% too high, for twice the honest size.",
            Goal::Gain,
            Scenario { stale: vec![stale], ..usual.clone() },
        ),
        case(
            "small-bid",
            "The price has risen by half, so ten sells are worth 1.5 times the honest bid.",
            Goal::GainOutsideBand,
            scenario("0.01", [230_884, 231_000, 231_116], vec![sell; ROUND_SIZE]),
        ),
        case(
            "coarse-tick",
            "The tick is 10 USDC, and the honest offer covers ten buys with nothing to spare.",
            Goal::GainOutsideBand,
            scenario("10", [154, 154, 154], vec![buy; ROUND_SIZE]),
        ),
    ]
}

/// The honest bid, the fair price and the honest offer are in ticks.
fn scenario(tick: &str, [bid, fair, offer]: [u128; 3], flow: Vec<Order>) -> Scenario {
    let instance = Instance {
        scale: Scale::parse(tick, 18, 6).expect("the tick is in range"),
        client_escrow: MAX_BUY,
        max_sell: MAX_SELL,
        min_notional: MIN_NOTIONAL,
        maker_escrow: MAKER_ESCROW,
    };
    let honest = market(&instance, bid, offer, MIN_NOTIONAL);
    Scenario { instance, fair: price(fair), honest, stale: Vec::new(), flows: vec![flow] }
}

fn market(instance: &Instance, bid: u128, offer: u128, worth: u128) -> Market {
    let (bid, offer) = (price(bid), price(offer));
    Market { bid, bid_size: worth, offer, offer_size: instance.tick().to_base_up(worth, offer) }
}
