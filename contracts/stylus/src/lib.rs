//! The FairTraDEX exchange as an Arbitrum Stylus program.
