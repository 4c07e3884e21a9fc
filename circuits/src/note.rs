//! The secrets behind one registration.

use std::fmt;

use ark_ff::PrimeField;
use ruint::aliases::U256;
use zeroize::Zeroizing;

use crate::encoding::word;
use crate::field::Scalar;
use crate::poseidon::{hash_one, hash_two};

/// Two secrets, k and r. Whoever knows them can spend the escrow, so they are never printed and are
/// wiped on drop.
#[derive(Clone)]
pub struct Note {
    pub(crate) k: Zeroizing<Scalar>,
    pub(crate) r: Zeroizing<Scalar>,
}

impl Note {
    /// Reduces two big-endian numbers to k and r. With 64 random bytes each, the bias is negligible.
    pub fn from_entropy(k: &[u8; 64], r: &[u8; 64]) -> Self {
        let reduce = |bytes: &[u8; 64]| {
            let mut little_endian = Zeroizing::new(*bytes);
            little_endian.reverse();
            Zeroizing::new(Scalar::from_le_bytes_mod_order(&*little_endian))
        };
        Self { k: reduce(k), r: reduce(r) }
    }

    /// `Poseidon(k, r)`, which registering makes public.
    pub fn leaf(&self) -> U256 {
        word(hash_two(*self.k, *self.r))
    }

    /// `Poseidon(k)`, which spending makes public.
    pub fn serial(&self) -> U256 {
        word(hash_one(*self.k))
    }
}

impl fmt::Debug for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Note").finish_non_exhaustive()
    }
}
