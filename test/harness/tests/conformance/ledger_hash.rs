//! The running hash of every leaf added and every serial spent.

use alloy::primitives::keccak256;
use alloy::sol_types::SolValue;

use crate::support::*;

const LEAF: u16 = 1;
const SERIAL: u16 = 2;

/// Asserts that a transaction extends the hash by exactly these entries.
async fn extends(bed: &Bed, step: impl Future<Output = Outcome>, entries: &[(u16, U256)]) {
    let before = bed.read(ledgerHashCall {}).await;
    step.await.succeeds();
    let step = |hash: B256, &(tag, value): &(u16, U256)| keccak256((hash, tag, value).abi_encode());
    assert_eq!(bed.read(ledgerHashCall {}).await, entries.iter().fold(before, step));
}

on_both_editions!(
    async fn the_running_hash_has_every_leaf_and_serial_in_order_and_nothing_else(
        edition: Edition,
    ) {
        let (bed, clients) = (Bed::start(edition).await, quartet());
        let [first, second, third, fourth] = &clients;
        let serial = |client: &Client| (SERIAL, client.order.serial);
        assert_eq!(bed.read(ledgerHashCall {}).await, B256::ZERO);

        for client in &clients {
            extends(&bed, bed.register(client), &[(LEAF, client.note.leaf())]).await;
        }
        extends(&bed, bed.checkpoint(), &[]).await;
        let batch = [third.clone(), first.clone(), third.clone(), second.clone()];
        extends(&bed, bed.commit(&batch), &[third, first, second].map(serial)).await;
        extends(&bed, bed.withdraw(fourth), &[serial(fourth)]).await;
        extends(&bed, bed.commit(&batch), &[]).await;
        extends(&bed, bed.commit_market(&maker()), &[]).await;
        let registration = registerAndPrepayCall { leaf: leaf(0) };
        let registration = bed.send_value(first.owner, registration, word(3 * FEES));
        extends(&bed, registration, &[(LEAF, leaf(0))]).await;
        extends(&bed, bed.prepay(second.owner, RENEWAL), &[]).await;
        bed.end_commits().await;

        // The third has no balance for its renewal, and the last entry is skipped.
        let entries = [(second, 1), (third, 2), (first, 3), (first, 4)]
            .map(|(client, number)| client.signed(leaf(number), FEE));
        bed.rehearse(extends(
            &bed,
            bed.submit_orders(&entries),
            &[(LEAF, leaf(1)), (LEAF, leaf(3))],
        ))
        .await;
        extends(&bed, bed.renew(first, &note(9)), &[(LEAF, note(9).leaf())]).await;
        extends(&bed, bed.reveal(second), &[]).await;

        let before = bed.read(ledgerHashCall {}).await;
        bed.finish().await;
        assert_eq!(bed.read(ledgerHashCall {}).await, before);
    }

    async fn a_leaf_that_a_full_tree_refuses_is_not_in_the_running_hash(edition: Edition) {
        let bed = revealing(edition).await;
        let [buyer, seller] = pair();
        bed.prepay(seller.owner, RENEWAL).await.succeeds();
        set_leaf_count(&bed, CAPACITY).await;

        extends(&bed, bed.renew(&buyer, &note(2)), &[]).await;
        extends(&bed, bed.submit_orders(&[seller.signed(leaf(0), FEE)]), &[]).await;
    }
);
