//! An experiment's results, as a table, CSV, JSON and charts.

use std::collections::BTreeMap;
use std::{fmt, io};

use alloy::primitives::I256;
use fairtradex_protocol::units::format_amount;
use serde::ser::{Serialize, SerializeStruct, Serializer};

use super::error::SimulationError;
use super::model::Model;
use super::rounds::Tally;
use crate::report::chart::{Chart, ChartError};
use crate::report::table;

const CHART_SIZE: (u32, u32) = (760, 440);
/// The decimals of a ratio, and the most that an amount is shown with.
const RATIO_DECIMALS: u8 = 3;
const AMOUNT_DECIMALS: u8 = 6;

/// What one experiment found.
pub struct Study {
    pub(super) name: &'static str,
    pub(super) finding: String,
    pub(super) columns: &'static [&'static str],
    pub(super) rows: Vec<Vec<Figure>>,
    pub(super) charts: Vec<(&'static str, Chart)>,
}

/// Several studies. They display as tables, and serialize as a map from their names.
pub struct Results(pub Vec<Study>);

impl Study {
    /// Each chart's name and its SVG.
    ///
    /// # Errors
    /// If the plotting library fails.
    pub fn charts(&self) -> Result<Vec<(&'static str, String)>, SimulationError> {
        let charts = self.charts.iter().map(|(name, chart)| Ok((*name, chart.svg(CHART_SIZE)?)));
        charts.collect::<Result<_, ChartError>>().map_err(|e| SimulationError::Chart(e.to_string()))
    }

    fn named_rows(&self) -> impl Iterator<Item = BTreeMap<&str, String>> {
        let named = |row| self.columns.iter().copied().zip(cells(row)).collect();
        self.rows.iter().map(Vec::as_slice).map(named)
    }
}

impl Results {
    /// Writes one table of CSV, whose cells are empty in the columns of other experiments.
    ///
    /// # Errors
    /// If the writer fails.
    pub fn write_csv(&self, mut writer: impl io::Write) -> io::Result<()> {
        let mut columns = vec!["experiment"];
        for column in self.0.iter().flat_map(|study| study.columns) {
            if !columns.contains(column) {
                columns.push(column);
            }
        }
        // Every cell is a number or one of our own names, so none needs quotes.
        writeln!(writer, "{}", columns.join(","))?;
        for study in &self.0 {
            for row in study.named_rows() {
                let cells =
                    columns[1..].iter().map(|name| row.get(name).map_or("", String::as_str));
                writeln!(writer, "{},{}", study.name, cells.collect::<Vec<_>>().join(","))?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Study {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}\n{}\n\n", self.name, self.finding)?;
        table::write(f, self.columns, 0..self.columns.len(), self.rows.iter().map(|row| cells(row)))
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0.iter().map(Study::to_string).collect::<Vec<_>>().join("\n\n"))
    }
}

impl Serialize for Study {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut study = serializer.serialize_struct("Study", 2)?;
        study.serialize_field("finding", &self.finding)?;
        study.serialize_field("rows", &self.named_rows().collect::<Vec<_>>())?;
        study.end()
    }
}

impl Serialize for Results {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|study| (study.name, study)))
    }
}

fn cells(row: &[Figure]) -> Vec<String> {
    row.iter().map(Figure::to_string).collect()
}

/// A number with a fixed count of decimals. Whatever lies beyond them is cut off.
#[derive(Clone, Copy)]
pub(super) struct Figure {
    units: i128,
    decimals: u8,
}

impl Figure {
    pub fn whole(units: i128) -> Self {
        Self { units, decimals: 0 }
    }

    /// Parts per million, shown as basis points.
    pub fn ppm(ppm: u32) -> Self {
        Self { units: ppm.into(), decimals: 2 }
    }

    pub fn ratio(numerator: i128, denominator: i128) -> Self {
        Self::scaled_ratio(numerator, 1, denominator)
    }

    pub fn quote(atoms: i128, model: &Model) -> Self {
        let hidden = model.scale.quote_decimals().saturating_sub(AMOUNT_DECIMALS);
        let units = (0..hidden).fold(atoms, |units, _| units / 10);
        Self { units, decimals: model.scale.quote_decimals() - hidden }
    }

    pub fn plot(self) -> f64 {
        self.units as f64 / 10_f64.powi(self.decimals.into())
    }

    fn scaled_ratio(numerator: i128, factor: i128, denominator: i128) -> Self {
        let wide = I256::unchecked_from::<i128>;
        let scaled = wide(numerator) * wide(factor * 10_i128.pow(RATIO_DECIMALS.into()));
        let units = scaled.checked_div(wide(denominator)).and_then(|units| units.try_into().ok());
        Self { units: units.unwrap_or(0), decimals: RATIO_DECIMALS }
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&format_amount(self.units, self.decimals))
    }
}

impl Tally {
    pub(super) fn filled_percent(&self) -> Figure {
        Figure::scaled_ratio(self.filled, 100, self.flow)
    }

    pub(super) fn bps_of_flow(&self, atoms: i128) -> Figure {
        Figure::scaled_ratio(atoms, 10_000, self.flow)
    }

    pub(super) fn per_round(&self, atoms: i128, model: &Model) -> Figure {
        Figure::quote(atoms / self.rounds, model)
    }
}
