//! While Arbitrum's sequencer is down, anyone can queue messages on the parent chain. Each becomes a
//! block whose coinbase is its poster, and none of them may start or end the grace period.

use fairtradex_harness::node::SEQUENCER;

use crate::support::*;

const GRACE: u64 = PARAMS.graceWindow as u64;
const ANY_BLOCK_FROM: u64 = REVEAL_END + 3 * 24 * 60 * 60;
const DELAYED: NotSequencerBlock = NotSequencerBlock { anyBlockFrom: ANY_BLOCK_FROM };

/// Either edition on a chain with ArbSys, where the next blocks are of queued messages.
async fn outage(edition: Edition, clients: &[Client]) -> Bed {
    let bed = Bed::with_setup(edition, Setup { on_devnet: true, ..Setup::default() }).await;
    bed.play_to(Phase::Reveal, clients, &two_makers()).await;
    bed.set_coinbase(STRANGER).await;
    bed
}

/// Filler blocks, up to `time`.
async fn fill(bed: &Bed, time: u64) {
    bed.mine_to(bed.head().await.number + u64::from(PARAMS.graceBlocks)).await;
    bed.warp(time).await;
}

on_both_editions!(
    async fn queued_messages_cannot_close_a_round_before_its_reveals(edition: Edition) {
        let bed = outage(edition, &pair()).await;

        bed.warp(REVEAL_END).await;
        bed.post_last_call().await.reverts(DELAYED);
        fill(&bed, REVEAL_END + GRACE).await;
        bed.close().await.reverts(NoLastCall {});

        bed.set_coinbase(SEQUENCER).await;
        bed.post_last_call().await.succeeds();
        bed.submit_orders(&pair().map(|client| client.signed(NO_LEAF, 0))).await.succeeds();
        bed.submit_markets(&two_makers().map(|it| it.signed(1, 0))).await.includes(ALL_REVEALED);
        bed.finish().await;
        assert_eq!(traded(&bed, EXCHANGE).await, (0, 0));
    }

    /// Each other check comes first.
    async fn a_queued_close_is_refused_after_the_sequencer_s_last_call(edition: Edition) {
        let bed = outage(edition, &[]).await;
        bed.post_last_call().await.reverts(RevealWindowOpen { endsAt: REVEAL_END });
        bed.warp(REVEAL_END).await;
        bed.set_coinbase(SEQUENCER).await;
        bed.post_last_call().await.succeeds();
        let block = bed.head().await.number + u64::from(PARAMS.graceBlocks);

        bed.set_coinbase(STRANGER).await;
        bed.post_last_call().await.reverts(LastCallAlreadyPosted {});
        bed.close().await.reverts(GraceNotOver { endsAt: REVEAL_END + GRACE, endsAtBlock: block });
        fill(&bed, REVEAL_END + GRACE).await;
        for coinbase in [STRANGER, KEEPER, Address::ZERO, SEQUENCER ^ Address::with_last_byte(1)] {
            bed.set_coinbase(coinbase).await;
            bed.close().await.reverts(DELAYED);
        }

        bed.set_coinbase(SEQUENCER).await;
        bed.close().await.emits(&[&RoundClosed { marketsForfeited: 2, ..ALL_REVEALED }]);
    }

    async fn any_block_serves_for_the_last_call_after_three_days(edition: Edition) {
        let bed = outage(edition, &[]).await;

        bed.warp(ANY_BLOCK_FROM - 1).await;
        bed.post_last_call().await.reverts(DELAYED);
        bed.warp(ANY_BLOCK_FROM).await;
        bed.post_last_call().await.succeeds();

        fill(&bed, ANY_BLOCK_FROM + GRACE).await;
        bed.close().await.succeeds();
    }

    /// The three days run from the end of the reveal window, and not from the last call.
    async fn any_block_serves_for_the_close_after_three_days(edition: Edition) {
        let bed = outage(edition, &[]).await;
        bed.set_coinbase(SEQUENCER).await;
        bed.warp(REVEAL_END + 1_000).await;
        bed.post_last_call().await.succeeds();
        bed.set_coinbase(STRANGER).await;

        fill(&bed, ANY_BLOCK_FROM - 1).await;
        bed.close().await.reverts(DELAYED);
        bed.warp(ANY_BLOCK_FROM).await;
        bed.close().await.succeeds();
    }

    async fn a_round_in_which_all_reveal_needs_no_sequencer(edition: Edition) {
        let bed = Bed::with_setup(edition, Setup { on_devnet: true, ..Setup::default() }).await;
        bed.set_coinbase(STRANGER).await;
        let [buyer, seller] = pair();

        bed.play_to(Phase::Reveal, &pair(), &[maker()]).await;
        bed.reveal(&buyer).await.succeeds();
        bed.reveal_market(&maker()).await.succeeds();
        bed.submit_orders(&[seller.signed(NO_LEAF, 0)]).await.includes(ALL_REVEALED);
        bed.finish().await;

        assert_eq!(traded(&bed, buyer.owner).await, (-1_010, 10));
    }
);

#[tokio::test]
async fn the_solidity_edition_takes_any_coinbase_where_there_is_no_arbsys() {
    let bed = Bed::start(Edition::Solidity).await;
    bed.play_to(Phase::Reveal, &[], &[maker()]).await;
    bed.set_coinbase(STRANGER).await;

    bed.warp(REVEAL_END).await;
    bed.post_last_call().await.succeeds();
    fill(&bed, REVEAL_END + GRACE).await;
    bed.close().await.emits(&[&RoundClosed { marketsForfeited: 1, ..ALL_REVEALED }]);
}
