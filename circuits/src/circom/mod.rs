//! Reading circom's and snarkjs's files, and snarkjs's way to compute a proof's quotient polynomial.
//!
//! A native build uses ark-circom for all three. That crate links a WASM compiler, so a browser build
//! uses `portable`, and the tests below check that the two give the same results.

#[cfg(not(target_family = "wasm"))]
mod native;
#[cfg(any(target_family = "wasm", test))]
mod portable;
mod types;

#[cfg(not(target_family = "wasm"))]
pub use native::{quotient, read_key, read_r1cs};
#[cfg(target_family = "wasm")]
pub use portable::{quotient, read_key, read_r1cs};
pub use types::{Constraint, Matrices};

#[cfg(test)]
mod tests {
    use ark_ff::UniformRand;
    use rand::SeedableRng;
    use rand::rngs::StdRng;

    use super::{native, portable};
    use crate::field::Scalar;
    use crate::zkey::Zkey;

    #[test]
    fn the_portable_reader_gives_the_constraints_that_ark_circom_gives() {
        let r1cs = include_bytes!("../../artifacts/membership.r1cs");
        assert!(portable::read_r1cs(r1cs).unwrap() == native::read_r1cs(r1cs).unwrap());
        assert!(portable::read_r1cs(&r1cs[..r1cs.len() / 2]).is_none());
    }

    #[test]
    fn the_portable_key_and_quotient_are_those_of_ark_circom() {
        let (key, matrices) = native::read_key(&Zkey::development()).unwrap();
        let (portable_key, portable_matrices) = portable::read_key(&Zkey::development()).unwrap();
        assert!(portable_key == key && portable_matrices == matrices);

        let rng = &mut StdRng::seed_from_u64(3);
        let wires: Vec<_> = key.a_query.iter().map(|_| Scalar::rand(rng)).collect();
        let public = key.vk.gamma_abc_g1.len();
        let expected = native::quotient(&matrices, public, &wires).unwrap();
        assert!(portable::quotient(&matrices, public, &wires).unwrap() == expected);
    }
}
