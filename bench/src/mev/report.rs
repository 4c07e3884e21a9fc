//! The results, as JSON and as tables.

use std::collections::BTreeSet;
use std::fmt;

use alloy::primitives::{Address, U256};
use fairtradex::deployment::Edition;
use fairtradex::units::format_amount;
use fairtradex::version::Version;
use fairtradex_harness::Gains;
use serde::{Serialize, Serializer};

use crate::pair::{self, BPS, USDC};
use crate::text::{grouped, table};

/// The paper's orders, the impact that it assumes for each in basis points, and its cost on Uniswap.
const PAPER: [(u128, u128, u128); 3] =
    [(10_000, 0, 50), (500_000, 15, 3_000), (10_000_000, 100, 150_000)];

#[derive(Serialize)]
pub struct Report {
    pub edition: Edition,
    pub half_spread_bps: u16,
    pub gas_price_gwei: u16,
    pub trials: Vec<Trial>,
    pub coalitions: Vec<Replay>,
    pub break_even: Vec<BreakEven>,
    /// Not measured.
    pub model: Vec<Model>,
}

/// One order under one attack. Losses and gains are from balances at the fair price, before gas.
#[derive(Serialize)]
pub struct Trial {
    pub venue: Venue,
    pub order: Usdc,
    pub attack: Attack,
    pub trader_loss: Usdc,
    pub adversary_gain: Usdc,
    pub trader_gas: u64,
    /// Of its swaps, or of its commits and reveals.
    pub adversary_gas: u64,
    pub seen: Vec<Sighting>,
    pub refused: Vec<Refusal>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Venue {
    Uniswap,
    Fairtradex,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Attack {
    None,
    /// The one that gains most, which may be none. On the exchange, the best orders that the search
    /// finds for an adversary without a maker account.
    BestSandwich,
    /// One that is made whether it pays or not; on Uniswap, up to the slippage limit.
    FullSandwich,
    /// One tick inside the honest market on each side.
    MakerUndercuts,
    /// The best market against a buy.
    MakerGuessesRight,
    /// The best market against a sell.
    MakerGuessesWrong,
    /// The best coalition of makers and their own clients against a buy.
    Coalition,
    /// The same, under version 1's rule and on its released contract.
    #[serde(rename = "coalition_on_version_1")]
    CoalitionOnVersion1,
}

/// One round against the search's best find for a named case. The chain's price and every party's
/// balances were those that the search predicted.
#[derive(Serialize)]
pub struct Replay {
    pub case: &'static str,
    pub version: u32,
    /// The honest clients' side.
    pub clients: &'static str,
    /// The coalition's maker accounts.
    pub accounts: usize,
    pub price: Option<String>,
    pub outside_band: bool,
    /// Whether the honest market met the promise's precondition.
    pub covered: bool,
    pub clients_loss: Usdc,
    pub coalition_gain: Usdc,
}

/// What can be read from one of the buyer's pending transactions.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Sighting {
    transaction: &'static str,
    shows_trader: bool,
    shows_amount: bool,
}

/// What the adversary tried once it had read the reveal, and the contract's answer.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Refusal {
    pub attempt: &'static str,
    pub error: String,
}

/// The order above which the exchange costs less than Uniswap, gas included.
#[derive(Serialize)]
pub struct BreakEven {
    pub basis: &'static str,
    pub gas: u64,
    pub gas_cost: Usdc,
    pub cheaper_above: Option<Usdc>,
}

/// The paper's model of auctions that leak: whoever learns the side moves the price by the impact.
#[derive(Serialize)]
pub struct Model {
    order: Usdc,
    paper_uniswap: Usdc,
    side_leaked: Usdc,
    identity_leaked_two_way_trader: Usdc,
    identity_leaked_known_buyer: Usdc,
}

/// Atoms. They serialize exactly, and display to the nearest cent.
#[derive(Clone, Copy, Default)]
pub struct Usdc(pub i128);

pub fn paper_model() -> Vec<Model> {
    let model = |(order, impact_bps, uniswap): (u128, u128, u128)| {
        let impact = Usdc::whole(order * impact_bps / BPS);
        Model {
            order: Usdc::whole(order),
            paper_uniswap: Usdc::whole(uniswap),
            side_leaked: impact,
            identity_leaked_two_way_trader: Usdc(0),
            identity_leaked_known_buyer: impact,
        }
    };
    PAPER.map(model).into()
}

impl Attack {
    /// The version of the exchange on which it is played.
    pub fn version(self) -> Version {
        if matches!(self, Self::CoalitionOnVersion1) { Version::V1 } else { Version::V2 }
    }
}

impl Trial {
    pub fn new(venue: Venue, amount: u128, attack: Attack) -> Self {
        Self {
            venue,
            order: Usdc(amount.cast_signed()),
            attack,
            trader_loss: Usdc(0),
            adversary_gain: Usdc(0),
            trader_gas: 0,
            adversary_gas: 0,
            seen: Vec::new(),
            refused: Vec::new(),
        }
    }

