//! Gas per client against round size. It has a white ground of its own, so it reads on any page.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result};
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::figures::{Figures, Kind, Step, Target};
use super::verdicts::{PAPER_CLIENT, PAPER_SWAP};
use crate::text::grouped;

/// One for each target. They stay apart for colour-blind readers.
const COLOURS: [RGBColor; 3] = [RGBColor(0, 114, 178), RGBColor(0, 138, 100), RGBColor(213, 94, 0)];
const INK: RGBColor = RGBColor(40, 48, 60);
const GRID: RGBColor = RGBColor(232, 235, 240);
const FONT: &str = "sans-serif";
const GAS_LABELS: [u64; 7] = [100_000, 200_000, 300_000, 500_000, 1_000_000, 2_000_000, 3_000_000];

pub fn svg(figures: &Figures) -> Result<String> {
    let mut svg = String::new();
    draw(figures, SVGBackend::with_string(&mut svg, (820, 500)))?;
    Ok(svg)
}

fn draw(figures: &Figures, backend: SVGBackend) -> Result<()> {
    let sizes: BTreeSet<_> = figures.rounds.iter().map(|round| u64::from(round.clients)).collect();
    let widest = *sizes.last().context("there is no round to draw")?.max(&2);
    let totals = figures.rounds.iter().map(|round| round.gas(Step::ClientTotal));
    let (dearest, swap) = (totals.fold(PAPER_CLIENT, u64::max), figures.uniswap_v3_swap.gas);
    let gas_range = swap * 3 / 4..dearest * 5 / 4;
    let gas_labels = GAS_LABELS.into_iter().filter(|gas| gas_range.contains(gas)).collect();
    let text = |size: u32| (FONT, size).into_font().color(&INK);

    let root = backend.into_drawing_area();
    root.fill(&WHITE)?;
    let mut plot = ChartBuilder::on(&root)
        .caption("Gas for each client (Stylus simulated)", text(22))
        .margin(20)
        .margin_right(32)
        .x_label_area_size(44)
        .y_label_area_size(72)
        .build_cartesian_2d(
            (1..widest).log_scale().with_key_points(sizes.into_iter().collect()),
            gas_range.log_scale().with_key_points(gas_labels),
        )?;
    plot.configure_mesh()
        .bold_line_style(GRID)
        .axis_style(INK.mix(0.4))
        .label_style(text(16))
        .x_label_formatter(&|&clients| grouped(clients))
        .y_label_formatter(&|&gas| grouped(gas))
        .x_desc("clients in the round")
        .draw()?;

    let levels = [
        ("the paper's client", PAPER_CLIENT),
        ("the paper's Uniswap swap", PAPER_SWAP),
        ("Uniswap v3 swap, measured", swap),
    ];
    for (name, gas) in levels {
        plot.draw_series([PathElement::new([(1, gas), (widest, gas)], INK.mix(0.7))])?;
        let label = Text::new(name, (-8, 5), text(16).pos(Pos::new(HPos::Right, VPos::Top)));
        plot.draw_series([EmptyElement::at((widest, gas)) + label])?;
    }
    // A line with no gaps between its dashes is solid.
    let kinds = [("new, renewing", Kind::Renewing, 0), ("returning", Kind::Returning, 4)];
    for (target, colour) in Target::ALL.into_iter().zip(COLOURS) {
        for (name, kind, gap) in kinds {
            let (points, style) = (points(figures, target, kind), colour.stroke_width(2));
            if points.is_empty() {
                continue;
            }
            plot.draw_series(points.iter().map(|&point| Circle::new(point, 3, colour.filled())))?;
            let line = if gap == 0 {
                plot.draw_series([PathElement::new(points, style)])?
            } else {
                plot.draw_series([DashedPathElement::new(points, 6, gap, style)])?
            };
            line.label(format!("{target}, {name}"))
                .legend(move |(x, y)| DashedPathElement::new([(x, y), (x + 24, y)], 6, gap, style));
        }
    }
    plot.configure_series_labels()
        .position(SeriesLabelPosition::UpperRight)
        .label_font(text(16))
        .background_style(WHITE)
        .border_style(GRID)
        .draw()?;
    Ok(root.present()?)
}

fn points(figures: &Figures, target: Target, kind: Kind) -> Vec<(u64, u64)> {
    let rounds = figures.rounds.iter().filter(|it| (it.target, it.kind) == (target, kind));
    let points = rounds.map(|round| (round.clients.into(), round.gas(Step::ClientTotal)));
    points.collect::<BTreeMap<_, _>>().into_iter().collect()
}
