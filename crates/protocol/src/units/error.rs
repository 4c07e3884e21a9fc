//! Why a number was refused.

/// Why some text is not an amount, a price, a tick or a width.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message documents its variant")]
pub enum UnitError {
    #[error("{text:?} is not a number; write digits with at most one decimal point, like 1540.25")]
    NotANumber { text: String },
    #[error("{text} is negative; write it without a sign")]
    Negative { text: String },
    #[error("{text} has more than {decimals} decimals; round it to {decimals}")]
    TooManyDecimals { text: String, decimals: u8 },
    #[error("{text} is too large; the most is {max}")]
    TooLarge { text: String, max: String },
    #[error("{text} is below the lowest price; use one tick ({tick}) or more")]
    BelowOneTick { text: String, tick: String },
    #[error("{text} is not a multiple of the tick ({tick}); the next price below is {below}")]
    OffTick { text: String, tick: String, below: String },
    #[error(
        "{text} cannot be the tick: as a ratio of quote atoms to base atoms it must be above 0, \
         and below 2^80 over below 2^112; check the tick and the tokens' decimals"
    )]
    BadTick { text: String },
}
