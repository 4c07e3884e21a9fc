//! The last call, the grace period and the close.

use crate::support::*;

const GRACE_END: u64 = REVEAL_END + PARAMS.graceWindow as u64;

/// A fixture on which the last call has just been posted, and the first block that can close the round.
async fn last_called(edition: Edition, clients: &[Client]) -> (Fixture, u64) {
    let fixture = Fixture::start(edition).await;
    fixture.play_to(Phase::Reveal, clients, &two_makers()).await;
    fixture.warp(REVEAL_END).await;
    fixture.post_last_call().await.succeeds();
    let block = fixture.head().await.number + u64::from(PARAMS.graceBlocks);
    (fixture, block)
}

on_both_editions!(
    async fn the_last_reveal_of_either_kind_closes_the_round(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [buyer, seller] = pair();
        fixture.play_to(Phase::Reveal, &pair(), &[maker()]).await;

        fixture.reveal_market(&maker()).await.succeeds();
        fixture.reveal(&buyer).await.succeeds();
        assert_eq!(fixture.state().await.phase, Phase::Reveal);

        fixture.renew(&seller, &note(2)).await.emits(&[
            &revealed(1, &seller, 4),
            &NoteAdded { index: 2, leaf: note(2).leaf() },
            &RoundClosed { round: 1, ordersForfeited: 0, marketsForfeited: 0 },
        ]);
    }

    async fn the_last_call_comes_once_and_not_before_the_reveal_window_ends(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        fixture.play_to(Phase::Reveal, &[], &[maker()]).await;

        fixture.warp(REVEAL_END - 1).await;
        fixture.post_last_call().await.reverts(RevealWindowOpen { endsAt: REVEAL_END });

        fixture.warp(REVEAL_END).await;
        let block = fixture.head().await.number + 1;
        let posted = LastCallPosted { round: 1, time: REVEAL_END, blockNumber: block };
        fixture.post_last_call().await.emits(&[&posted]);
        fixture.post_last_call().await.reverts(LastCallAlreadyPosted {});

        let state = fixture.state().await;
        assert_eq!((state.lastCallTime, state.lastCallBlock), (REVEAL_END, block));
    }

    async fn closing_waits_for_the_grace_window(edition: Edition) {
        let (fixture, block) = last_called(edition, &[]).await;
        fixture.mine_to(block).await;

        fixture.warp(GRACE_END - 1).await;
        fixture.close().await.reverts(GraceNotOver { endsAt: GRACE_END, endsAtBlock: block });

        fixture.warp(GRACE_END).await;
        let closed = RoundClosed { round: 1, ordersForfeited: 0, marketsForfeited: 2 };
        fixture.close().await.emits(&[&closed]);
    }

    /// Each try is mined, so the first is one block early and the second on time.
    async fn closing_waits_for_the_grace_blocks(edition: Edition) {
        let (fixture, block) = last_called(edition, &[]).await;
        fixture.warp(GRACE_END).await;
        fixture.mine_to(block - 2).await;

        fixture.close().await.reverts(GraceNotOver { endsAt: GRACE_END, endsAtBlock: block });
        fixture.close().await.succeeds();

        assert_eq!(fixture.head().await.number, block);
    }

    async fn each_round_needs_a_last_call_of_its_own(edition: Edition) {
        let (fixture, _) = last_called(edition, &[]).await;
        fixture.finish().await;
        assert_eq!(fixture.state().await, idle(2));
        fixture.play_to(Phase::Reveal, &[], &[maker()]).await;
        fixture.warp(GENESIS + 1_000_000).await;

        assert_eq!(fixture.state().await.lastCallTime, 0);
        fixture.close().await.reverts(NoLastCall {});
        fixture.post_last_call().await.succeeds();
    }

    async fn reveals_count_until_the_close_and_the_rest_is_forfeited_to_nobody(edition: Edition) {
        let (fixture, block) = last_called(edition, &pair()).await;
        let ([buyer, seller], [maker, absent]) = (pair(), two_makers());
        fixture.warp(GRACE_END + 1).await;
        fixture.mine_to(block + 1).await;

        fixture.reveal(&buyer).await.succeeds();
        fixture.reveal_market(&maker).await.succeeds();
        let closed = RoundClosed { round: 1, ordersForfeited: 1, marketsForfeited: 1 };
        fixture.close().await.emits(&[&closed]);
        fixture.reveal(&seller).await.reverts(WrongPhase { current: Phase::Closed });
        fixture.reveal_market(&absent).await.reverts(WrongPhase { current: Phase::Closed });

        fixture.finish().await;
        assert_eq!(traded(&fixture, buyer.owner).await, (-1_010, 10));
        assert_eq!(traded(&fixture, maker.address).await, (1_010, -10));
        assert_eq!(fixture.gains(EXCHANGE).await, gains(ESCROW + MAKER_ESCROW, 0, 2 * NOTE_FEE));
    }

    async fn the_longest_windows_do_not_overflow(edition: Edition) {
        let (window, long) = (u32::MAX, u64::from(u32::MAX));

        let fixture =
            Fixture::with_params(edition, Params { commitWindow: window, ..PARAMS }).await;
        let opened = RoundOpened { round: 1, commitEnd: GENESIS + long };
        fixture.commit_market(&maker()).await.includes(opened);

        let fixture =
            Fixture::with_params(edition, Params { revealWindow: window, ..PARAMS }).await;
        fixture.play_to(Phase::Reveal, &[], &[maker()]).await;
        fixture.post_last_call().await.reverts(RevealWindowOpen { endsAt: COMMIT_END + long });

        let params = Params { graceWindow: window, graceBlocks: window, ..PARAMS };
        let fixture = Fixture::with_params(edition, params).await;
        fixture.play_to(Phase::Reveal, &[], &[maker()]).await;
        fixture.warp(REVEAL_END).await;
        fixture.post_last_call().await.succeeds();
        let block = fixture.head().await.number + long;
        fixture
            .close()
            .await
            .reverts(GraceNotOver { endsAt: REVEAL_END + long, endsAtBlock: block });
    }
);

/// On Arbitrum, `block.number` is the parent chain's and runs on through a halt. The devnet has
/// ArbSys already; here Anvil gets one that answers 777.
#[tokio::test]
async fn the_solidity_edition_counts_arbitrum_blocks_where_there_are_any() {
    let fixture = Fixture::start(Edition::Solidity).await;
    fixture.steer("anvil_setCode", (Address::with_last_byte(0x64), "0x6103095f5260205ff3")).await;
    fixture.set_coinbase(fairtradex_harness::node::SEQUENCER).await;
    fixture.play_to(Phase::Reveal, &[], &[maker()]).await;
    fixture.warp(REVEAL_END).await;

    let posted = LastCallPosted { round: 1, time: REVEAL_END, blockNumber: 777 };
    fixture.post_last_call().await.emits(&[&posted]);
    fixture.warp(GRACE_END).await;
    fixture.mine_to(100).await;
    fixture.close().await.reverts(GraceNotOver { endsAt: GRACE_END, endsAtBlock: 787 });
}
