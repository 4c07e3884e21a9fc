//! Stylus programs: which ones are accepted, what they cost, and how they are compiled.

pub mod code;
pub mod imports;
pub mod meter;
mod module;
pub mod pricing;
mod refusal;
mod survey;

pub use module::{Module, Request};
pub use refusal::Refusal;
