//! Choosing the index of a new note, so that no leaf is added twice.
//!
//! One account cannot repeat a leaf, because it picks from the ledger at some block and sends under its
//! nonce at that block: of all that were picked without seeing each other, one lands. Two accounts share
//! no nonce, so they are kept apart here. The mnemonic's own account takes even indices, and every other
//! takes odd ones. Among those, only the account that made the newest odd note goes on from it, and the
//! rest jump ahead by a random distance.

use alloy::primitives::Address;
use rand::Rng;
use rand::seq::IteratorRandom;

use super::journal::Journal;

/// A new index is less than this far past the first unused one, where every wallet still looks.
pub const GAP_LIMIT: u32 = 256;
/// A jump leaves this many indices to a copy of the wallet that is going on one note at a time.
const LEAST_JUMP: u32 = 32;
/// The first release's longest jump. The mnemonic's own account needs no more, since it jumps only to
/// keep clear of a copy that runs that release.
const SHORT_JUMP: u32 = 128;

/// The account that will send a leaf.
#[derive(Clone, Copy)]
pub struct LeafSender {
    pub address: Address,
    /// Whether it is the mnemonic's first account.
    pub is_own: bool,
}

/// Takes an index that is not among the counted ones `on_chain`, and records it in `journal`.
pub fn take_index(
    journal: &mut Journal,
    on_chain: &[u32],
    sender: LeafSender,
    rng: &mut impl Rng,
) -> u32 {
    let in_lane = |index: &u32| index.is_multiple_of(2) == sender.is_own;
    let unused = on_chain.iter().max().map_or(0, |highest| highest + 1);
    let newest = on_chain.iter().copied().filter(in_lane).max();
    let end = unused + GAP_LIMIT;
    // The first release records no senders, only how far it has come.
    let recorded = |next: &u32| journal.senders.contains_key(&next.wrapping_sub(1));
    let floor = journal.next_index.filter(|next| !recorded(next) && *next <= unused + SHORT_JUMP);
    let is_open = |index: &u32| {
        let is_others = journal.senders.get(index).is_some_and(|it| *it != sender.address);
        in_lane(index) && *index < end && Some(*index) >= floor && !is_others
    };

    let ours = journal.senders.iter().filter(|(_, address)| **address == sender.address);
    let ours: Vec<_> = ours.map(|(&index, _)| index).filter(|&it| Some(it) >= newest).collect();
    let next = ours.last().map(|last| last.saturating_add(2)).filter(is_open);
    // So many failed to land that a search would stop short of the next. The nonce lets them be used again.
    let again = || ours.iter().copied().find(|index| Some(*index) > newest && is_open(index));
    let longest = if sender.is_own && floor.is_none() { SHORT_JUMP } else { GAP_LIMIT };
    let jumps = || unused + LEAST_JUMP..unused + longest;
    let index = next
        .or_else(again)
        .or_else(|| jumps().filter(is_open).choose(rng))
        .or_else(|| jumps().filter(in_lane).choose(rng))
        .expect("a jump has indices of either parity");

    journal.senders.insert(index, sender.address);
    journal.senders.retain(|&old, _| old.saturating_add(2 * GAP_LIMIT) > unused || old == index);
    journal.next_index = journal.next_index.max(Some(index + 1));
    index
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::SeedableRng;
    use rand::rngs::StdRng;

    use super::*;

    /// Account 0 is the mnemonic's own.
    fn sender(account: u8) -> LeafSender {
        LeafSender { address: Address::repeat_byte(account), is_own: account == 0 }
    }

    /// Plays 120 random steps on three machines: picking from a ledger of any recent age, landing any
    /// transaction in flight, and copying or losing a journal. Returns the indices in the order landed.
    fn play(seed: u64, accounts: &[u8], pins_nonce: bool) -> Vec<u32> {
        let mut rng = StdRng::seed_from_u64(seed);
        let mut journals = [(); 3].map(|()| Journal::default());
        let (mut landed, mut in_flight) = (Vec::<(u8, u32)>::new(), Vec::new());
        let nonce =
            |block: &[(u8, u32)], account| block.iter().filter(|it| it.0 == account).count();
        for _ in 0..120 {
            let (machine, account) =
                (rng.gen_range(0..3), accounts[rng.gen_range(0..accounts.len())]);
            match rng.gen_range(0..20) {
                0 => journals[machine] = Journal::default(),
                1 | 2 => journals[machine] = journals[rng.gen_range(0..3)].clone(),
                3..11 => {
                    let block = &landed[..landed.len().saturating_sub(rng.gen_range(0..3))];
                    let seen: Vec<_> = block.iter().map(|it| it.1).collect();
                    let index =
                        take_index(&mut journals[machine], &seen, sender(account), &mut rng);
                    in_flight.push((account, nonce(block, account), index));
                }
                _ if in_flight.is_empty() => {}
                _ => {
                    let (account, sent_as, index) =
                        in_flight.swap_remove(rng.gen_range(0..in_flight.len()));
                    if !pins_nonce || sent_as == nonce(&landed, account) {
                        landed.push((account, index));
                    }
                }
            }
        }
        landed.into_iter().map(|it| it.1).collect()
    }

    fn repeats(indices: &[u32]) -> usize {
        indices.len() - indices.iter().collect::<BTreeSet<_>>().len()
    }

    #[test]
    fn no_interleaving_repeats_a_leaf_of_one_account_or_of_the_own_account_and_another() {
        for accounts in [&[0][..], &[1], &[0, 1]] {
            for seed in 0..400 {
                let landed = play(seed, accounts, true);
                assert_eq!(repeats(&landed), 0, "{accounts:?}, seed {seed}");
                // A restored wallet finds them all, at any moment.
                let mut unused = 0;
                for index in landed {
                    assert!(index < unused + GAP_LIMIT, "{accounts:?}, seed {seed}");
                    unused = unused.max(index + 1);
                }
            }
        }
    }

    #[test]
    fn without_the_nonce_the_same_search_finds_repeats() {
        assert!((0..50).any(|seed| repeats(&play(seed, &[0], false)) > 0));
    }

    #[test]
    fn two_other_accounts_seldom_meet_even_when_they_always_race() {
        let runs: Vec<_> = (0..400).map(|seed| play(seed, &[1, 2], true)).collect();
        let landed: usize = runs.iter().map(Vec::len).sum();
        let repeated: usize = runs.iter().map(|run| repeats(run)).sum();
        assert!(100 * repeated < landed, "{repeated} of {landed}");
    }

    #[test]
    fn one_machine_counts_on_and_survives_any_number_of_failures() {
        let (mut journal, mut rng) = (Journal::default(), StdRng::seed_from_u64(1));
        let first = take_index(&mut journal, &[], sender(0), &mut rng);
        assert_eq!(take_index(&mut journal, &[first], sender(0), &mut rng), first + 2);
        for _ in 0..300 {
            let index = take_index(&mut journal, &[first], sender(0), &mut rng);
            assert!((first + 1..=first + GAP_LIMIT).contains(&index));
        }
    }

    #[test]
    fn an_index_that_the_first_release_handed_out_is_left_to_it() {
        for seed in 0..100 {
            let mut journal = Journal { next_index: Some(112), ..Journal::default() };
            let mut rng = StdRng::seed_from_u64(seed);
            assert!(take_index(&mut journal, &[], sender(0), &mut rng) >= 112);
        }
    }
}
