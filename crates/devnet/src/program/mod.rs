//! Running a Stylus program, and serving its host calls.

mod cache;
mod hooks;
mod host;
mod instance;
mod storage;

pub use instance::Program;
