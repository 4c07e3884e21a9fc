//! Participants who do not play along, and a chain that stops.

use crate::support::*;

/// The price at which gains in the two tokens are compared.
const FAIR_PRICE: i128 = 100;

/// One client more than a round takes, each with the largest buy.
fn crowd() -> [Client; 5] {
    [0, 1, 2, 3, 4].map(|number| Client::buy(number, 10_000))
}

/// What the accounts have gained together, in quote at the fair price.
async fn profit(bed: &Bed, accounts: &[Address]) -> i128 {
    let mut profit = 0;
    for &account in accounts {
        let (quote, base) = traded(bed, account).await;
        profit += quote + base * FAIR_PRICE;
    }
    profit
}

/// Plays a market of width 1 at twice the fair price, whose maker's own sells absorb its bid,
/// against a market buy. Returns the profits of that maker and of the buyer.
async fn off_price_round(edition: Edition, honest: &[Maker]) -> (i128, i128) {
    let bed = Bed::start(edition).await;
    let cheat = Maker::new(9, 200, 200).sizes(40_000, 200);
    let own_sell = |number| Client::sell(number, 100).owned_by(cheat.address);
    let clients = [Client::buy(0, 10_000), own_sell(1), own_sell(2)];

    bed.play_to(Phase::Idle, &clients, &[honest, std::slice::from_ref(&cheat)].concat()).await;

    (profit(&bed, &[cheat.address]).await, profit(&bed, &[clients[0].owner]).await)
}

