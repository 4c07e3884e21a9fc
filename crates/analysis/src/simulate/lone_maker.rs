//! A lone maker tries every width and centre on a grid.

use fairtradex_auction::Error;

use super::model::Model;
use super::rounds::{Rounds, best};
use super::study::{Figure, Study};
use crate::report::chart::Chart;

/// How far from the fair price the maker may centre its market, in basis points.
const CENTRES: [i32; 9] = [-100, -75, -50, -25, 0, 25, 50, 75, 100];
const COLUMNS: &[&str] = &["width_bps", "centre_bps", "filled_percent", "profit_per_round"];

pub fn run(model: &Model) -> Result<Study, Error> {
    let rounds = Rounds::draw(model, model.notes, 0);
    let play = |(ppm, centre): (u32, i32)| {
        let market = model.market_around(1.0 + f64::from(centre) / 1e4, ppm);
        rounds.play(|_| vec![market])
    };
    // Up to half as much again as the clients allow, and one basis point past their maximum.
    let most = model.max_width.ppm();
    let mut widths: Vec<_> = (0..=9).map(|sixths| most * sixths / 6).chain([most + 100]).collect();
    widths.sort_unstable();
    widths.dedup();

    let grid = widths.iter().flat_map(|&ppm| CENTRES.map(|centre| (ppm, centre)));
    let ((width, centre), _) = best((0, CENTRES[0]), grid, |quote| Ok(play(quote)?.first))?;

    let row = |quote: (u32, i32)| {
        let tally = play(quote)?;
        Ok(vec![
            Figure::ppm(quote.0),
            Figure::whole(quote.1.into()),
            tally.filled_percent(),
            tally.per_round(tally.first, model),
        ])
    };
    let by_width: Vec<_> =
        widths.iter().map(|&ppm| row((ppm, centre))).collect::<Result<_, _>>()?;
    let by_centre: Vec<_> = CENTRES.iter().map(|&at| row((width, at))).collect::<Result<_, _>>()?;
    let chart = |x_label: &str, name: String, rows: &[Vec<Figure>], x: usize| Chart {
        title: Some(format!("A lone maker, {name}")),
        x_label: x_label.into(),
        y_label: "profit per round, quote".into(),
        lines: vec![(name, rows.iter().map(|row| (row[x].plot(), row[3].plot())).collect())],
        ..Chart::default()
    };

    let (tally, bps) = (play((width, centre))?, Figure::ppm(width));
    let finding = if tally.filled == 0 {
        "No quote that the clients accept earns a profit, so the maker stays out.".into()
    } else {
        format!(
            "The best quote is {bps} bps wide (clients allow {}) and centred {centre} bps from \
             the fair price. It earns {} a round.",
            Figure::ppm(most),
            tally.per_round(tally.first, model),
        )
    };
    let (centred, wide) = (format!("centred at {centre} bps"), format!("{bps} bps wide"));
    let offset = "centre less the fair price, bps";
    Ok(Study {
        name: "lone-maker",
        finding,
        columns: COLUMNS,
        charts: vec![
            ("lone-maker-width", chart("width, bps", centred, &by_width, 0)),
            ("lone-maker-centre", chart(offset, wide, &by_centre, 1)),
        ],
        rows: [by_width, by_centre].concat(),
    })
}
