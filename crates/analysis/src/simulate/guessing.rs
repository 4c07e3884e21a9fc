//! A maker knows how many live notes belong to buyers, and moves its market to match.

use std::iter::successors;

use fairtradex_auction::{Error, Market};

use super::model::Model;
use super::rounds::{Round, Rounds, best};
use super::study::{Figure, Study};
use crate::report::chart::Chart;

/// The percentages of the notes' lean by which the maker may move its centre.
const RESPONSES: [i32; 13] = [-50, -10, 1, 2, 5, 10, 25, 50, 75, 100, 125, 150, 200];
const COLUMNS: &[&str] =
    &["notes", "response_percent", "gain_bps", "rival_response_percent", "rival_gain_bps"];

pub fn run(model: &Model) -> Result<Study, Error> {
    let fewer = successors(Some(model.clients as u32), |notes| notes.checked_mul(4));
    let mut rows = Vec::new();
    for notes in fewer.take_while(|&notes| notes < model.notes).chain([model.notes]) {
        // The gain is measured on other rounds than those on which the response was chosen.
        let rounds = [0, 1].map(|stream| Rounds::draw(model, notes, stream));
        let rival = model.market_around(1.0, model.max_width.ppm());
        let [alone, rivalled] = [gain(model, &rounds, None)?, gain(model, &rounds, Some(rival))?];
        rows.push([&[Figure::whole(notes.into())][..], &alone, &rivalled].concat());
    }

    let line = |name: &str, y: usize| {
        (name.into(), rows.iter().map(|row| (row[0].plot().log2(), row[y].plot())).collect())
    };
    let chart = Chart {
        title: Some("What guessing the side gains a maker".into()),
        x_label: "live notes".into(),
        y_label: "gain, bps of client flow".into(),
        lines: vec![line("alone", 2), line("beside one maker at the fair price", 4)],
        log_x: true,
        ..Chart::default()
    };
    let (few, many) = (&rows[0], &rows[rows.len() - 1]);
    let finding = format!(
        "Guessing gains a lone maker {} bps of the flow with {} live notes, and {} bps with {}. \
         Beside a rival at the fair price it gains {} and {} bps.",
        few[2], few[0], many[2], many[0], few[4], many[4],
    );
    Ok(Study {
        name: "guessing",
        finding,
        columns: COLUMNS,
        rows,
        charts: vec![("guessing", chart)],
    })
}

/// The best response to the lean, and what it earns over ignoring the lean.
fn gain(
    model: &Model,
    [practice, trial]: &[Rounds; 2],
    rival: Option<Market>,
) -> Result<[Figure; 2], Error> {
    // It undercuts a rival whether it guesses or not, so that winning ties is no part of the gain.
    let ppm = model.max_width.ppm() * if rival.is_some() { 9 } else { 10 } / 10;
    let play = |rounds: &Rounds, response: i32| {
        rounds.play(|round: &Round| {
            let centre = (round.lean * f64::from(response) / 100.0).exp();
            [model.market_around(centre, ppm)].into_iter().chain(rival).collect()
        })
    };
    let (response, _) = best(0, RESPONSES, |response| Ok(play(practice, response)?.first))?;
    let (guessing, blind) = (play(trial, response)?, play(trial, 0)?);
    Ok([Figure::whole(response.into()), guessing.bps_of_flow(guessing.first - blind.first)])
}
