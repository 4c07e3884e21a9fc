//! Why a simulation failed.

/// Why a simulation could not run.
#[derive(Debug, thiserror::Error)]
pub enum SimulationError {
    /// A parameter is out of range.
    #[error("{0}")]
    Parameter(String),
    /// A round could not be cleared.
    #[error(transparent)]
    Auction(#[from] fairtradex_auction::Error),
    /// A chart could not be drawn.
    #[error("cannot draw the chart: {0}")]
    Chart(String),
}
