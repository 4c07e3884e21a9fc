//! Making Groth16 proofs.

use std::{array, fmt};

use ark_bn254::{Bn254, G1Affine, G2Affine, g1, g2};
use ark_ec::CurveGroup;
use ark_groth16::Groth16;
use rand::rngs::OsRng;
use ruint::aliases::U256;

use crate::circuit::Circuit;
use crate::encoding::{g1_words, g2_words, scalar, scalars, word};
use crate::error::{Error, KeyError};
use crate::field::Scalar;
use crate::msm::{Arithmetic, Bases};
use crate::note::{Note, Secrets};
use crate::proof::{Proof, PublicInputs};
use crate::quotient::Constraints;
use crate::tree::{MerklePath, Tree};
use crate::verifier::VerifyingKey;
use crate::witness::semaphore::SemaphoreInputs;
use crate::witness::{membership, semaphore};
use crate::zkey::Zkey;

/// A loaded proving key, of either [`Circuit`]. One can serve any number of threads.
pub struct Prover {
    a: Bases<g1::Config>,
    b: Bases<g2::Config>,
    /// A point for each private wire, and then one for each value of the quotient.
    c: Bases<g1::Config>,
    constraints: Constraints,
    public_wires: usize,
    verifying_key: VerifyingKey,
    arithmetic: Arithmetic,
}

impl Prover {
    /// The prover of the embedded development key, which is **unsafe for real money**: one machine
    /// made it, and whoever kept its secret can forge proofs.
    pub fn development() -> Self {
        Self::load(&Zkey::development()).expect("the embedded key is valid")
    }

    /// The prover of a `.zkey` file: [Semaphore's](crate::SEMAPHORE_KEY), or the one that a ceremony
    /// for this project's circuit ended with.
    ///
    /// # Errors
    /// [`Error::Key`].
    pub fn from_zkey(bytes: &[u8]) -> Result<Self, Error> {
        let zkey = Zkey::new(bytes)?;
        let (checked, prover) = rayon::join(|| zkey.check(), || Self::load(&zkey));
        Ok(checked.and(prover)?)
    }

    /// The same prover, using only instructions that processors without AVX-512 have too. It is for
    /// measuring and testing what those run.
    #[must_use]
    pub fn without_avx512(self) -> Self {
        Self { arithmetic: Arithmetic::Portable, ..self }
    }

    /// The key that verifies this prover's proofs.
    pub fn verifying_key(&self) -> &VerifyingKey {
        &self.verifying_key
    }

    /// Proves that `note` is the leaf of `path`, for the action that `binding` stands for. It uses all
    /// cores, and verifies the proof before returning it.
    ///
    /// # Errors
    /// [`Error::OtherKindOfNote`], [`Error::NotInField`] for the binding or the root,
    /// [`Error::WrongPath`], or [`KeyError::Damaged`].
    pub fn prove(&self, note: &Note, path: &MerklePath, binding: U256) -> Result<Proof, Error> {
        self.expect_circuit(note.circuit())?;
        let (root, message) = (scalar(path.root)?, scalar(binding)?);
        let siblings = scalars(&path.siblings).map_err(|_| Error::WrongPath)?;
        let is_right = array::from_fn(|level| U256::from(path.index >> level & 1));
        let wires = match &note.0 {
            Secrets::Membership { k, r } => {
                membership::wires([k, r], &siblings, &scalars(&is_right)?, message)
            }
            Secrets::Semaphore { secret } => semaphore::wires(&SemaphoreInputs {
                secret: word(**secret),
                length: U256::from(siblings.len()),
                siblings: path.siblings,
                is_right,
                message: binding,
                scope: U256::ZERO,
            })?,
        };
        if wires[1] != root {
            return Err(Error::WrongPath);
        }
        let (proof, public) = self.prove_wires(&wires);
        let valid = self.verifying_key.verify(&proof, &public);
        if valid { Ok(proof) } else { Err(KeyError::Damaged.into()) }
    }

