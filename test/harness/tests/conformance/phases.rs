//! Which function works in which phase and round, and what `state` shows on the way.

use crate::support::*;

const TAKES_COMMITS: &[Phase] = &[Phase::Idle, Phase::Commit];

/// Each function that belongs to a phase, with whether it names a round.
const RULES: [([u8; 4], &[Phase], bool); 12] = [
    (commitOrdersCall::SELECTOR, TAKES_COMMITS, true),
    (commitMarketCall::SELECTOR, TAKES_COMMITS, true),
    (revealOrderCall::SELECTOR, &[Phase::Reveal], false),
    (revealMarketCall::SELECTOR, &[Phase::Reveal], false),
    (postEnvelopesCall::SELECTOR, &[Phase::Commit, Phase::Reveal], true),
    (revealOrdersCall::SELECTOR, &[Phase::Reveal], true),
    (revealMarketsCall::SELECTOR, &[Phase::Reveal], true),
    (postLastCallCall::SELECTOR, &[Phase::Reveal], true),
    (closeCall::SELECTOR, &[Phase::Reveal], true),
    (resolveCall::SELECTOR, &[Phase::Closed], true),
    (settleOrdersCall::SELECTOR, &[Phase::Settling], true),
    (settleMarketsCall::SELECTOR, &[Phase::Settling], true),
];

/// Asserts the state, and that every call for another phase or round is refused in it.
async fn is_at(fixture: &Fixture, state: &State) {
    assert_eq!(fixture.state().await, *state);
    let current = state.round;
    for (selector, phases, names_round) in RULES {
        let send = async |round| {
            let data = every_call(round).into_iter().find(|data| data.starts_with(&selector));
            fixture.transact(KEEPER, raw(&data.unwrap())).await
        };
        if !phases.contains(&state.phase) {
            send(current).await.reverts(WrongPhase { current: state.phase });
        }
        for named in [current - 1, current + 1].into_iter().filter(|_| names_round) {
            send(named).await.reverts(WrongRound { current, named });
        }
    }
}

on_both_editions!(
    async fn each_function_works_only_in_its_phase_and_round(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let mut state = idle(1);
        is_at(&fixture, &state).await;

        fixture.play_to(Phase::Commit, &pair(), &[maker()]).await;
        fixture.warp(COMMIT_END - 1).await;
        (state.phase, state.commitEnd) = (Phase::Commit, COMMIT_END);
        (state.orderCommits, state.marketCommits) = (2, 1);
        (state.leafCount, state.checkpointedLeaves) = (2, 2);
        is_at(&fixture, &state).await;

        fixture.warp(COMMIT_END).await;
        state.phase = Phase::Reveal;
        is_at(&fixture, &state).await;

        for client in pair() {
            fixture.reveal(&client).await.succeeds();
        }
        fixture.reveal_market(&maker()).await.succeeds();
        (state.phase, state.ordersRevealed, state.marketsRevealed) = (Phase::Closed, 2, 1);
        is_at(&fixture, &state).await;

        fixture.resolve().await.succeeds();
        (state.phase, state.ordersUnpaid, state.marketsUnpaid) = (Phase::Settling, 2, 1);
        is_at(&fixture, &state).await;

        fixture.finish().await;
        is_at(&fixture, &State { leafCount: 2, checkpointedLeaves: 2, ..idle(2) }).await;
    }

    async fn an_idle_exchange_waits_for_its_first_commit(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let later = GENESIS + 1_000_000;
        fixture.warp(later).await;
        assert_eq!(fixture.state().await, idle(1));

        let opened = RoundOpened { round: 1, commitEnd: later + u64::from(PARAMS.commitWindow) };
        fixture.commit_market(&maker()).await.includes(opened);
    }

    async fn notes_are_registered_and_checkpointed_in_every_phase(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let phases = [Phase::Commit, Phase::Reveal, Phase::Closed, Phase::Settling];

        for (count, phase) in (1..).zip(phases) {
            fixture.play_to(phase, &[], &[maker()]).await;
            let before = fixture.state().await;

            fixture.enrol(&[Client::buy(count.into(), 0)]).await;

            let after = State { leafCount: count, checkpointedLeaves: count, ..before };
            assert_eq!(fixture.state().await, after);
            fixture.finish().await;
        }
    }

    /// Each round writes over the last one's storage.
    async fn nothing_of_one_round_reaches_the_next(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        fixture.play_to(Phase::Idle, &pair(), &[maker(), Maker::new(1, 102, 110)]).await;

        let quiet = clears(&fixture, &[], &[Maker::new(2, 90, 110)], NO_TRADE).await;
        assert_eq!(quiet.resolved.unwrap().winner, Maker::new(2, 90, 110).address);

        let clients = [Client::buy(2, 1_000).limit(100), Client::sell(3, 10).limit(100)];
        let unquoted = clears(&fixture, &clients, &[], (100, 0)).await;
        assert_eq!(unquoted.resolved.unwrap().winner, Address::ZERO);
        assert_eq!(traded(&fixture, clients[0].owner).await, (-1_000, 10));
        assert_eq!(traded(&fixture, clients[1].owner).await, (1_000, -10));
    }
);
