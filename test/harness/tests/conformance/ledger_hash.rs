//! The running hash of every leaf added and every serial spent.

use alloy::primitives::keccak256;
use alloy::sol_types::SolValue;

use crate::support::*;

const LEAF: u16 = 1;
const SERIAL: u16 = 2;

/// Asserts that a transaction extends the hash by exactly these entries.
async fn extends(fixture: &Fixture, step: impl Future<Output = Outcome>, entries: &[(u16, U256)]) {
    let before = fixture.read(ledgerHashCall {}).await;
    step.await.succeeds();
    let step = |hash: B256, &(tag, value): &(u16, U256)| keccak256((hash, tag, value).abi_encode());
    assert_eq!(fixture.read(ledgerHashCall {}).await, entries.iter().fold(before, step));
}

on_both_editions!(
    async fn the_running_hash_has_every_leaf_and_serial_in_order_and_nothing_else(
        edition: Edition,
    ) {
        let (fixture, clients) = (Fixture::start(edition).await, quartet());
        let [first, second, third, fourth] = &clients;
        let serial = |client: &Client| (SERIAL, client.order.serial);
        assert_eq!(fixture.read(ledgerHashCall {}).await, B256::ZERO);

        for client in &clients {
            extends(&fixture, fixture.register(client), &[(LEAF, client.note.leaf())]).await;
        }
        extends(&fixture, fixture.checkpoint(), &[]).await;
        let batch = [third.clone(), first.clone(), third.clone(), second.clone()];
        extends(&fixture, fixture.commit(&batch), &[third, first, second].map(serial)).await;
        extends(&fixture, fixture.withdraw(fourth), &[serial(fourth)]).await;
        extends(&fixture, fixture.commit(&batch), &[]).await;
        extends(&fixture, fixture.commit_market(&maker()), &[]).await;
        let registration = registerAndPrepayCall { leaf: leaf(0) };
        let registration = fixture.send_value(first.owner, registration, word(3 * FEES));
        extends(&fixture, registration, &[(LEAF, leaf(0))]).await;
        extends(&fixture, fixture.prepay(second.owner, RENEWAL), &[]).await;
        fixture.end_commits().await;

        // The third has no balance for its renewal, and the last entry is skipped.
        let entries = [(second, 1), (third, 2), (first, 3), (first, 4)]
            .map(|(client, number)| client.signed(leaf(number), FEE));
        fixture
            .rehearse(extends(
                &fixture,
                fixture.submit_orders(&entries),
                &[(LEAF, leaf(1)), (LEAF, leaf(3))],
            ))
            .await;
        extends(&fixture, fixture.renew(first, &note(9)), &[(LEAF, note(9).leaf())]).await;
        extends(&fixture, fixture.reveal(second), &[]).await;

        let before = fixture.read(ledgerHashCall {}).await;
        fixture.finish().await;
        assert_eq!(fixture.read(ledgerHashCall {}).await, before);
    }

    async fn a_leaf_that_a_full_tree_refuses_is_not_in_the_running_hash(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, seller] = pair();
        fixture.prepay(seller.owner, RENEWAL).await.succeeds();
        set_leaf_count(&fixture, CAPACITY).await;

        extends(&fixture, fixture.renew(&buyer, &note(2)), &[]).await;
        extends(&fixture, fixture.submit_orders(&[seller.signed(leaf(0), FEE)]), &[]).await;
    }
);