on_both_editions!(
    async fn an_order_that_names_someone_else_takes_nothing_from_them(edition: Edition) {
        let bed = Bed::start(edition).await;
        let [_, cheat] = pair();
        bed.fund(STRANGER).await;
        bed.enrol(&pair()).await;
        bed.commit(&[cheat.clone().owned_by(STRANGER)]).await.succeeds();
        bed.play_to(Phase::Reveal, &[], &[maker()]).await;

        bed.reveal(&cheat).await.reverts(CommitmentMismatch {});
        bed.reveal_market(&maker()).await.succeeds();
        bed.finish().await;

        assert_eq!(bed.gains(STRANGER).await, Gains::default());
        assert_eq!(bed.gains(cheat.owner).await, gains(-ESCROW, 0, -FEES));
    }

    /// Its reveal would count as someone else's, and close that round on them.
    async fn an_order_sealed_for_a_later_round_is_revealed_in_neither(edition: Edition) {
        let bed = Bed::start(edition).await;
        let [cheat, honest] = pair();
        bed.enrol(&pair()).await;
        let hash = DOMAIN.order_hash(2, cheat.owner, &cheat.order);
        let early = bed.seal_hash(&cheat.note, hash, 1, RELAYER, NEVER).await;
        bed.relay(vec![early]).await.succeeds();
        bed.end_commits().await;
        bed.reveal(&cheat).await.reverts(CommitmentMismatch {});
        bed.finish().await;

        bed.commit(std::slice::from_ref(&honest)).await.succeeds();
        bed.end_commits().await;

        bed.reveal(&cheat).await.reverts(CommitmentMismatch {});
        bed.reveal(&honest).await.succeeds();
    }

    async fn a_relayer_that_holds_a_commit_back_cannot_land_it_after_its_expiry(edition: Edition) {
        let bed = Bed::start(edition).await;
        let [client, _] = pair();
        bed.enrol(&pair()).await;
        let held = bed.seal_for(&client, RELAYER, GENESIS + 60).await;
        bed.warp(GENESIS + 61).await;

        bed.relay(vec![held.clone()]).await.emits(&[&skipped(1, &held, SkipReason::Expired)]);
        let extended = Commit { spend: Spend { expiry: NEVER, ..held.spend }, ..held };
        bed.relay(vec![extended]).await.reverts(InvalidProof {});

        bed.withdraw(&client).await.succeeds();
        assert_eq!(traded(&bed, client.owner).await, (0, 0));
    }

    /// It says that it has dropped the commit, so the client turns to another, and then sends it.
    async fn a_relayer_that_lies_cannot_spend_a_note_twice_or_spoil_the_order(edition: Edition) {
        let bed = Bed::start(edition).await;
        let [client, _] = pair();
        bed.enrol(&pair()).await;
        let (first, second) =
            (bed.seal(&client).await, bed.seal_for(&client, STRANGER, NEVER).await);

        let spoilt = Commit { orderHash: B256::repeat_byte(1), ..first.clone() };
        bed.relay(vec![spoilt]).await.reverts(InvalidProof {});
        bed.relay(vec![first]).await.succeeds();
        let late = commitOrdersCall { round: 1, relayer: STRANGER, commits: vec![second.clone()] };
        bed.send(STRANGER, late).await.emits(&[&skipped(1, &second, SkipReason::Spent)]);

        bed.end_commits().await;
        bed.reveal(&client).await.succeeds();
        bed.finish().await;
        assert_eq!(bed.gains(client.owner).await, gains(0, 0, -FEES));
    }

    /// It sees a full round of market buys, and reveals the market that takes nearly all they spend.
    async fn a_maker_with_two_markets_loses_more_than_a_whole_round_s_flow(edition: Edition) {
        let bed = Bed::start(edition).await;
        let (hidden, shown) = (maker(), Maker::new(1, 9_999, 10_000));
        bed.enrol(&crowd()).await;
        bed.commit(&crowd()[..4]).await.succeeds();
        bed.commit_market(&hidden).await.succeeds();
        let second = Maker { address: hidden.address, ..shown.clone() };
        bed.commit_market(&second).await.reverts(AlreadyCommitted { maker: hidden.address });
        bed.play_to(Phase::Reveal, &[], std::slice::from_ref(&shown)).await;

        for client in &crowd()[..4] {
            bed.reveal(client).await.succeeds();
        }
        bed.reveal_market(&shown).await.succeeds();
        bed.finish().await;

        assert_eq!(profit(&bed, &[shown.address]).await, 39_600);
        assert_eq!(profit(&bed, &[shown.address, hidden.address]).await, 39_600 - MAKER_ESCROW);
    }

    async fn an_off_price_market_of_width_one_loses_to_one_honest_maker(edition: Edition) {
        assert_eq!(off_price_round(edition, &[]).await, (5_000, -5_000));
        assert_eq!(off_price_round(edition, &[maker()]).await, (-200, -100));
    }

    async fn a_chain_halt_across_the_reveal_window_burns_no_escrow(edition: Edition) {
        const WEEK: u64 = 7 * 24 * 3_600;
        let bed = Bed::start(edition).await;
        bed.play_to(Phase::Commit, &pair(), &[maker()]).await;

        bed.warp(GENESIS + WEEK).await;
        bed.close().await.reverts(NoLastCall {});
        bed.post_last_call().await.succeeds();
        let grace = GraceNotOver {
            endsAt: GENESIS + WEEK + u64::from(PARAMS.graceWindow),
            endsAtBlock: bed.head().await.number + u64::from(PARAMS.graceBlocks),
        };
        bed.warp(GENESIS + 2 * WEEK).await;
        bed.close().await.reverts(grace);

        for client in pair() {
            bed.reveal(&client).await.succeeds();
        }
        bed.reveal_market(&maker()).await.succeeds();
        bed.finish().await;
        assert_eq!(traded(&bed, pair()[0].owner).await, (-1_010, 10));
        assert_eq!(traded(&bed, EXCHANGE).await, (0, 0));
    }

    /// 49,999 is just short of five escrows.
    async fn a_full_round_leaves_a_note_for_the_next_and_still_takes_markets(edition: Edition) {
        let bed = Bed::with_params(edition, Params { minNotional: 49_999, ..PARAMS }).await;
        let late = &crowd()[4..];
        bed.enrol(&crowd()).await;
        let left_out = skipped(1, &bed.seal(&late[0]).await, SkipReason::RoundFull);

        bed.commit(&crowd()).await.includes(left_out.clone());
        bed.commit(late).await.emits(&[&left_out]);
        bed.commit_market(&maker()).await.succeeds();

        assert_eq!(bed.state().await.orderCommits, 4);
        assert_eq!(bed.gains(RELAYER).await.native, 4 * RELAYER_FEE);
        bed.finish().await;
        bed.commit(late).await.includes(committed(2, &bed.seal(&late[0]).await));
    }
);
