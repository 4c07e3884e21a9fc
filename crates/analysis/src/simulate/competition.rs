//! Makers take turns to answer each other's widths, until none can do better.

use std::collections::HashMap;

use fairtradex_auction::{Error, Market};

use super::model::Model;
use super::rounds::{Rounds, best};
use super::study::{Figure, Study};
use crate::report::chart::Chart;

/// Best responses can cycle. A search that is stopped here is reported as unsettled.
const MAX_MOVES: usize = 200;
const COLUMNS: &[&str] = &[
    "makers",
    "moves",
    "spread_ticks",
    "width_bps",
    "filled_percent",
    "client_cost_bps",
    "profit_per_round",
    "worst_loss",
];

struct Game<'a> {
    model: &'a Model,
    rounds: Rounds<'a>,
    /// A spread that the clients refuse, in ticks: showing it is staying out.
    too_wide: u64,
    /// The first maker's profit for each set of spreads that has been played.
    profits: HashMap<Vec<u64>, i128>,
}

pub fn run(model: &Model) -> Result<Study, Error> {
    let allowed = model.market_around(1.0, model.max_width.ppm());
    let mut game = Game {
        model,
        rounds: Rounds::draw(model, model.notes, 0),
        too_wide: (allowed.offer.ticks() - allowed.bid.ticks()) * 5 / 4 + 2,
        profits: HashMap::new(),
    };
    let mut study = Study {
        name: "competition",
        finding: String::new(),
        columns: COLUMNS,
        rows: Vec::new(),
        charts: Vec::new(),
    };
    let (mut lines, mut findings) = (Vec::new(), Vec::new());
    for makers in 1..=model.makers {
        let (spreads, path) = game.settle(makers)?;
        let markets = game.markets(&spreads);
        let tally = game.rounds.play(|_| markets.clone())?;
        let (moves, spread) = (path.len() - 1, path[path.len() - 1]);
        let width = game.width(spread);
        study.rows.push(vec![
            Figure::whole(makers as i128),
            Figure::whole(moves as i128),
            Figure::whole(spread.into()),
            width,
            tally.filled_percent(),
            tally.bps_of_flow(tally.all),
            tally.per_round(tally.all, model),
            Figure::quote(tally.worst_loss, model),
        ]);

        let name = if makers == 1 { "1 maker".into() } else { format!("{makers} makers") };
        findings.push(match (moves, tally.filled) {
            (MAX_MOVES, _) => format!("{name}: unsettled after {MAX_MOVES} moves"),
            (_, 0) => format!("{name}: no width that the clients accept pays"),
            _ => format!("{name}: {width} bps"),
        });
        let point = |(turn, &spread)| (turn as f64, game.width(spread).plot());
        lines.push((name, path.iter().enumerate().map(point).collect()));
    }
    study.finding = format!("Where the tightest market settles. {}.", findings.join("; "));
    study.charts.push(("competition", chart(lines)));
    Ok(study)
}

impl Game<'_> {
    /// Every maker's final spread, and the tightest at the start and after each move. All start by
    /// staying out. Whenever nobody moves, they look again in steps of half the size.
    fn settle(&mut self, makers: usize) -> Result<(Vec<u64>, Vec<u64>), Error> {
        let mut spreads = vec![self.too_wide; makers];
        let mut path = vec![self.too_wide];
        let (mut step, mut content) = (self.too_wide.div_ceil(8), 0);
        while step > 0 && path.len() <= MAX_MOVES {
            let answer = self.best_response(&spreads, step)?;
            if answer == spreads[0] {
                content += 1;
            } else {
                (spreads[0], content) = (answer, 0);
                path.push(spreads.iter().fold(answer, |least, &spread| least.min(spread)));
            }
            if content == makers {
                (step, content) = (step / 2, 0);
            }
            spreads.rotate_left(1);
        }
        Ok((spreads, path))
    }

    /// The first maker tries a coarse grid, and a step either way from its own and the best spread.
    fn best_response(&mut self, spreads: &[u64], step: u64) -> Result<u64, Error> {
        let (own, too_wide) = (spreads[0], self.too_wide);
        let least = spreads.iter().fold(own, |least, &spread| least.min(spread));
        let near = [own, least].map(|spread| [spread.saturating_sub(step), spread, spread + step]);
        let options = (0..=4).map(|quarters| too_wide * quarters / 4).chain(near.concat());
        let profit = |spread| self.profit([&[spread], &spreads[1..]].concat());
        Ok(best(own, options, profit)?.0)
    }

    fn profit(&mut self, spreads: Vec<u64>) -> Result<i128, Error> {
        if let Some(&profit) = self.profits.get(&spreads) {
            return Ok(profit);
        }
        let markets = self.markets(&spreads);
        let profit = self.rounds.play(|_| markets.clone())?.first;
        self.profits.insert(spreads, profit);
        Ok(profit)
    }

    fn markets(&self, spreads: &[u64]) -> Vec<Market> {
        spreads.iter().map(|&spread| self.model.market(self.bid(spread), spread)).collect()
    }

    fn bid(&self, spread: u64) -> u64 {
        self.model.price.ticks() - spread / 2
    }

    fn width(&self, spread: u64) -> Figure {
        Figure::ratio(i128::from(spread) * 10_000, self.bid(spread).into())
    }
}

/// A line that has settled runs on level, to the end of the longest.
fn chart(mut lines: Vec<(String, Vec<(f64, f64)>)>) -> Chart {
    let end = lines.iter().map(|(_, points)| points.len()).max().unwrap_or(0) as f64;
    for (_, points) in &mut lines {
        points.extend(points.last().map(|&(_, width)| (end, width)));
    }
    Chart {
        title: Some("Makers answer each other's widths".into()),
        x_label: "moves".into(),
        y_label: "tightest width, bps".into(),
        lines,
        ..Chart::default()
    }
}
