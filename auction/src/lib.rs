//! The FairTraDEX clearing rules.
