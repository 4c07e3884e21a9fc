//! The prover on its own, for the page's benchmark.

use fairtradex_sdk::circuits::Prover;
use wasm_bindgen::prelude::*;

/// A loaded proving key.
#[wasm_bindgen]
pub struct ProverTrial(Prover);

#[wasm_bindgen]
impl ProverTrial {
    /// Loads a zkey of either circuit.
    #[wasm_bindgen(constructor)]
    pub fn new(zkey: &[u8]) -> Result<Self, JsError> {
        Ok(Self(Prover::from_zkey(zkey)?))
    }

    /// Computes a witness for a throw-away note, proves it, and verifies the proof.
    pub fn prove(&self) -> Result<(), JsError> {
        Ok(self.0.self_test()?)
    }
}
