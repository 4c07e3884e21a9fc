//! Checking the proofs of requests.

use std::num::NonZero;
use std::sync::Arc;

use alloy::primitives::U256;
use fairtradex_circuits::{Proof, PublicInputs, VerifyingKey};
use fairtradex_protocol::abi::Spend;
use tokio::sync::Semaphore;

/// Checks proofs off the async threads, one for each core, in the order that they came.
pub struct Verifier {
    key: VerifyingKey,
    cores: Arc<Semaphore>,
    suspects: Semaphore,
}

impl Verifier {
    pub fn new(key: VerifyingKey) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        Self { key, cores: Arc::new(Semaphore::new(cores)), suspects: Semaphore::new(1) }
    }

    /// Proofs from addresses that send junk take turns on one core. They are not refused, because an
    /// honest client may share such an address.
    pub async fn verify(&self, spend: Spend, binding: U256, suspect: bool) -> bool {
        let _turn = if suspect { self.suspects.acquire().await.ok() } else { None };
        let core = self.cores.clone().acquire_owned().await;
        let key = self.key.clone();
        let verify = move || {
            // Held here, since a client that hangs up does not stop the pairing.
            let _core = core;
            key.verify(
                &Proof(spend.proof),
                &PublicInputs { root: spend.root, serial: spend.serial, binding },
            )
        };
        tokio::task::spawn_blocking(verify).await.unwrap_or(false)
    }
}
