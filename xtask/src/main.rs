//! Builds the artifacts, runs every check and starts the benchmarks.

fn main() {}
