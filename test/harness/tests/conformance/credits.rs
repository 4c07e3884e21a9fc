//! Payments that fail, the credits that they leave, and recipients that misbehave.

use AwkwardRecipient::Mode;

use crate::support::*;

/// Has `earner` take every fee there is: of a commit, a withdrawal and each step of a round. Each
/// step's outcome goes to `check` with what it earned.
async fn earn_every_fee(fixture: &Fixture, earner: Address, check: impl AsyncFn(Outcome, i128)) {
    let [buyer, seller] = pair();
    let act = async |call, fee| check(fixture.transact(KEEPER, call).await, fee).await;
    fixture.enrol(&pair()).await;

    let commits = vec![fixture.seal_for(&buyer, earner, NEVER).await];
    act(through(earner, commitOrdersCall { round: 1, relayer: earner, commits }), RELAYER_FEE)
        .await;
    let withdrawal = fixture.withdrawal(&seller.note, seller.owner, earner, NEVER).await;
    act(through(earner, withdrawal), RELAYER_FEE).await;

    fixture.play_to(Phase::Reveal, &[], &two_makers()).await;
    fixture.reveal(&buyer).await.succeeds();
    fixture.reveal_market(&maker()).await.succeeds();
    fixture.warp(REVEAL_END).await;
    act(through(earner, postLastCallCall { round: 1 }), 376).await;
    fixture.warp(REVEAL_END + 1_000).await;
    fixture.mine_to(fixture.head().await.number + 10).await;
    act(through(earner, closeCall { round: 1 }), 376).await;
    act(through(earner, fixture.resolution().await), 1_255).await;
    act(through(earner, fixture.settlement(1).await), 501).await;
    act(through(earner, settleMarketsCall { round: 1, count: 1 }), 501).await;

    assert_eq!(fixture.state().await.round, 2);
    assert_eq!(traded(fixture, buyer.owner).await, (-1_010, 10));
}

const EVERY_FEE: i128 = 2 * RELAYER_FEE + 3 * RESOLVER_FEE;

async fn is_credited_every_fee(edition: Edition, mode: Mode) {
    let fixture = Fixture::start(edition).await;
    let owner = recipient(&fixture, mode).await;

    earn_every_fee(&fixture, owner, async |outcome, fee| {
        outcome.includes(Credited { owner, token: NATIVE, amount: word(fee) });
        assert!(outcome.gas_used < 600_000, "{} gas", outcome.gas_used);
    })
    .await;

    assert_eq!(fixture.credit(owner, NATIVE).await, word(EVERY_FEE));
    let claim = |recipient| through(owner, claimCall { token: NATIVE, recipient });
    fixture.transact(KEEPER, claim(owner)).await.reverts(TransferFailed { token: NATIVE });
    fixture.transact(KEEPER, claim(STRANGER)).await.succeeds();
    assert_eq!(fixture.gains(STRANGER).await, gains(0, 0, EVERY_FEE));
    assert_eq!(fixture.gains(EXCHANGE).await.native, 2 * NOTE_FEE);
}

/// Sends `call` with more and more gas. Returns the failures, and the success that ends them.
async fn starve(fixture: &Fixture, call: Call) -> (Vec<Bytes>, Outcome) {
    let mut failures = Vec::new();
    for gas in (40_000..1_000_000).step_by(7_000) {
        let outcome = fixture.transact_with_gas(KEEPER, call.clone(), gas).await;
        match &outcome.revert {
            Some(data) => failures.push(data.clone()),
            None => return (failures, outcome),
        }
    }
    panic!("the call never succeeded")
}

fn insufficient_gas() -> Bytes {
    InsufficientGas {}.abi_encode().into()
}

