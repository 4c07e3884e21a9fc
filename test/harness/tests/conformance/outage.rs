//! While Arbitrum's sequencer is down, anyone can queue messages on the parent chain. Each becomes a
//! block whose coinbase is its poster, and none of them may start or end the grace period.

use fairtradex_harness::node::SEQUENCER;

use crate::support::*;

const GRACE: u64 = PARAMS.graceWindow as u64;
const ANY_BLOCK_FROM: u64 = REVEAL_END + 3 * 24 * 60 * 60;
const DELAYED: NotSequencerBlock = NotSequencerBlock { anyBlockFrom: ANY_BLOCK_FROM };

/// Either edition on a chain with ArbSys, where the next blocks are of queued messages.
async fn outage(edition: Edition, clients: &[Client]) -> Fixture {
    let fixture = Fixture::with_setup(edition, Setup { on_devnet: true, ..Setup::default() }).await;
    fixture.play_to(Phase::Reveal, clients, &two_makers()).await;
    fixture.set_coinbase(STRANGER).await;
    fixture
}

/// Filler blocks, up to `time`.
async fn fill(fixture: &Fixture, time: u64) {
    fixture.mine_to(fixture.head().await.number + u64::from(PARAMS.graceBlocks)).await;
    fixture.warp(time).await;
}

on_both_editions!(
    async fn queued_messages_cannot_close_a_round_before_its_reveals(edition: Edition) {
        let fixture = outage(edition, &pair()).await;

        fixture.warp(REVEAL_END).await;
        fixture.post_last_call().await.reverts(DELAYED);
        fill(&fixture, REVEAL_END + GRACE).await;
        fixture.close().await.reverts(NoLastCall {});

        fixture.set_coinbase(SEQUENCER).await;
        fixture.post_last_call().await.succeeds();
        fixture.submit_orders(&pair().map(|client| client.signed(NO_LEAF, 0))).await.succeeds();
        fixture
            .submit_markets(&two_makers().map(|it| it.signed(1, 0)))
            .await
            .includes(ALL_REVEALED);
        fixture.finish().await;
        assert_eq!(traded(&fixture, EXCHANGE).await, (0, 0));
    }

    /// Each other check comes first.
    async fn a_queued_close_is_refused_after_the_sequencer_s_last_call(edition: Edition) {
        let fixture = outage(edition, &[]).await;
        fixture.post_last_call().await.reverts(RevealWindowOpen { endsAt: REVEAL_END });
        fixture.warp(REVEAL_END).await;
        fixture.set_coinbase(SEQUENCER).await;
        fixture.post_last_call().await.succeeds();
        let block = fixture.head().await.number + u64::from(PARAMS.graceBlocks);

        fixture.set_coinbase(STRANGER).await;
        fixture.post_last_call().await.reverts(LastCallAlreadyPosted {});
        fixture
            .close()
            .await
            .reverts(GraceNotOver { endsAt: REVEAL_END + GRACE, endsAtBlock: block });
        fill(&fixture, REVEAL_END + GRACE).await;
        for coinbase in [STRANGER, KEEPER, Address::ZERO, SEQUENCER ^ Address::with_last_byte(1)] {
            fixture.set_coinbase(coinbase).await;
            fixture.close().await.reverts(DELAYED);
        }

        fixture.set_coinbase(SEQUENCER).await;
        fixture.close().await.emits(&[&RoundClosed { marketsForfeited: 2, ..ALL_REVEALED }]);
    }

    async fn any_block_serves_for_the_last_call_after_three_days(edition: Edition) {
        let fixture = outage(edition, &[]).await;

        fixture.warp(ANY_BLOCK_FROM - 1).await;
        fixture.post_last_call().await.reverts(DELAYED);
        fixture.warp(ANY_BLOCK_FROM).await;
        fixture.post_last_call().await.succeeds();

        fill(&fixture, ANY_BLOCK_FROM + GRACE).await;
        fixture.close().await.succeeds();
    }

    /// The three days run from the end of the reveal window, and not from the last call.
    async fn any_block_serves_for_the_close_after_three_days(edition: Edition) {
        let fixture = outage(edition, &[]).await;
        fixture.set_coinbase(SEQUENCER).await;
        fixture.warp(REVEAL_END + 1_000).await;
        fixture.post_last_call().await.succeeds();
        fixture.set_coinbase(STRANGER).await;

        fill(&fixture, ANY_BLOCK_FROM - 1).await;
        fixture.close().await.reverts(DELAYED);
        fixture.warp(ANY_BLOCK_FROM).await;
        fixture.close().await.succeeds();
    }

    async fn a_round_in_which_all_reveal_needs_no_sequencer(edition: Edition) {
        let fixture =
            Fixture::with_setup(edition, Setup { on_devnet: true, ..Setup::default() }).await;
        fixture.set_coinbase(STRANGER).await;
        let [buyer, seller] = pair();

        fixture.play_to(Phase::Reveal, &pair(), &[maker()]).await;
        fixture.reveal(&buyer).await.succeeds();
        fixture.reveal_market(&maker()).await.succeeds();
        fixture.submit_orders(&[seller.signed(NO_LEAF, 0)]).await.includes(ALL_REVEALED);
        fixture.finish().await;

        assert_eq!(traded(&fixture, buyer.owner).await, (-1_010, 10));
    }
);

#[tokio::test]
async fn the_solidity_edition_takes_any_coinbase_where_there_is_no_arbsys() {
    let fixture = Fixture::start(Edition::Solidity).await;
    fixture.play_to(Phase::Reveal, &[], &[maker()]).await;
    fixture.set_coinbase(STRANGER).await;

    fixture.warp(REVEAL_END).await;
    fixture.post_last_call().await.succeeds();
    fill(&fixture, REVEAL_END + GRACE).await;
    fixture.close().await.emits(&[&RoundClosed { marketsForfeited: 1, ..ALL_REVEALED }]);
}
