//! BN254's fields, in whichever implementation is faster here: arkworks' own natively, and ours for WASM.

#[cfg(not(target_family = "wasm"))]
pub use ark_bn254::{Fq as FastFq, Fq2 as FastFq2, Fr as Scalar};
use ark_ff::{Field, Fp, Fp256, MontBackend, MontConfig};

#[cfg(target_family = "wasm")]
pub use crate::narrow_field::{NarrowFq as FastFq, NarrowFq2 as FastFq2, NarrowFr as Scalar};

type Element<C> = Fp256<MontBackend<C, 4>>;

/// The same element in another implementation of its field.
pub const fn cast<A: MontConfig<4>, B: MontConfig<4>>(element: Element<A>) -> Element<B> {
    Fp::new_unchecked(element.0)
}

/// The inverse of each element, or zero for zero, for the cost of one inversion.
///
/// arkworks' own version hands work to other threads. A thread that waits for those takes on other work,
/// so it could deadlock while it fills a `LazyLock`.
pub fn invert_all<F: Field>(elements: impl Iterator<Item = F>) -> Vec<F> {
    let (mut product, mut steps) = (F::ONE, Vec::new());
    for element in elements {
        steps.push((element, product));
        if !element.is_zero() {
            product *= element;
        }
    }
    let mut inverse = product.inverse().expect("no factor is zero");
    let mut inverses = vec![F::ZERO; steps.len()];
    for (result, (element, earlier_product)) in inverses.iter_mut().zip(steps).rev() {
        if !element.is_zero() {
            *result = inverse * earlier_product;
            inverse *= element;
        }
    }
    inverses
}
