//! The wires of `membership.circom`.

use ark_ff::{AdditiveGroup, Field};
use zeroize::Zeroizing;

use crate::field::Scalar;
use crate::limits::DEPTH;
use crate::poseidon::{trace_one, trace_two};

const WIRES: usize = 6_776;

/// Every wire, starting with 1, the root that the path leads to, the serial and the binding.
pub fn wires(
    [k, r]: [&Scalar; 2],
    siblings: &[Scalar; DEPTH],
    is_right: &[Scalar; DEPTH],
    binding: Scalar,
) -> Zeroizing<Vec<Scalar>> {
    let mut note_hashes = Zeroizing::new(Vec::with_capacity(WIRES / 8));
    let (mut node, serial) = (trace_two(*k, *r, &mut note_hashes), trace_one(*k, &mut note_hashes));

    let mut wires = Zeroizing::new(Vec::with_capacity(WIRES));
    wires.extend([Scalar::ONE, Scalar::ZERO, serial, binding, *k, *r]);
    wires.extend(siblings.iter().chain(is_right));
    let nodes = wires.len();
    wires.extend([Scalar::ZERO; DEPTH]);
    wires.push(binding.square());
    for (level, (&sibling, is_right)) in siblings.iter().zip(is_right).enumerate() {
        wires[nodes + level] = node;
        let swap = (sibling - node) * is_right;
        wires.push(swap);
        node = trace_two(node + swap, sibling - swap, &mut wires);
    }
    wires[1] = node;
    wires.extend(note_hashes.iter());
    wires
}
