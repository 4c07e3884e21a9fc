//! The blocks whose logs a ledger has not read.

use std::ops::RangeInclusive;

/// Block numbers, from the first to the last.
pub type Blocks = RangeInclusive<u64>;

/// Ranges of blocks, oldest first. None is empty, and no two overlap.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Gaps(Vec<Blocks>);

impl Gaps {
    pub fn all(&self) -> &[Blocks] {
        &self.0
    }

    pub fn add(&mut self, blocks: Blocks) {
        if !blocks.is_empty() {
            self.remove(&blocks);
            self.0.insert(self.0.partition_point(|gap| gap.end() < blocks.start()), blocks);
        }
    }

    pub fn remove(&mut self, blocks: &Blocks) {
        let rest = self.0.iter().flat_map(|gap| {
            let (first, last) = (*gap.start(), *gap.end());
            let before = blocks.start().checked_sub(1).map(|end| first..=end.min(last));
            let after = blocks.end().checked_add(1).map(|start| start.max(first)..=last);
            before.into_iter().chain(after)
        });
        self.0 = rest.filter(|gap| !gap.is_empty()).collect();
    }

    /// The parts of `blocks` that are unread, oldest first.
    pub fn within(&self, blocks: Blocks) -> impl DoubleEndedIterator<Item = Blocks> + '_ {
        let (first, last) = blocks.into_inner();
        let parts = self.0.iter().map(move |gap| first.max(*gap.start())..=last.min(*gap.end()));
        parts.filter(|part| !part.is_empty())
    }

    pub fn oldest_in(&self, blocks: Blocks) -> Option<u64> {
        self.within(blocks).next().map(|part| *part.start())
    }

    pub fn newest_in(&self, blocks: Blocks) -> Option<u64> {
        self.within(blocks).next_back().map(|part| *part.end())
    }

    pub fn contains(&self, block: u64) -> bool {
        let gap = self.0.get(self.0.partition_point(|gap| *gap.end() < block));
        gap.is_some_and(|gap| gap.contains(&block))
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn gaps_hold_the_same_blocks_as_a_plain_set() {
        let (mut random, mut gaps, mut set) =
            (StdRng::seed_from_u64(1), Gaps::default(), [false; 40]);
        for _ in 0..2_000 {
            let (first, adds) = (random.gen_range(0..40), random.r#gen());
            let last = random.gen_range(first..40.min(first + 12));
            set[first as usize..=last as usize].fill(adds);
            if adds {
                gaps.add(first..=last);
            } else {
                gaps.remove(&(first..=last));
            }

            let expected: Vec<_> = (0..40).filter(|&block| set[block as usize]).collect();
            assert_eq!(Vec::from_iter(gaps.within(0..=u64::MAX).flatten()), expected);
            assert_eq!(Vec::from_iter((0..40).filter(|&block| gaps.contains(block))), expected);
        }
    }
}