on_both_editions!(
    async fn a_fee_recipient_that_reverts_blocks_nothing(edition: Edition) {
        is_credited_every_fee(edition, Mode::Revert).await;
    }

    async fn a_fee_recipient_that_burns_gas_blocks_nothing(edition: Edition) {
        is_credited_every_fee(edition, Mode::BurnGas).await;
    }

    async fn a_fee_recipient_that_re_enters_is_refused_and_still_paid(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let earner = recipient(&fixture, Mode::Accept).await;
        let data = checkpointCall {}.abi_encode().into();
        let arm = AwkwardRecipient::setReentryCall { target: EXCHANGE, data };
        switch(&fixture, earner, arm.clone()).await;

        earn_every_fee(&fixture, earner, async |outcome, _| {
            outcome.succeeds();
            let result = fixture.read_from(earner, AwkwardRecipient::reentryResultCall {}).await;
            assert_eq!(result, Reentered::SELECTOR);
            switch(&fixture, earner, arm.clone()).await;
        })
        .await;

        assert_eq!(fixture.gains(earner).await.native, EVERY_FEE);
    }

    async fn a_withdrawal_to_a_recipient_that_refuses_the_coin_credits_the_fee(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let owner = recipient(&fixture, Mode::Revert).await;
        let [client, _] = pair();
        fixture.enrol(&pair()).await;

        fixture.withdraw(&client.clone().owned_by(owner)).await.emits(&[
            &NoteWithdrawn { serial: client.order.serial, recipient: owner, relayer: RELAYER },
            &Credited { owner, token: NATIVE, amount: word(RESOLVER_FEE) },
        ]);

        assert_eq!(fixture.gains(owner).await, gains(ESCROW, 0, 0));
    }

    async fn credits_add_up_by_owner_and_token_and_are_claimed_once(edition: Edition) {
        let fixture = Fixture::awkward(edition).await;
        let owner = maker().address;
        for _ in 0..2 {
            fixture.play_to(Phase::Settling, &[], &[maker()]).await;
            block(&fixture, BASE, owner, true).await;
            fixture.settle_markets(1).await.includes(Credited {
                owner,
                token: BASE,
                amount: word(500),
            });
            block(&fixture, BASE, owner, false).await;
        }
        assert_eq!(fixture.credit(owner, BASE).await, word(1_000));
        let claim = |token, recipient| claimCall { token, recipient };

        for recipient in [Address::ZERO, EXCHANGE] {
            fixture
                .send(owner, claim(QUOTE, recipient))
                .await
                .reverts(InvalidRecipient { recipient });
        }
        fixture.send(owner, claim(QUOTE, STRANGER)).await.reverts(NoCredit {});
        fixture.send(STRANGER, claim(BASE, STRANGER)).await.reverts(NoCredit {});

        let claimed = Claimed { owner, token: BASE, recipient: STRANGER, amount: word(1_000) };
        fixture.send(owner, claim(BASE, STRANGER)).await.emits(&[&claimed]);
        fixture.send(owner, claim(BASE, STRANGER)).await.reverts(NoCredit {});
        assert_eq!(traded(&fixture, STRANGER).await, (0, 1_000));
        assert_eq!(traded(&fixture, EXCHANGE).await, (0, 0));
    }

    /// The token needs over half of a payout's allowance.
    async fn a_payout_with_too_little_gas_cannot_force_a_credit(edition: Edition) {
        let fixture = Fixture::awkward(edition).await;
        fixture.play_to(Phase::Settling, &pair(), &[maker()]).await;
        let mode = AwkwardToken::Mode::HugeReturn;
        switch(&fixture, QUOTE, AwkwardToken::setModeCall { mode }).await;

        let (failures, paid) =
            starve(&fixture, Call::new(EXCHANGE, fixture.settlement(1).await)).await;

        assert!(failures.iter().all(|data| data.is_empty() || *data == insufficient_gas()));
        paid.emits(&[&OrderSettled { round: 1, index: 1, spent: 4, received: 404 }]);
        assert_eq!(traded(&fixture, pair()[1].owner).await, (404, -4));
    }

    async fn a_refused_transfer_is_credited_only_if_it_had_its_whole_allowance(edition: Edition) {
        let fixture = Fixture::awkward(edition).await;
        let owner = pair()[1].owner;
        fixture.play_to(Phase::Settling, &pair(), &[maker()]).await;
        block(&fixture, QUOTE, owner, true).await;
        let payout = Call::new(EXCHANGE, fixture.settlement(1).await);

        // The transaction's own 21,000 leave less than the allowance of 200,000.
        fixture
            .transact_with_gas(KEEPER, payout.clone(), 221_000)
            .await
            .reverts(InsufficientGas {});

        let credited = Credited { owner, token: QUOTE, amount: word(404) };
        fixture.transact_with_gas(KEEPER, payout, 400_000).await.includes(credited);
    }

    async fn a_refused_fee_is_credited_only_if_it_had_its_whole_allowance(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let owner = recipient(&fixture, Mode::Revert).await;
        fixture.play_to(Phase::Reveal, &[], &[maker()]).await;
        fixture.warp(REVEAL_END).await;

        let (failures, posted) =
            starve(&fixture, through(owner, postLastCallCall { round: 1 })).await;

        assert_eq!(failures.last(), Some(&insufficient_gas()));
        posted.includes(Credited { owner, token: NATIVE, amount: word(RESOLVER_FEE / 8) });
    }
);
