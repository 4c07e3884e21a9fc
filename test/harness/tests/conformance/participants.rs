//! Participants who do not play along, and a chain that stops.

use crate::support::*;

/// The price at which gains in the two tokens are compared.
const FAIR_PRICE: i128 = 100;

/// One client more than a round takes, each with the largest buy.
fn crowd() -> [Client; 5] {
    [0, 1, 2, 3, 4].map(|number| Client::buy(number, 10_000))
}

/// What the accounts have gained together, in quote at the fair price.
async fn profit(fixture: &Fixture, accounts: &[Address]) -> i128 {
    let mut profit = 0;
    for &account in accounts {
        let (quote, base) = traded(fixture, account).await;
        profit += quote + base * FAIR_PRICE;
    }
    profit
}

/// Plays a market of width 1 at twice the fair price, whose maker's own sells absorb its bid,
/// against a market buy. Returns the profits of that maker and of the buyer.
async fn off_price_round(edition: Edition, honest: &[Maker]) -> (i128, i128) {
    let fixture = Fixture::start(edition).await;
    let cheat = Maker::new(9, 200, 200).sizes(40_000, 200);
    let own_sell = |number| Client::sell(number, 100).owned_by(cheat.address);
    let clients = [Client::buy(0, 10_000), own_sell(1), own_sell(2)];

    fixture.play_to(Phase::Idle, &clients, &[honest, std::slice::from_ref(&cheat)].concat()).await;

    (profit(&fixture, &[cheat.address]).await, profit(&fixture, &[clients[0].owner]).await)
}

