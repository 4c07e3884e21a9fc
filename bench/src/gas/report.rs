//! The figures and the verdicts, as JSON and as tables.

use std::fmt;

use serde::Serialize;

use super::baselines::MEMBERS;
use super::book::MAKERS;
use super::figures::{Cost, Figures, Growth, Round, Step};
use super::verdicts::{self, Budget, Winner};
use crate::text::{grouped, table};

const LEGEND: &str = "\
Stylus gas is simulated, and no figure includes an L1 fee. A one-off client registers and takes its
escrow back; a renewing one registers and renews its note; a returning one trades on that note and
renews it again. Clients prepay and reveal by signature, and everyone's envelope is posted.";

#[derive(Serialize)]
pub struct Report<'a> {
    #[serde(flatten)]
    figures: &'a Figures,
    budgets: Vec<Budget>,
    winners: Vec<Winner>,
}

impl<'a> Report<'a> {
    pub fn new(figures: &'a Figures) -> Self {
        Self { figures, budgets: verdicts::budgets(figures), winners: verdicts::winners(figures) }
    }

    fn steps(
        &self,
        f: &mut fmt::Formatter,
        unit: &str,
        of: fn(&Round, Step) -> u64,
        largest: fn(Cost) -> u64,
    ) -> fmt::Result {
        let steps = Step::ALL.map(Step::name);
        let header = [&["edition", "clients"][..], &steps[..], &["largest transaction"]].concat();
        let rows = self.figures.rounds.iter().map(|round| {
            let clients = format!("{} {}", grouped(round.clients), round.kind);
            let mut row = vec![round.target.to_string(), clients];
            row.extend(Step::ALL.map(|step| grouped(of(round, step))));
            row.push(grouped(largest(round.largest)));
            row
        });
        table(f, &format!("{unit} for each client, and each of {MAKERS} makers"), &header, 2, rows)
    }

    fn winners(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let rounds = self.winners.chunk_by(|a, b| (a.clients, a.kind) == (b.clients, b.kind));
        let rows = rounds.map(|round| {
            let cell = |step| match round.iter().find(|winner| winner.step == step) {
                Some(winner) => format!("{:?} {}", winner.target.edition(), grouped(winner.by)),
                None => "-".to_owned(),
            };
            let mut row = vec![format!("{} {}", grouped(round[0].clients), round[0].kind)];
            row.extend(Step::ALL.map(cell));
            row
        });
        let header = [&["clients"][..], &Step::ALL.map(Step::name)[..]].concat();
        table(f, "The cheaper of cached Stylus and Solidity, and by how much", &header, 1, rows)
    }

    fn budgets(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let rows = self.budgets.iter().map(|it| {
            vec![
                it.target.to_string(),
                it.name.to_owned(),
                grouped(it.clients),
                it.paper.map_or("-".to_owned(), grouped),
                grouped(it.budget),
                grouped(it.gas),
                if it.met { "met" } else { "MISSED" }.to_owned(),
            ]
        });
        let header = ["edition", "step", "clients", "paper", "budget", "measured", "verdict"];
        table(f, "Budgets, with one-off clients as the new ones", &header, 2, rows)
    }

    fn growth(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let rows = self.figures.growth.iter().map(|&Growth { target, order_usdc, notes, gas }| {
            let numbers = [order_usdc, notes, gas.register, gas.commit, gas.reveal, gas.settle];
            [target.to_string()].into_iter().chain(numbers.map(grouped)).collect()
        });
        let header = ["edition", "order, USDC", "notes", "register", "commit", "reveal", "settle"];
        table(
            f,
            "A lone client who reveals by itself, by the size of its order and of the tree",
            &header,
            1,
            rows,
        )
    }

    fn baselines(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let insertion = format!("Semaphore-style insertion among {} members", grouped(MEMBERS));
        let rows = [
            ("Uniswap v3 swap through its router".to_owned(), self.figures.uniswap_v3_swap),
            (insertion, self.figures.semaphore_insertion),
        ];
        let rows = rows.map(|(name, cost)| vec![name, grouped(cost.gas), grouped(cost.bytes)]);
        table(f, "For comparison", &["transaction", "gas", "calldata bytes"], 1, rows)
    }
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{LEGEND}\nThe tokens are {}.", self.figures.tokens)?;
        self.steps(f, "Gas", Round::gas, |cost| cost.gas)?;
        let bytes = |round: &Round, step| round.bytes.get(&step).copied().unwrap_or(0);
        self.steps(f, "Calldata bytes", bytes, |cost| cost.bytes)?;
        if !self.winners.is_empty() {
            self.winners(f)?;
        }
        if !self.budgets.is_empty() {
            self.budgets(f)?;
        }
        if !self.figures.growth.is_empty() {
            self.growth(f)?;
        }
        self.baselines(f)
    }
}
