//! How a wallet numbers its notes. A note's secrets follow from the seed and this index alone.
//!
//! Indices below 2^31 are counted up, one for each registration. The others belong to renewals:
//!
//! ```text
//! | 1 | the counted index that began the line (16 bits) | earlier renewals in the line (15 bits) |
//! ```
//!
//! So each renewal's index follows from the spent note's, and from no other note's. That matters for a
//! signed reveal, which someone else holds and may submit at any time: a note is revealed only once, so
//! whatever any copy of the wallet does meanwhile, the leaf in it is added at most once.

const RENEWAL: u32 = 1 << 31;
const GENERATION_BITS: u32 = 15;
const LAST_GENERATION: u32 = (1 << GENERATION_BITS) - 1;

/// The index of the note that renews the note with index `spent`.
///
/// There is none after 32,768 renewals in a row, or for a counted index of 65,536 or more. The owner's
/// own reveal then takes a counted index.
pub fn renewal_index(spent: u32) -> Option<u32> {
    if is_renewal(spent) {
        (spent & LAST_GENERATION != LAST_GENERATION).then(|| spent + 1)
    } else {
        (spent < RENEWAL >> GENERATION_BITS).then_some(RENEWAL | spent << GENERATION_BITS)
    }
}

/// Whether `index` belongs to a renewal, and not to a registration.
pub fn is_renewal(index: u32) -> bool {
    index >= RENEWAL
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::iter::successors;

    use super::*;

    #[test]
    fn lines_of_renewals_never_meet_each_other_or_a_counted_index() {
        let mut seen = HashSet::new();
        for first in [0, 1, 2, 32_767, 32_768, 65_534, 65_535] {
            let line: Vec<_> = successors(renewal_index(first), |&it| renewal_index(it)).collect();
            assert_eq!(line.len(), 32_768);
            assert!(line.iter().all(|&index| is_renewal(index) && seen.insert(index)));
        }
        assert_eq!([65_536, RENEWAL - 1, u32::MAX].map(renewal_index), [None; 3]);
    }
}
