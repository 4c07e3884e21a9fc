//! The quotient polynomial of a proof, in the form that snarkjs's keys expect: the values of A·B − C at the
//! odd points of a domain twice the size of the circuit's. They are the scalars for the key's H points.
//!
//! ark-circom computes it. That crate links wasmer, so a browser has code of its own, tested to agree.

#[cfg(not(target_family = "wasm"))]
mod native;
#[cfg(any(target_family = "wasm", test))]
mod portable;
mod term;

#[cfg(not(target_family = "wasm"))]
pub use native::Constraints;
#[cfg(target_family = "wasm")]
pub use portable::Constraints;
pub use term::Term;

#[cfg(test)]
mod tests {
    use ark_ff::UniformRand;

    use super::{native, portable};
    use crate::field::Scalar;
    use crate::zkey::Zkey;

    #[test]
    fn the_browsers_quotient_is_ark_circoms() {
        let zkey = Zkey::development();
        let wires: Vec<_> =
            zkey.a_points().map(|_| Scalar::rand(&mut rand::thread_rng())).collect();
        let expected = native::Constraints::new(zkey.terms()).quotient(&wires);
        assert!(portable::Constraints::new(zkey.terms()).quotient(&wires) == expected);
    }
}
