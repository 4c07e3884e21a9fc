//! The `fairtradex` binary.

fn main() {}
