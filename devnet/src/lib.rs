//! A small local chain that runs Arbitrum Stylus programs.
