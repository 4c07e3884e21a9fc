//! Checking a proof as the contract does.

use std::fmt;
use std::sync::{Arc, LazyLock};

use ark_bn254::Bn254;
use ark_groth16::{Groth16, PreparedVerifyingKey, prepare_verifying_key};
use ruint::aliases::U256;

use crate::circuit::Circuit;
use crate::encoding::{g1, g1_words, g2, g2_words, scalar};
use crate::error::KeyError;
use crate::field::cast;
use crate::proof::{Proof, PublicInputs};
use crate::zkey::Zkey;

/// The part of a key that a deployment fixes. It is cheap to clone.
#[derive(Clone)]
pub struct VerifyingKey {
    prepared: Arc<PreparedVerifyingKey<Bn254>>,
    circuit: Circuit,
}

impl VerifyingKey {
    /// The embedded development key, which is **unsafe for real money**: one machine made it, and
    /// whoever kept its secret can forge proofs.
    pub fn development() -> Self {
        static KEY: LazyLock<VerifyingKey> = LazyLock::new(|| {
            VerifyingKey::read(&Zkey::development()).expect("the embedded key is valid")
        });
        KEY.clone()
    }

    /// Whether it shares its powers of tau with the development key. Contributions to that key are as
    /// unsafe as it is, because they leave the first phase unchanged.
    pub fn descends_from_development(&self) -> bool {
        self.points().alpha_g1 == Self::development().points().alpha_g1
    }

    /// The circuit whose proofs it verifies.
    pub fn circuit(&self) -> Circuit {
        self.circuit
    }

    pub(crate) fn read(zkey: &Zkey) -> Result<Self, KeyError> {
        let prepared = Arc::new(prepare_verifying_key(&zkey.verifying_key()?));
        Ok(Self { prepared, circuit: zkey.circuit })
    }

    pub(crate) fn points(&self) -> &ark_groth16::VerifyingKey<Bn254> {
        &self.prepared.vk
    }

    /// The key as the contract takes it: α, then β, γ and δ with imaginary parts first, then the four
    /// input points.
    pub fn words(&self) -> [U256; 22] {
        let key = self.points();
        let mut words = g1_words(key.alpha_g1).to_vec();
        words.extend([key.beta_g2, key.gamma_g2, key.delta_g2].into_iter().flat_map(g2_words));
        words.extend(key.gamma_abc_g1.iter().copied().flat_map(g1_words));
        words.try_into().expect("a key has four input points")
    }

    /// Whether the contract would accept the proof. An input or a coordinate at or above its modulus,
    /// and a point off its curve or outside its subgroup, are refused.
    pub fn verify(&self, proof: &Proof, inputs: &PublicInputs) -> bool {
        let check = || {
            let [ax, ay, b @ .., cx, cy] = proof.0;
            let proof = ark_groth16::Proof { a: g1([ax, ay])?, b: g2(b)?, c: g1([cx, cy])? };
            let [root, serial, binding] = inputs.words().map(|word| scalar(word).ok().map(cast));
            Groth16::<Bn254>::verify_proof(&self.prepared, &proof, &[root?, serial?, binding?]).ok()
        };
        check() == Some(true)
    }
}

impl PartialEq for VerifyingKey {
    fn eq(&self, other: &Self) -> bool {
        self.points() == other.points()
    }
}

impl Eq for VerifyingKey {}

impl fmt::Debug for VerifyingKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("VerifyingKey").field(&self.words()).finish()
    }
}
