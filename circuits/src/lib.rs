//! The FairTraDEX membership circuit, its keys and its prover.