    fn row(&self) -> Vec<String> {
        let venue = match self.venue {
            Venue::Uniswap => "Uniswap v2",
            Venue::Fairtradex => "FairTraDEX",
        };
        let attack = match self.attack {
            Attack::None => "none",
            Attack::BestSandwich => "best sandwich",
            Attack::FullSandwich => "sandwich at any cost",
            Attack::MakerUndercuts => "maker, undercutting",
            Attack::MakerGuessesRight => "maker, guessing right",
            Attack::MakerGuessesWrong => "maker, guessing wrong",
            Attack::Coalition => "best coalition",
            Attack::CoalitionOnVersion1 => "best coalition, on version 1",
        };
        let mut row = vec![venue.to_owned(), attack.to_owned()];
        row.extend([self.order, self.trader_loss, self.adversary_gain].map(|it| it.to_string()));
        row.extend([self.trader_gas, self.adversary_gas].map(grouped));
        row
    }
}

impl Sighting {
    /// Looks for the trader's address and amount in a transaction.
    pub fn new(
        transaction: &'static str,
        sender: Address,
        data: &[u8],
        trader: Address,
        amount: u128,
    ) -> Self {
        let holds = |bytes: &[u8]| data.windows(bytes.len()).any(|window| window == bytes);
        Self {
            transaction,
            shows_trader: sender == trader || holds(trader.as_slice()),
            shows_amount: holds(&U256::from(amount).to_be_bytes::<32>()),
        }
    }
}

impl Usdc {
    pub fn whole(usdc: u128) -> Self {
        Self((usdc * USDC).cast_signed())
    }

    pub fn gained(gains: Gains) -> Self {
        Self(pair::worth(gains.quote, gains.base))
    }

    pub fn lost(gains: Gains) -> Self {
        Self(-Self::gained(gains).0)
    }
}

impl Serialize for Usdc {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let sign = if self.0 < 0 { "-" } else { "" };
        serializer.collect_str(&format_args!("{sign}{}", format_amount(self.0.unsigned_abs(), 6)))
    }
}

impl fmt::Display for Usdc {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let cents = (self.0.unsigned_abs() * 100 + USDC / 2) / USDC;
        let sign = if self.0 < 0 && cents > 0 { "-" } else { "" };
        write!(f, "{sign}{}.{:02}", grouped(cents / 100), cents % 100)
    }
}

impl Report {
    fn attempts(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let seen: BTreeSet<_> = self.trials.iter().flat_map(|trial| &trial.seen).collect();
        let word = |shown| if shown { "shown" } else { "hidden" };
        let rows = seen.iter().map(|it| {
            [it.transaction, word(it.shows_trader), word(it.shows_amount)].map(String::from).into()
        });
        table(f, "What the adversary saw", &["pending", "trader", "amount"], 3, rows)?;

        let refused: BTreeSet<_> = self.trials.iter().flat_map(|trial| &trial.refused).collect();
        let rows = refused.iter().map(|it| vec![it.attempt.to_owned(), it.error.clone()]);
        table(f, "What it tried ahead of the pending reveal", &["attempt", "revert"], 2, rows)
    }

    fn coalitions(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let rows = self.coalitions.iter().map(|it| {
            vec![
                it.case.to_owned(),
                it.clients.to_owned(),
                if it.outside_band { "outside" } else { "inside" }.to_owned(),
                it.version.to_string(),
                it.accounts.to_string(),
                it.price.clone().unwrap_or("none".to_owned()),
                it.clients_loss.to_string(),
                it.coalition_gain.to_string(),
            ]
        });
        let header = [
            "case",
            "clients",
            "band",
            "version",
            "makers",
            "price",
            "clients lost",
            "coalition gained",
        ];
        let title = "The best finds of `fairtradex simulate coalition`, each confirmed on a chain";
        table(f, title, &header, 3, rows)
    }

    fn break_even(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let rows = self.break_even.iter().map(|it| {
            let order = it.cheaper_above.map_or("never".to_owned(), |usdc| usdc.to_string());
            vec![it.basis.to_owned(), grouped(it.gas), it.gas_cost.to_string(), order]
        });
        let title = format!("Break-even with an unattacked swap, at {} gwei", self.gas_price_gwei);
        table(f, &title, &["a new client", "gas", "in USDC", "cheaper above"], 1, rows)
    }

    fn model(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let rows = self.model.iter().map(|it| {
            let (two_way, known) =
                (it.identity_leaked_two_way_trader, it.identity_leaked_known_buyer);
            let amounts = [it.order, it.paper_uniswap, it.side_leaked, two_way, known];
            amounts.map(|usdc| usdc.to_string()).into()
        });
        let header = [
            "order",
            "Uniswap",
            "side leaked",
            "identity leaked, two-way trader",
            "identity leaked, known buyer",
        ];
        table(f, "The paper's model of the trader's loss (not measured)", &header, 0, rows)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let title = format!(
            "USDC at the fair price, before gas, on the {} edition; the honest maker quotes {} basis points either side",
            self.edition, self.half_spread_bps
        );
        let header = [
            "venue",
            "attack",
            "order",
            "trader lost",
            "adversary gained",
            "trader's gas",
            "adversary's gas",
        ];
        table(f, &title, &header, 2, self.trials.iter().map(Trial::row))?;
        self.attempts(f)?;
        self.coalitions(f)?;
        self.break_even(f)?;
        self.model(f)
    }
}
