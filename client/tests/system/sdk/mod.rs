//! The SDK with a signer, a store and a clock of the test's own, and the failures that it reports.

mod accidents;
mod errors;
mod outside;
mod released;
mod released_paths;
mod steps;
mod trading;
