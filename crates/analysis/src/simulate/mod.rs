//! Seeded rounds on the real clearing rules, in which makers search for their best quotes.
//!
//! Floats draw the random model and place the charts. Amounts and profits are whole atoms.
//! [`coalition`] is a separate search, for what colluding makers can gain.

pub mod coalition;
mod competition;
mod error;
mod guessing;
mod lone_maker;
mod model;
mod rounds;
mod study;

pub use error::SimulationError;
pub use model::Model;
pub use study::{Results, Study};

/// A question to put to a [`Model`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
pub enum Experiment {
    /// Which width and centre earn a lone maker the most?
    LoneMaker,
    /// Where does the width settle when makers answer each other's quotes?
    Competition,
    /// What does a maker gain from knowing which side the live notes lean to?
    Guessing,
}

impl Model {
    /// Runs one experiment.
    ///
    /// # Errors
    /// If a parameter is out of range.
    pub fn run(&self, experiment: Experiment) -> Result<Study, SimulationError> {
        self.check().map_err(SimulationError::Parameter)?;
        Ok(match experiment {
            Experiment::LoneMaker => lone_maker::run(self),
            Experiment::Competition => competition::run(self),
            Experiment::Guessing => guessing::run(self),
        }?)
    }
}
