//! The last call, the grace period and the close.

use crate::support::*;

const GRACE_END: u64 = REVEAL_END + PARAMS.graceWindow as u64;

/// A bed on which the last call has just been posted, and the first block that can close the round.
async fn last_called(edition: Edition, clients: &[Client]) -> (Bed, u64) {
    let bed = Bed::start(edition).await;
    bed.play_to(Phase::Reveal, clients, &two_makers()).await;
    bed.warp(REVEAL_END).await;
    bed.post_last_call().await.succeeds();
    let block = bed.head().await.number + u64::from(PARAMS.graceBlocks);
    (bed, block)
}

on_both_editions!(
    async fn the_last_reveal_of_either_kind_closes_the_round(edition: Edition) {
        let bed = Bed::start(edition).await;
        let [buyer, seller] = pair();
        bed.play_to(Phase::Reveal, &pair(), &[maker()]).await;

        bed.reveal_market(&maker()).await.succeeds();
        bed.reveal(&buyer).await.succeeds();
        assert_eq!(bed.state().await.phase, Phase::Reveal);

        bed.renew(&seller, &note(2)).await.emits(&[
            &revealed(1, &seller, 4),
            &NoteAdded { index: 2, leaf: note(2).leaf() },
            &RoundClosed { round: 1, ordersForfeited: 0, marketsForfeited: 0 },
        ]);
    }

    async fn the_last_call_comes_once_and_not_before_the_reveal_window_ends(edition: Edition) {
        let bed = Bed::start(edition).await;
        bed.play_to(Phase::Reveal, &[], &[maker()]).await;

        bed.warp(REVEAL_END - 1).await;
        bed.post_last_call().await.reverts(RevealWindowOpen { endsAt: REVEAL_END });

        bed.warp(REVEAL_END).await;
        let block = bed.head().await.number + 1;
        let posted = LastCallPosted { round: 1, time: REVEAL_END, blockNumber: block };
        bed.post_last_call().await.emits(&[&posted]);
        bed.post_last_call().await.reverts(LastCallAlreadyPosted {});

        let state = bed.state().await;
        assert_eq!((state.lastCallTime, state.lastCallBlock), (REVEAL_END, block));
    }

    async fn closing_waits_for_the_grace_window(edition: Edition) {
        let (bed, block) = last_called(edition, &[]).await;
        bed.mine_to(block).await;

        bed.warp(GRACE_END - 1).await;
        bed.close().await.reverts(GraceNotOver { endsAt: GRACE_END, endsAtBlock: block });

        bed.warp(GRACE_END).await;
        let closed = RoundClosed { round: 1, ordersForfeited: 0, marketsForfeited: 2 };
        bed.close().await.emits(&[&closed]);
    }

    /// Each try is mined, so the first is one block early and the second on time.
    async fn closing_waits_for_the_grace_blocks(edition: Edition) {
        let (bed, block) = last_called(edition, &[]).await;
        bed.warp(GRACE_END).await;
        bed.mine_to(block - 2).await;

        bed.close().await.reverts(GraceNotOver { endsAt: GRACE_END, endsAtBlock: block });
        bed.close().await.succeeds();

        assert_eq!(bed.head().await.number, block);
    }

    async fn each_round_needs_a_last_call_of_its_own(edition: Edition) {
        let (bed, _) = last_called(edition, &[]).await;
        bed.finish().await;
        assert_eq!(bed.state().await, idle(2));
        bed.play_to(Phase::Reveal, &[], &[maker()]).await;
        bed.warp(GENESIS + 1_000_000).await;

        assert_eq!(bed.state().await.lastCallTime, 0);
        bed.close().await.reverts(NoLastCall {});
        bed.post_last_call().await.succeeds();
    }

    async fn reveals_count_until_the_close_and_the_rest_is_forfeited_to_nobody(edition: Edition) {
        let (bed, block) = last_called(edition, &pair()).await;
        let ([buyer, seller], [maker, absent]) = (pair(), two_makers());
        bed.warp(GRACE_END + 1).await;
        bed.mine_to(block + 1).await;

        bed.reveal(&buyer).await.succeeds();
        bed.reveal_market(&maker).await.succeeds();
        let closed = RoundClosed { round: 1, ordersForfeited: 1, marketsForfeited: 1 };
        bed.close().await.emits(&[&closed]);
        bed.reveal(&seller).await.reverts(WrongPhase { current: Phase::Closed });
        bed.reveal_market(&absent).await.reverts(WrongPhase { current: Phase::Closed });

        bed.finish().await;
        assert_eq!(traded(&bed, buyer.owner).await, (-1_010, 10));
        assert_eq!(traded(&bed, maker.address).await, (1_010, -10));
        assert_eq!(bed.gains(EXCHANGE).await, gains(ESCROW + MAKER_ESCROW, 0, 2 * NOTE_FEE));
    }

    async fn the_longest_windows_do_not_overflow(edition: Edition) {
        let (window, long) = (u32::MAX, u64::from(u32::MAX));

        let bed = Bed::with_params(edition, Params { commitWindow: window, ..PARAMS }).await;
        let opened = RoundOpened { round: 1, commitEnd: GENESIS + long };
        bed.commit_market(&maker()).await.includes(opened);

        let bed = Bed::with_params(edition, Params { revealWindow: window, ..PARAMS }).await;
        bed.play_to(Phase::Reveal, &[], &[maker()]).await;
        bed.post_last_call().await.reverts(RevealWindowOpen { endsAt: COMMIT_END + long });

        let params = Params { graceWindow: window, graceBlocks: window, ..PARAMS };
        let bed = Bed::with_params(edition, params).await;
        bed.play_to(Phase::Reveal, &[], &[maker()]).await;
        bed.warp(REVEAL_END).await;
        bed.post_last_call().await.succeeds();
        let block = bed.head().await.number + long;
        bed.close().await.reverts(GraceNotOver { endsAt: REVEAL_END + long, endsAtBlock: block });
    }
);

/// On Arbitrum, `block.number` is the parent chain's and runs on through a halt. The devnet has
/// ArbSys already; here Anvil gets one that answers 777.
#[tokio::test]
async fn the_solidity_edition_counts_arbitrum_blocks_where_there_are_any() {
    let bed = Bed::start(Edition::Solidity).await;
    bed.steer("anvil_setCode", (Address::with_last_byte(0x64), "0x6103095f5260205ff3")).await;
    bed.set_coinbase(fairtradex_harness::node::SEQUENCER).await;
    bed.play_to(Phase::Reveal, &[], &[maker()]).await;
    bed.warp(REVEAL_END).await;

    let posted = LastCallPosted { round: 1, time: REVEAL_END, blockNumber: 777 };
    bed.post_last_call().await.emits(&[&posted]);
    bed.warp(GRACE_END).await;
    bed.mine_to(100).await;
    bed.close().await.reverts(GraceNotOver { endsAt: GRACE_END, endsAtBlock: 787 });
}
