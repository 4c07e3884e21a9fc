//! Line charts as SVG. Floats are fine here: they only place pixels.

use std::ops::Range;

use plotters::prelude::*;

/// Colours that stay apart for colour-blind readers.
const COLOURS: [RGBColor; 5] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 138, 100),
    RGBColor(170, 80, 150),
    RGBColor(150, 120, 0),
];
const INK: RGBColor = RGBColor(40, 48, 60);
const GRID: RGBColor = RGBColor(232, 235, 240);
const BAND: RGBColor = RGBColor(240, 180, 40);
const FONT: &str = "sans-serif";

/// A chart of some lines. Its axes fit their points.
#[derive(Default)]
pub struct Chart {
    /// A chart with a title stands alone, and so draws its own legend if it has several lines.
    pub title: Option<String>,
    pub x_label: String,
    pub y_label: String,
    pub lines: Vec<(String, Vec<(f64, f64)>)>,
    /// A stretch of the x axis to shade.
    pub band: Option<Range<f64>>,
    /// A point to mark.
    pub mark: Option<(f64, f64)>,
    /// Whether x is the base-2 logarithm of what its labels show.
    pub log_x: bool,
}

/// A chart could not be drawn.
#[derive(Debug, thiserror::Error)]
#[error("cannot draw the chart: {0}")]
pub struct ChartError(#[from] DrawingAreaErrorKind<std::io::Error>);

impl Chart {
    pub fn svg(&self, size: (u32, u32)) -> Result<String, ChartError> {
        let mut svg = String::new();
        self.draw(SVGBackend::with_string(&mut svg, size), size.0)?;
        Ok(svg)
    }

    fn draw(&self, backend: SVGBackend, width: u32) -> Result<(), ChartError> {
        let points = || self.lines.iter().flat_map(|(_, points)| points);
        let x = span(points().map(|point| point.0), 0.0);
        let y = span(points().map(|point| point.1).chain([0.0]), 0.08);

        let root = backend.into_drawing_area();
        root.fill(&WHITE)?;
        let mut builder = ChartBuilder::on(&root);
        builder.margin(8).margin_right(28).x_label_area_size(44).y_label_area_size(62);
        if let Some(title) = &self.title {
            builder.margin(20).caption(title, (FONT, 22).into_font().color(&INK));
        }
        let mut plot = builder.build_cartesian_2d(x, y.clone())?;
        plot.configure_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .axis_style(INK.mix(0.4))
            .label_style((FONT, 15).into_font().color(&INK))
            .x_labels(width as usize / 85)
            .y_labels(7)
            .x_label_formatter(&|&x| number(if self.log_x { x.exp2().round() } else { x }))
            .y_label_formatter(&|&y| abbreviated(y))
            .x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .draw()?;

        plot.draw_series(self.band.iter().flat_map(|band| {
            let corners = [(band.start, y.start), (band.end, y.end)];
            [BAND.mix(0.16).filled(), BAND.mix(0.6).into()].map(|s| Rectangle::new(corners, s))
        }))?;
        for ((name, points), colour) in self.lines.iter().zip(COLOURS.iter().cycle()) {
            let style = colour.stroke_width(2);
            plot.draw_series(LineSeries::new(points.iter().copied(), style))?
                .label(name)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
        }
        if let Some(mark) = self.mark {
            plot.draw_series([PathElement::new([(mark.0, y.start), mark], INK)])?;
            plot.draw_series([Circle::new(mark, 5, INK.filled())])?;
        }
        if self.title.is_some() && self.lines.len() > 1 {
            plot.configure_series_labels()
                .position(SeriesLabelPosition::UpperRight)
                .label_font((FONT, 15).into_font().color(&INK))
                .background_style(WHITE.mix(0.9))
                .border_style(GRID)
                .draw()?;
        }
        Ok(root.present()?)
    }
}

/// A range that holds the values and is never empty, with a share of it added beyond any but zero.
fn span(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let (low, high) = values.fold((f64::MAX, f64::MIN), |(lo, hi), v| (lo.min(v), hi.max(v)));
    if low >= high {
        return low.min(0.0)..high.max(0.0) + 1.0;
    }
    let extra = |end: f64| if end == 0.0 { 0.0 } else { (high - low) * margin };
    low - extra(low)..high + extra(high)
}

/// Rounds to twelve digits, which drops the noise that a float picks up.
fn number(value: f64) -> String {
    let rounded = format!("{value:.11e}").parse().unwrap_or(value) + 0.0;
    if rounded == 0.0 || (1e-6..1e12).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

fn abbreviated(value: f64) -> String {
    let units = [(1e9, "B"), (1e6, "M"), (1e3, "k")];
    match units.into_iter().find(|&(unit, _)| (unit..unit * 1e3).contains(&value.abs())) {
        Some((unit, suffix)) => number(value / unit) + suffix,
        None => number(value),
    }
}
