//! Making Groth16 proofs.

use std::fmt;

use ark_bn254::{Bn254, Fr, G1Affine, G1Projective};
use ark_ec::CurveGroup;
use ark_ff::UniformRand;
use ark_groth16::ProvingKey;
use rand::rngs::OsRng;
use ruint::aliases::U256;
use zeroize::Zeroizing;

use crate::circom::{self, Matrices};
use crate::encoding::{g1_words, g2_words};
use crate::error::{Error, KeyError};
use crate::field::{Scalar, cast};
use crate::msm::msm;
use crate::note::Note;
use crate::proof::{Proof, PublicInputs};
use crate::tree::{MerklePath, Tree};
use crate::verifier::VerifyingKey;
use crate::witness::{self, PUBLIC_WIRES, WitnessProgram};
use crate::zkey::Zkey;

/// A loaded proving key. One can serve any number of threads.
pub struct Prover {
    key: ProvingKey<Bn254>,
    /// The key's B, L and H points of G1, which all go into one sum.
    c_points: Vec<G1Affine>,
    matrices: Matrices,
    program: WitnessProgram,
    verifying_key: VerifyingKey,
}

impl Prover {
    /// The prover of the embedded development key, which is **unsafe for real money**: one machine
    /// made it, and whoever kept its secret can forge proofs.
    pub fn development() -> Self {
        Self::load(&Zkey::development()).expect("the embedded key is valid")
    }

    /// The prover of the `.zkey` file that a ceremony ended with.
    ///
    /// # Errors
    /// [`Error::Key`].
    pub fn from_zkey(bytes: &[u8]) -> Result<Self, Error> {
        Ok(Self::load(&Zkey::new(bytes)?)?)
    }

    /// The key that verifies this prover's proofs.
    pub fn verifying_key(&self) -> &VerifyingKey {
        &self.verifying_key
    }

    /// Proves that `note` is the leaf of `path`, for the action that `binding` stands for. It uses all
    /// cores, and verifies the proof before returning it.
    ///
    /// # Errors
    /// [`Error::NotInField`] for the binding or the root, [`Error::WrongPath`], or
    /// [`KeyError::Damaged`].
    pub fn prove(&self, note: &Note, path: &MerklePath, binding: U256) -> Result<Proof, Error> {
        let public = PublicInputs { root: path.root, serial: note.serial(), binding };
        let inputs = witness::inputs(&public, note, path)?;
        let wires = self.program.solve(&inputs).ok_or(Error::WrongPath)?;
        let proof = self.prove_wires(&wires);
        let valid = self.verifying_key.verify(&proof, &public);
        if valid { Ok(proof) } else { Err(KeyError::Damaged.into()) }
    }

    /// Makes a proof for a throwaway note. Loading cannot tell whether a key's points belong together,
    /// so call this before money depends on a new key.
    ///
    /// # Errors
    /// [`KeyError::Damaged`].
    pub fn self_test(&self) -> Result<(), Error> {
        let note = Note::from_entropy(&[1; 64], &[2; 64]);
        let mut tree = Tree::default();
        tree.extend(&[note.leaf()])?;
        let path = tree.path_at(0, 1).ok_or(Error::WrongPath)?;
        self.prove(&note, &path, U256::ONE).map(drop)
    }

    fn load(zkey: &Zkey) -> Result<Self, KeyError> {
        let (key, program) = rayon::join(|| circom::read_key(zkey), WitnessProgram::new);
        let (key, matrices) = key?;
        let c_points = [&key.b_g1_query[..], &key.l_query, &key.h_query].concat();
        let verifying_key = VerifyingKey::new(&key.vk);
        Ok(Self { key, c_points, matrices, program, verifying_key })
    }

    /// ark-groth16's prover, rearranged into three sums that run side by side.
    fn prove_wires(&self, wires: &[Scalar]) -> Proof {
        let key = &self.key;
        let [r, s] = [(); 2].map(|()| Zeroizing::new(Fr::rand(&mut OsRng)));
        let (c_sum, (a, b)) = rayon::join(
            || self.c_sum(wires, cast(*r)),
            || {
                rayon::join(
                    || msm(&key.a_query, wires) + key.vk.alpha_g1 + key.delta_g1 * *r,
                    || msm(&key.b_g2_query, wires) + key.vk.beta_g2 + key.vk.delta_g2 * *s,
                )
            },
        );
        // C = sA + r(β + B + sδ) − rsδ + L + H, in which the terms in δ cancel.
        let c = a * *s + key.beta_g1 * *r + c_sum;

        let ([ax, ay], [cx, cy]) = (g1_words(a.into_affine()), g1_words(c.into_affine()));
        let [bx1, bx0, by1, by0] = g2_words(b.into_affine());
        Proof([ax, ay, bx1, bx0, by1, by0, cx, cy])
    }

    /// rB + L + H.
    fn c_sum(&self, wires: &[Scalar], r: Scalar) -> G1Projective {
        let quotient = circom::quotient(&self.matrices, PUBLIC_WIRES, wires);
        let mut scalars = Zeroizing::new(Vec::with_capacity(self.c_points.len()));
        scalars.extend(wires.iter().map(|wire| r * wire));
        scalars.extend(&wires[PUBLIC_WIRES..]);
        scalars.extend(quotient.expect("the field has a domain of the circuit's size"));
        msm(&self.c_points, &scalars)
    }
}

impl fmt::Debug for Prover {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Prover").finish_non_exhaustive()
    }
}
