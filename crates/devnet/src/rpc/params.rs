//! Reading a method's parameters, and writing its result.

use alloy::primitives::U64;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_json::value::{RawValue, to_raw_value};

use crate::error::{Error, Result};

/// A method's result, already in JSON.
pub type Answer = Result<Box<RawValue>>;

#[derive(Clone, Copy)]
pub struct Params<'a>(pub &'a [Value]);

impl Params<'_> {
    /// The parameter at an index. One that is missing reads as null.
    pub fn get<T: DeserializeOwned>(self, index: usize) -> Result<T> {
        T::deserialize(self.0.get(index).unwrap_or(&Value::Null))
            .map_err(|error| Error::InvalidParams(format!("invalid argument {index}: {error}")))
    }

    pub fn or<T: DeserializeOwned>(self, index: usize, default: T) -> Result<T> {
        Ok(self.get::<Option<T>>(index)?.unwrap_or(default))
    }

    /// A JSON number, or a string in hex or decimal.
    pub fn number(self, index: usize) -> Result<u64> {
        Ok(self.get::<U64>(index)?.to())
    }
}

pub fn json(value: impl Serialize) -> Answer {
    to_raw_value(&value).map_err(Error::Parse)
}
