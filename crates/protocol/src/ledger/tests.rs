//! A made-up history, read in every way that a ledger can be.

use std::borrow::Cow;

use alloy::primitives::{Address, B256, U256};
use alloy::sol_types::SolValue;

use super::*;
use crate::abi::IFairTraDEX::{
    NoteAdded, NoteWithdrawn, OrderCommitted, OrderRevealed, OrderSettled, RoundClosed,
    RoundFinished, RoundOpened, RoundResolved,
};
use crate::abi::{Event, Phase, State};
use crate::encoding::Domain;

const DOMAIN: Domain = Domain { chain_id: 7, exchange: Address::with_last_byte(9) };
const ROUNDS: u64 = 64;
const HEAD: u64 = 1_000 * (ROUNDS + 1) + 500;

/// Each round takes a thousand blocks. Note `2n` trades in round `n`, and note `2n + 1` is withdrawn. The
/// round after the last has only its commit.
fn history() -> Vec<(u64, Event)> {
    let (mut events, owner) = (Vec::new(), Address::ZERO);
    for round in 1..=ROUNDS + 1 {
        let (serial, index) = (U256::from(2 * round), 2 * (round as u32 - 1));
        let (withdrawn, relayer) = (serial + U256::ONE, owner);
        let all = [
            Event::NoteAdded(NoteAdded { index, leaf: serial << 8 }),
            Event::NoteAdded(NoteAdded { index: index + 1, leaf: serial << 9 }),
            Event::NoteWithdrawn(NoteWithdrawn { serial: withdrawn, recipient: owner, relayer }),
            Event::RoundOpened(RoundOpened { round, commitEnd: 10 * round }),
            Event::OrderCommitted(OrderCommitted { round, serial, ..Default::default() }),
            Event::OrderRevealed(OrderRevealed { round, serial, owner, ..Default::default() }),
            Event::RoundClosed(RoundClosed { round, ..Default::default() }),
            Event::RoundResolved(RoundResolved { round, price: round, ..Default::default() }),
            Event::OrderSettled(OrderSettled { round, ..Default::default() }),
            Event::RoundFinished(RoundFinished { round }),
        ];
        let blocks = (0..).map(|step| 1_000 * round + 30 * step);
        events.extend(blocks.zip(all).take(if round > ROUNDS { 5 } else { 10 }));
    }
    events
}

fn state() -> State {
    let idle = State::abi_decode(&[0; 13 * 32]).unwrap();
    let (round, leaves) = (ROUNDS + 1, 2 * (ROUNDS as u32 + 1));
    State {
        round,
        phase: Phase::Commit,
        commitEnd: 10 * round,
        orderCommits: 1,
        leafCount: leaves,
        ..idle
    }
}

fn from_logs(events: Vec<(u64, Event)>) -> anyhow::Result<Ledger> {
    let mut ledger = Ledger::default();
    ledger.append(events).map(|()| ledger)
}

fn bytes_of(ledger: &Ledger) -> Vec<u8> {
    let mut bytes = ledger.snapshot_header(DOMAIN, HEAD);
    ledger.snapshot_entries(|piece| bytes.extend(piece));
    bytes
}

/// The ledger that a wallet makes of `bytes`, unless it refuses them.
fn from_snapshot(bytes: &[u8], hash: B256, logs: &[(u64, Event)]) -> Option<Ledger> {
    let snapshot = Snapshot::decode(bytes, DOMAIN).ok().filter(|it| it.block() <= HEAD)?;
    let read = |wanted: &dyn Fn(u64) -> bool| -> Vec<_> {
        logs.iter().filter(|(block, _)| wanted(*block)).cloned().collect()
    };
    let (hinted, newer) =
        (read(&|it| snapshot.hints().contains(&it)), read(&|it| it > snapshot.block()));
    if Snapshot::hash_after(snapshot.running_hash(), &newer) != hash {
        return None;
    }
    snapshot.into_ledger((&Ledger::default(), 0), [hinted, newer], (HEAD, &state(), hash)).ok()
}

fn restored() -> Ledger {
    let source = from_logs(history()).unwrap();
    from_snapshot(&bytes_of(&source), source.running_hash(), &history()).unwrap()
}

/// Reads `wanted` from `logs`, ten blocks at a time. Returns the number of requests, or none if a log is
/// found to be missing.
fn backfill(ledger: &mut Ledger, wanted: Wanted, logs: &[(u64, Event)]) -> Option<usize> {
    for requests in 0.. {
        match ledger.next_step(wanted, 0) {
            None => return Some(requests),
            Some(Backfill::Reread(blocks)) => {
                ledger.mark_unread(blocks);
                break;
            }
            Some(Backfill::Read(block)) => {
                let width = if wanted == Wanted::Everything { 5_000 } else { 10 };
                let blocks = ledger.unread_around(block, width).unwrap();
                let events = logs.iter().filter(|(block, _)| blocks.contains(block));
                ledger.fill(&blocks, events.cloned().collect()).ok()?;
            }
        }
    }
    None
}

#[test]
fn the_newest_round_is_kept_built_through_appends_and_a_roll_back() {
    let mut ledger = from_logs(history()[..15].to_vec()).unwrap();
    assert!(matches!(ledger.borrow_round(1), Some(Cow::Owned(Round { finished: true, .. }))));
    assert!(matches!(ledger.borrow_round(2), Some(Cow::Borrowed(Round { commit_end: 20, .. }))));

    ledger.roll_back(1_270, B256::ZERO);

    assert!(matches!(ledger.borrow_round(1), Some(Cow::Borrowed(Round { finished: false, .. }))));
    assert!(ledger.round(2).is_none());
    assert_eq!([2, 4].map(|serial| ledger.is_spent(U256::from(serial))), [true, false]);
}

