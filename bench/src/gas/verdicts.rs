//! What follows from the figures: budgets, winners, limits and regressions.

use fairtradex_harness::node::MAX_GAS;
use serde::Serialize;

use super::figures::{Figures, Kind, Round, Step, Target, Tokens};

/// Arbitrum's limit on a transaction, 95,000 bytes, less the most that its other fields take.
const MAX_CALLDATA: u64 = 94_800;
/// The round that the budgets and the paper's figures are for.
pub const BUDGET_CLIENTS: u16 = 128;
/// What the paper measured for a client.
pub const PAPER_CLIENT: u64 = 674_800;
/// What the paper gives for a Uniswap swap.
pub const PAPER_SWAP: u64 = 190_000;

/// The cached Stylus edition's: a name, what is measured, the paper's figure and the budget.
const BUDGETS: [(&str, Kind, Step, Option<u64>, u64); 6] = [
    ("commit", Kind::OneOff, Step::Commit, Some(344_500), 95_000),
    ("reveal", Kind::OneOff, Step::Reveal, Some(172_000), 115_000),
    ("settle", Kind::OneOff, Step::Settle, Some(45_500), 35_000),
    ("new client", Kind::OneOff, Step::ClientTotal, Some(PAPER_CLIENT), 260_000),
    ("returning client", Kind::Returning, Step::ClientTotal, None, 160_000),
    ("maker, later round", Kind::Returning, Step::MakerTotal, Some(266_100), 240_000),
];
const LONE_COMMIT: u64 = 310_000;
/// The Solidity edition's budgets are the totals only, and this percentage of them.
const SOLIDITY_PERCENT: u64 = 120;
/// Proofs, salts and addresses are random, and a byte of calldata that is not zero costs 12 gas more.
/// A figure may rise by this much, and by a thousandth.
const NOISE: u64 = 200;

#[derive(Serialize)]
pub struct Budget {
    pub name: &'static str,
    pub target: Target,
    pub clients: u16,
    pub paper: Option<u64>,
    pub budget: u64,
    pub gas: u64,
    pub met: bool,
}

/// The cheaper of cached Stylus and Solidity in one step.
#[derive(Serialize)]
pub struct Winner {
    pub clients: u16,
    pub kind: Kind,
    pub step: Step,
    pub target: Target,
    pub by: u64,
}

/// The size at which the budgets are judged. A smaller round is dearer, so it is a stricter test.
fn budget_size(sizes: impl Iterator<Item = u16>) -> Option<u16> {
    sizes.filter(|&clients| clients <= BUDGET_CLIENTS).max()
}

pub fn budgets(figures: &Figures) -> Vec<Budget> {
    let size = budget_size(figures.rounds.iter().map(|round| round.clients));
    let Some(clients) = size.filter(|_| figures.tokens == Tokens::Plain) else {
        return Vec::new();
    };
    let mut budgets = Vec::new();
    for (target, percent) in [(Target::StylusCached, 100), (Target::Solidity, SOLIDITY_PERCENT)] {
        let mut judge = |name, clients, kind, step, paper, budget| {
            let gas = figures.round(target, clients, kind).map(|round| round.gas(step));
            let met =
                |gas| Budget { name, target, clients, paper, budget, gas, met: gas <= budget };
            budgets.extend(gas.map(met));
        };
        for (name, kind, step, paper, budget) in BUDGETS {
            if target != Target::Solidity || matches!(step, Step::ClientTotal | Step::MakerTotal) {
                judge(name, clients, kind, step, paper, budget * percent / 100);
            }
        }
        judge("lone commit", 1, Kind::Renewing, Step::Commit, None, LONE_COMMIT * percent / 100);
    }
    budgets
}

pub fn winners(figures: &Figures) -> Vec<Winner> {
    let mut winners = Vec::new();
    for stylus in figures.rounds.iter().filter(|round| round.target == Target::StylusCached) {
        let Round { clients, kind, .. } = *stylus;
        let Some(solidity) = figures.round(Target::Solidity, clients, kind) else { continue };
        for step in Step::ALL.into_iter().filter(|&step| stylus.gas(step) != solidity.gas(step)) {
            let target =
                if stylus.gas(step) < solidity.gas(step) { stylus.target } else { solidity.target };
            let by = stylus.gas(step).abs_diff(solidity.gas(step));
            winners.push(Winner { clients, kind, step, target, by });
        }
    }
    winners
}

/// The rounds with a transaction that Arbitrum would refuse.
pub fn oversized(figures: &Figures) -> Vec<String> {
    let rounds = figures.rounds.iter();
    rounds
        .filter(|round| round.largest.gas > MAX_GAS || round.largest.bytes > MAX_CALLDATA)
        .map(|round| format!("{round}: {} gas, {} bytes", round.largest.gas, round.largest.bytes))
        .collect()
}

/// What is worse `now`, or has nothing to be compared with.
pub fn regressions(before: &Figures, now: &Figures) -> Vec<String> {
    let mut found = Vec::new();
    for round in &now.rounds {
        let Some(old) = before.round(round.target, round.clients, round.kind) else {
            found.push(format!("{round}: not in the snapshot"));
            continue;
        };
        for step in Step::ALL {
            let (old, new) = (old.gas(step), round.gas(step));
            if new.saturating_sub(old) > NOISE + old / 1_000 {
                found.push(format!("{round}: {} rose from {old} to {new}", step.name()));
            }
        }
    }
    let were = budgets(before);
    for Budget { name, target, budget, gas, met, .. } in budgets(now) {
        if !met && were.iter().any(|old| old.met && (old.name, old.target) == (name, target)) {
            found.push(format!("{target}: {name} now misses its budget of {budget}, at {gas}"));
        }
    }
    found
}
