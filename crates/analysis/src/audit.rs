//! Checking a past round against the rules, from its logs alone.

use anyhow::{Result, ensure};
use fairtradex_auction::{Fill, Rule};
use fairtradex_protocol::ledger::{Round, Wanted};
use fairtradex_protocol::units::Scale;
use fairtradex_sdk::exchange::Exchange;

use crate::book::{BookFile, Row, pick};
use crate::report::Report;

/// What a round did, and where that differs from clearing its book again.
#[non_exhaustive]
pub struct Audit {
    /// The book, with the price and the fills that the contract logged. Its ids are addresses.
    pub report: Report,
    /// Orders that were committed and never revealed.
    pub orders_forfeited: usize,
    /// Markets that were committed and never revealed.
    pub markets_forfeited: usize,
    /// Each difference, as a sentence. A sound round has none.
    pub discrepancies: Vec<String>,
}

/// Why a round cannot be audited yet. `state` describes the exchange now.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message shows what its fields are")]
pub enum AuditError {
    /// The round has not opened.
    #[error("there is no round {number}; the exchange is at {state}")]
    NoSuchRound { number: u64, state: String },
    /// The round is running, or waits for a keeper.
    #[error("round {number} is not paid out yet ({state})")]
    NotPaidOut { number: u64, state: String },
}

impl AuditError {
    /// A fixed word for programs.
    pub fn code(&self) -> &'static str {
        match self {
            Self::NoSuchRound { .. } => "no_such_round",
            Self::NotPaidOut { .. } => "round_not_paid_out",
        }
    }
}

impl Audit {
    /// Audits the round with this number, by the exchange's own rule.
    ///
    /// # Errors
    /// [`AuditError`], if it has not been paid out yet.
    pub async fn fetch(exchange: &Exchange, number: u64) -> Result<Self> {
        let view = exchange.sync_for(Wanted::Round(number)).await?;
        let round = view.ledger.round(number);
        let round =
            round.ok_or_else(|| AuditError::NoSuchRound { number, state: view.to_string() })?;
        ensure!(round.finished, AuditError::NotPaidOut { number, state: view.to_string() });
        let mut audit = Self::new_under(exchange.rule(), &round, exchange.scale())?;
        let deployment = exchange.deployment();
        audit.report = audit.report.with_symbols(&deployment.base.symbol, &deployment.quote.symbol);
        Ok(audit)
    }

    /// Audits a round that a version 1 exchange has paid out.
    pub fn new(round: &Round, scale: Scale) -> Result<Self> {
        Self::new_under(Rule::V1, round, scale)
    }

    /// Audits a round that an exchange with this `rule` has paid out.
    pub fn new_under(rule: Rule, round: &Round, scale: Scale) -> Result<Self> {
        let owners = round.orders.iter().map(|order| order.owner.to_string());
        let makers = round.markets.iter().map(|market| market.maker.to_string());
        let book = BookFile::new(
            scale,
            owners.zip(round.book_orders()?),
            makers.zip(round.book_markets()?),
        );
        let settlement = round.clear_under(rule, scale.tick())?;
        let (clearing, winner) = (settlement.clearing, round.winner());

        let mut discrepancies = Vec::new();
        if round.price() != clearing.price {
            let [logged, right] = [round.price(), clearing.price].map(|price| {
                price.map_or("no trade".to_owned(), |price| scale.format_price(price))
            });
            discrepancies.push(format!("the price was {logged} and should be {right}"));
        }
        if winner != clearing.winner.map(|winner| winner.index) {
            discrepancies.push("the wrong market was chosen".to_owned());
        }
        for &row in book.rows() {
            let due = book.fill(&settlement, row);
            if paid(round, row) != Some(due) {
                let Fill { spent, received } = due;
                discrepancies.push(format!(
                    "{} was not paid its due: {received} atoms for {spent}",
                    book.id(row)
                ));
            }
        }

        Ok(Self {
            report: Report::new_under(rule, book, winner, round.price(), |row| {
                paid(round, row).unwrap_or_default()
            }),
            orders_forfeited: round.order_commits.len().saturating_sub(round.orders.len()),
            markets_forfeited: round.market_commits.len().saturating_sub(round.markets.len()),
            discrepancies,
        })
    }
}

/// What the contract logged for a row, whose index is the round's own.
pub fn paid(round: &Round, row: Row) -> Option<Fill> {
    match row {
        Row::Order(index) => round.order_fills.get(&u32::try_from(index).ok()?).copied(),
        Row::Market(index, side) => {
            Some(pick(side, *round.market_fills.get(&u32::try_from(index).ok()?)?))
        }
    }
}
