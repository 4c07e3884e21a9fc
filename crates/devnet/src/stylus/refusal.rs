//! Why activation refuses a program.

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Refusal(pub(super) String);

impl From<wasmparser::BinaryReaderError> for Refusal {
    fn from(error: wasmparser::BinaryReaderError) -> Self {
        Self(format!("invalid WASM: {error}"))
    }
}

impl From<wasmi::Error> for Refusal {
    fn from(error: wasmi::Error) -> Self {
        Self(format!("invalid WASM: {error}"))
    }
}

pub fn require(holds: bool, otherwise: &str) -> Result<(), Refusal> {
    if holds { Ok(()) } else { Err(Refusal(otherwise.into())) }
}

pub fn at_most(limit: u64, count: u64, what: &str) -> Result<(), Refusal> {
    if count > limit {
        return Err(Refusal(format!("too many {what}: {count}, and the limit is {limit}")));
    }
    Ok(())
}