#[test]
fn any_log_that_is_left_out_is_noticed() {
    let hash = from_logs(history()).unwrap().running_hash();
    for missing in (0..20).chain(history().len() - 15..history().len()) {
        let mut events = history();
        let (_, event) = events.remove(missing);
        let ledger = from_logs(events).ok().filter(|ledger| ledger.agrees_with(&state()));
        // Only a withdrawal needs the running hash.
        assert_eq!(ledger.is_some(), matches!(event, Event::NoteWithdrawn(_)), "{event:?}");
        assert!(ledger.is_none_or(|ledger| ledger.running_hash() != hash));
    }
}

#[test]
fn a_ledger_from_a_snapshot_serves_the_same_snapshot_and_survives_the_cache() {
    let (source, ledger) = (from_logs(history()).unwrap(), restored());
    let (cached, _) = cache::decode(&cache::encode(&ledger, &[])).unwrap();

    for ledger in [ledger, cached] {
        assert_eq!(bytes_of(&ledger), bytes_of(&source));
        assert_eq!(ledger.unread_blocks(), HEAD + 1);
        assert_eq!(ledger.opened_at(ROUNDS + 1), source.opened_at(ROUNDS + 1));
        assert_eq!(ledger.resolution(ROUNDS).unwrap().price, ROUNDS);
        assert!(ledger.round(ROUNDS).is_none() && ledger.spending(U256::from(2)).is_none());
        assert!(ledger.is_spent(U256::from(2)) && ledger.agrees_with(&state()));
    }
}

#[test]
fn no_change_to_a_snapshot_changes_a_leaf_a_serial_or_the_open_round() {
    let (source, logs) = (from_logs(history()).unwrap(), history());
    let (bytes, hash) = (bytes_of(&source), source.running_hash());
    let mut taken = 0;
    for at in (0..260).chain(bytes.len() - 80..bytes.len()) {
        assert!(Snapshot::decode(&bytes[..at], DOMAIN).is_err());
        for bit in [0x01, 0x80] {
            let mut changed = bytes.clone();
            changed[at] ^= bit;
            let Some(mut ledger) = from_snapshot(&changed, hash, &logs) else { continue };
            taken += 1;
            assert_eq!((ledger.leaves(), &ledger.spent), (source.leaves(), &source.spent));
            assert_eq!(ledger.round(ROUNDS + 1).unwrap().order_commits.len(), 1);
            // A wrong block number only makes old history slower to find.
            backfill(&mut ledger, Wanted::Spending(U256::from(2 * ROUNDS)), &logs).unwrap();
            assert!(ledger.round(ROUNDS).unwrap().finished);
        }
    }
    assert!(taken > 0, "some changes touch only block numbers");
}

#[test]
fn an_old_order_or_round_is_found_in_a_few_of_the_blocks() {
    let logs = history();
    for round in [1, 2, 31, ROUNDS] {
        for wanted in [Wanted::Round(round), Wanted::Spending(U256::from(2 * round))] {
            let mut ledger = restored();
            let requests = backfill(&mut ledger, wanted, &logs).unwrap();
            assert!(requests < 45, "{wanted:?} took {requests} of {} requests", HEAD / 10);
            assert_eq!(ledger.round(round).unwrap().order_fills.len(), 1);
        }
    }
}

#[test]
fn a_log_that_a_backfill_was_not_served_is_read_again() {
    let logs = history();
    for missing in 12..20 {
        let (mut ledger, mut lossy) = (restored(), history());
        lossy.remove(missing);

        assert_eq!(backfill(&mut ledger, Wanted::Everything, &lossy), None);
        backfill(&mut ledger, Wanted::Everything, &logs).unwrap();

        assert!(ledger.events == from_logs(history()).unwrap().events);
        assert_eq!(ledger.unread_blocks(), 0);
    }
}

/// The three files are of one exchange, on which two notes were registered and one was withdrawn.
#[test]
fn each_version_of_the_cache_and_the_snapshot_opens() {
    let first = include_bytes!("../../../../client/tests/formats/v1/ledger.cache");
    let second = include_bytes!("../../../../client/tests/formats/v2/ledger.cache");
    let snapshot = include_bytes!("../../../../client/tests/formats/v2/snapshot.bin");
    let exchange = "0x4a205b7038be3ab99b34c754bc1c4361899144dd".parse().unwrap();
    let domain = Domain { chain_id: 412_346, exchange };

    let [(first, old_anchors), (second, anchors)] =
        [&first[..], second].map(|bytes| cache::decode(bytes).unwrap());
    let decoded = Snapshot::decode(snapshot, domain).unwrap();

    assert!(!old_anchors[0].checked && anchors[0].checked);
    assert!(first.unread_blocks() == 0 && second.unread_blocks() > 400);
    assert_eq!(decoded.running_hash(), second.running_hash());
    for ledger in [first, second] {
        assert_eq!((ledger.leaves().len(), ledger.live_notes()), (2, 1));
        assert!(ledger.path(1).unwrap().is_some());
        let mut bytes = ledger.snapshot_header(domain, decoded.block());
        ledger.snapshot_entries(|piece| bytes.extend(piece));
        assert_eq!(bytes, snapshot);
    }
}