    /// Does what a dishonest prover could do with Semaphore's key: it computes a proof from any
    /// `inputs` and checks nothing. This is for testing what an exchange refuses.
    ///
    /// # Errors
    /// [`Error::OtherKindOfNote`] or [`Error::NotInField`].
    pub fn attempt_semaphore(
        &self,
        inputs: &SemaphoreInputs,
    ) -> Result<(Proof, PublicInputs), Error> {
        self.expect_circuit(Circuit::Semaphore)?;
        Ok(self.prove_wires(&semaphore::wires(inputs)?))
    }

    /// Makes a proof for a throwaway note. Loading cannot tell whether a key's points belong together,
    /// so call this before money depends on a new key.
    ///
    /// # Errors
    /// [`KeyError::Damaged`].
    pub fn self_test(&self) -> Result<(), Error> {
        let note = match self.verifying_key.circuit() {
            Circuit::Membership => Note::from_entropy(&[1; 64], &[2; 64]),
            Circuit::Semaphore => Note::semaphore(&[1; 64]),
        };
        let mut tree = Tree::default();
        tree.extend(&[note.leaf()])?;
        let path = tree.path_at(0, 1).ok_or(Error::WrongPath)?;
        self.prove(&note, &path, U256::ONE).map(drop)
    }

    fn expect_circuit(&self, circuit: Circuit) -> Result<(), Error> {
        if circuit == self.verifying_key.circuit() { Ok(()) } else { Err(Error::OtherKindOfNote) }
    }

    fn load(zkey: &Zkey) -> Result<Self, KeyError> {
        let ((verifying_key, constraints), (a, (b, c))) = rayon::join(
            || rayon::join(|| VerifyingKey::read(zkey), || Constraints::new(zkey.terms())),
            || {
                rayon::join(
                    || Bases::new(zkey.a_points()),
                    || rayon::join(|| Bases::new(zkey.b_points()), || Bases::new(zkey.c_points())),
                )
            },
        );
        let (public_wires, arithmetic) = (zkey.public_wires(), Arithmetic::detect());
        Ok(Self { a, b, c, constraints, public_wires, verifying_key: verifying_key?, arithmetic })
    }

    /// Makes a proof without Groth16's two blinding factors, and then rerandomises it. The result is
    /// distributed like any other proof (Baghery, Kohlweiss, Siim and Volkhov, "Another Look at
    /// Extraction and Randomization of Groth's zk-SNARK"), and it saves summing B in G1.
    fn prove_wires(&self, wires: &[Scalar]) -> (Proof, PublicInputs) {
        let (key, private) = (self.verifying_key.points(), &wires[self.public_wires..]);
        let c = || -> G1Affine {
            let quotient = self.constraints.quotient(wires);
            let scalar = |i| private.get(i).copied().unwrap_or_else(|| quotient[i - private.len()]);
            self.c.msm(self.arithmetic, scalar).into_affine()
        };
        let a =
            || -> G1Affine { (self.a.msm(self.arithmetic, |i| wires[i]) + key.alpha_g1).into() };
        let b = || -> G2Affine { (self.b.msm(self.arithmetic, |i| wires[i]) + key.beta_g2).into() };
        let (c, (b, a)) = rayon::join(c, || rayon::join(b, a));
        let ark_groth16::Proof { a, b, c } =
            Groth16::<Bn254>::rerandomize_proof(key, &ark_groth16::Proof { a, b, c }, &mut OsRng);

        let ([ax, ay], [bx1, bx0, by1, by0], [cx, cy]) = (g1_words(a), g2_words(b), g1_words(c));
        let [root, serial, binding] = [wires[1], wires[2], wires[3]].map(word);
        (Proof([ax, ay, bx1, bx0, by1, by0, cx, cy]), PublicInputs { root, serial, binding })
    }
}

impl fmt::Debug for Prover {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Prover").finish_non_exhaustive()
    }
}
