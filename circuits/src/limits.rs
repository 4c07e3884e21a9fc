//! The sizes that the circuit and its keys are bound by.

use ark_ff::PrimeField;
use ruint::aliases::U256;

/// The number of levels between a leaf and the root.
pub const DEPTH: usize = 26;

/// The order of BN254's scalar field. Leaves and public inputs are below it.
pub const MODULUS: U256 = U256::from_limbs(ark_bn254::Fr::MODULUS.0);

/// The longest zkey that is read. One for either circuit has about 4 MB, and under 1 kB a contribution.
pub const MAX_ZKEY_BYTES: usize = 16 << 20;