on_both_editions!(
    async fn an_order_that_names_someone_else_takes_nothing_from_them(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [_, cheat] = pair();
        fixture.fund(STRANGER).await;
        fixture.enrol(&pair()).await;
        fixture.commit(&[cheat.clone().owned_by(STRANGER)]).await.succeeds();
        fixture.play_to(Phase::Reveal, &[], &[maker()]).await;

        fixture.reveal(&cheat).await.reverts(CommitmentMismatch {});
        fixture.reveal_market(&maker()).await.succeeds();
        fixture.finish().await;

        assert_eq!(fixture.gains(STRANGER).await, Gains::default());
        assert_eq!(fixture.gains(cheat.owner).await, gains(-ESCROW, 0, -FEES));
    }

    /// Its reveal would count as someone else's, and close that round on them.
    async fn an_order_sealed_for_a_later_round_is_revealed_in_neither(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [cheat, honest] = pair();
        fixture.enrol(&pair()).await;
        let hash = DOMAIN.order_hash(2, cheat.owner, &cheat.order);
        let early = fixture.seal_hash(&cheat.note, hash, 1, RELAYER, NEVER).await;
        fixture.relay(vec![early]).await.succeeds();
        fixture.end_commits().await;
        fixture.reveal(&cheat).await.reverts(CommitmentMismatch {});
        fixture.finish().await;

        fixture.commit(std::slice::from_ref(&honest)).await.succeeds();
        fixture.end_commits().await;

        fixture.reveal(&cheat).await.reverts(CommitmentMismatch {});
        fixture.reveal(&honest).await.succeeds();
    }

    async fn a_relayer_that_holds_a_commit_back_cannot_land_it_after_its_expiry(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [client, _] = pair();
        fixture.enrol(&pair()).await;
        let held = fixture.seal_for(&client, RELAYER, GENESIS + 60).await;
        fixture.warp(GENESIS + 61).await;

        fixture.relay(vec![held.clone()]).await.emits(&[&skipped(1, &held, SkipReason::Expired)]);
        let extended = Commit { spend: Spend { expiry: NEVER, ..held.spend }, ..held };
        fixture.relay(vec![extended]).await.reverts(InvalidProof {});

        fixture.withdraw(&client).await.succeeds();
        assert_eq!(traded(&fixture, client.owner).await, (0, 0));
    }

    /// It says that it has dropped the commit, so the client turns to another, and then sends it.
    async fn a_relayer_that_lies_cannot_spend_a_note_twice_or_spoil_the_order(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [client, _] = pair();
        fixture.enrol(&pair()).await;
        let (first, second) =
            (fixture.seal(&client).await, fixture.seal_for(&client, STRANGER, NEVER).await);

        let spoilt = Commit { orderHash: B256::repeat_byte(1), ..first.clone() };
        fixture.relay(vec![spoilt]).await.reverts(InvalidProof {});
        fixture.relay(vec![first]).await.succeeds();
        let late = commitOrdersCall { round: 1, relayer: STRANGER, commits: vec![second.clone()] };
        fixture.send(STRANGER, late).await.emits(&[&skipped(1, &second, SkipReason::Spent)]);

        fixture.end_commits().await;
        fixture.reveal(&client).await.succeeds();
        fixture.finish().await;
        assert_eq!(fixture.gains(client.owner).await, gains(0, 0, -FEES));
    }

    /// It sees a full round of market buys, and reveals the market that takes nearly all they spend.
    async fn a_maker_with_two_markets_loses_more_than_a_whole_round_s_flow(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let (hidden, shown) = (maker(), Maker::new(1, 9_999, 10_000));
        fixture.enrol(&crowd()).await;
        fixture.commit(&crowd()[..4]).await.succeeds();
        fixture.commit_market(&hidden).await.succeeds();
        let second = Maker { address: hidden.address, ..shown.clone() };
        fixture.commit_market(&second).await.reverts(AlreadyCommitted { maker: hidden.address });
        fixture.play_to(Phase::Reveal, &[], std::slice::from_ref(&shown)).await;

        for client in &crowd()[..4] {
            fixture.reveal(client).await.succeeds();
        }
        fixture.reveal_market(&shown).await.succeeds();
        fixture.finish().await;

        assert_eq!(profit(&fixture, &[shown.address]).await, 39_600);
        assert_eq!(profit(&fixture, &[shown.address, hidden.address]).await, 39_600 - MAKER_ESCROW);
    }

    async fn an_off_price_market_of_width_one_loses_to_one_honest_maker(edition: Edition) {
        assert_eq!(off_price_round(edition, &[]).await, (5_000, -5_000));
        assert_eq!(off_price_round(edition, &[maker()]).await, (-200, -100));
    }

    async fn a_chain_halt_across_the_reveal_window_burns_no_escrow(edition: Edition) {
        const WEEK: u64 = 7 * 24 * 3_600;
        let fixture = Fixture::start(edition).await;
        fixture.play_to(Phase::Commit, &pair(), &[maker()]).await;

        fixture.warp(GENESIS + WEEK).await;
        fixture.close().await.reverts(NoLastCall {});
        fixture.post_last_call().await.succeeds();
        let grace = GraceNotOver {
            endsAt: GENESIS + WEEK + u64::from(PARAMS.graceWindow),
            endsAtBlock: fixture.head().await.number + u64::from(PARAMS.graceBlocks),
        };
        fixture.warp(GENESIS + 2 * WEEK).await;
        fixture.close().await.reverts(grace);

        for client in pair() {
            fixture.reveal(&client).await.succeeds();
        }
        fixture.reveal_market(&maker()).await.succeeds();
        fixture.finish().await;
        assert_eq!(traded(&fixture, pair()[0].owner).await, (-1_010, 10));
        assert_eq!(traded(&fixture, EXCHANGE).await, (0, 0));
    }

    /// 49,999 is just short of five escrows.
    async fn a_full_round_leaves_a_note_for_the_next_and_still_takes_markets(edition: Edition) {
        let fixture = Fixture::with_params(edition, Params { minNotional: 49_999, ..PARAMS }).await;
        let late = &crowd()[4..];
        fixture.enrol(&crowd()).await;
        let left_out = skipped(1, &fixture.seal(&late[0]).await, SkipReason::RoundFull);

        fixture.commit(&crowd()).await.includes(left_out.clone());
        fixture.commit(late).await.emits(&[&left_out]);
        fixture.commit_market(&maker()).await.succeeds();

        assert_eq!(fixture.state().await.orderCommits, 4);
        assert_eq!(fixture.gains(RELAYER).await.native, 4 * RELAYER_FEE);
        fixture.finish().await;
        fixture.commit(late).await.includes(committed(2, &fixture.seal(&late[0]).await));
    }
);
