//! The secrets behind one registration.

use std::fmt;

use ark_ff::{AdditiveGroup, PrimeField};
use ruint::aliases::U256;
use zeroize::Zeroizing;

use crate::babyjubjub::{self, public_key};
use crate::circuit::Circuit;
use crate::encoding::{scalar_reduced, word};
use crate::field::Scalar;
use crate::poseidon::{hash_one, hash_two};

/// The secrets of one escrow. Whoever knows them can spend it, so they are never printed and are wiped
/// on drop. A note is for one [`Circuit`], and no key of the other can spend it.
#[derive(Clone)]
pub struct Note(pub(crate) Secrets);

#[derive(Clone)]
pub enum Secrets {
    Membership { k: Zeroizing<Scalar>, r: Zeroizing<Scalar> },
    Semaphore { secret: Zeroizing<Scalar> },
}

impl Note {
    /// A note for [`Circuit::Membership`]. It reduces two big-endian numbers to its secrets k and r.
    /// With 64 random bytes each, the bias is negligible.
    pub fn from_entropy(k: &[u8; 64], r: &[u8; 64]) -> Self {
        Self(Secrets::Membership { k: reduce(k), r: reduce(r) })
    }

    /// A note for [`Circuit::Semaphore`]. It reduces a big-endian number to what Semaphore calls an
    /// identity's secret scalar.
    pub fn semaphore(entropy: &[u8; 64]) -> Self {
        let secret = reduce::<babyjubjub::Secret>(entropy);
        Self(Secrets::Semaphore { secret: Zeroizing::new(scalar_reduced(word(*secret))) })
    }

    /// The circuit that can spend it.
    pub fn circuit(&self) -> Circuit {
        match self.0 {
            Secrets::Membership { .. } => Circuit::Membership,
            Secrets::Semaphore { .. } => Circuit::Semaphore,
        }
    }

    /// What registering makes public: `Poseidon(k, r)`, or Semaphore's identity commitment, which is
    /// the hash of the secret's public key.
    pub fn leaf(&self) -> U256 {
        word(match &self.0 {
            Secrets::Membership { k, r } => hash_two(**k, **r),
            Secrets::Semaphore { secret } => {
                let key = public_key(word(**secret));
                hash_two(key.x, key.y)
            }
        })
    }

    /// What spending makes public: `Poseidon(k)`, or Semaphore's nullifier for the scope 0, which is
    /// `Poseidon(0, secret)`.
    pub fn serial(&self) -> U256 {
        word(match &self.0 {
            Secrets::Membership { k, .. } => hash_one(**k),
            Secrets::Semaphore { secret } => hash_two(Scalar::ZERO, **secret),
        })
    }
}

fn reduce<F: PrimeField>(big_endian: &[u8; 64]) -> Zeroizing<F> {
    let mut little_endian = Zeroizing::new(*big_endian);
    little_endian.reverse();
    Zeroizing::new(F::from_le_bytes_mod_order(&*little_endian))
}

impl fmt::Debug for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Note").finish_non_exhaustive()
    }
}
