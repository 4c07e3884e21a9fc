//! Adding to a prepaid balance, and taking it out.

use AwkwardRecipient::Mode;

use crate::support::*;

const OWNER: Address = Address::repeat_byte(0x0e);

fn withdrawal(recipient: Address, amount: i128) -> withdrawPrepaidCall {
    withdrawPrepaidCall { recipient, amount: word(amount) }
}

async fn register_and_prepay(fixture: &Fixture, leaf: U256, value: i128) -> Outcome {
    fixture.fund(OWNER).await;
    fixture.send_value(OWNER, registerAndPrepayCall { leaf }, word(value)).await
}

on_both_editions!(
    async fn anyone_adds_to_a_balance_and_only_its_owner_takes_it_out(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        for amount in [600, 400] {
            let prepaid = Prepaid { owner: OWNER, amount: U256::from(amount) };
            fixture.prepay(OWNER, amount).await.emits(&[&prepaid]);
        }
        assert_eq!(fixture.prepaid(OWNER).await, word(1_000));

        let not_its_own = PrepaidTooLow { balance: word(0), wanted: word(1) };
        fixture.send(KEEPER, withdrawal(OWNER, 1)).await.reverts(not_its_own);
        fixture
            .send(OWNER, claimCall { token: NATIVE, recipient: OWNER })
            .await
            .reverts(NoCredit {});
        for (balance, amount) in [(1_000, 1), (999, 999)] {
            let too_much = PrepaidTooLow { balance: word(balance), wanted: word(balance + 1) };
            fixture.send(OWNER, withdrawal(STRANGER, balance + 1)).await.reverts(too_much);
            let taken =
                PrepaidWithdrawn { owner: OWNER, recipient: STRANGER, amount: word(amount) };
            fixture.send(OWNER, withdrawal(STRANGER, amount)).await.emits(&[&taken]);
        }

        assert_eq!(fixture.prepaid(OWNER).await, U256::ZERO);
        assert_eq!(fixture.gains(STRANGER).await, gains(0, 0, 1_000));
        assert_eq!(fixture.gains(EXCHANGE).await, Gains::default());
    }

    /// The recipient is checked first, whatever the amount.
    async fn neither_the_address_zero_nor_the_exchange_is_prepaid_or_paid(edition: Edition) {
        let fixture = Fixture::start(edition).await;

        for recipient in [Address::ZERO, EXCHANGE] {
            for amount in [0, 1] {
                fixture.prepay(recipient, amount).await.reverts(InvalidRecipient { recipient });
                let withdrawn = fixture.send(OWNER, withdrawal(recipient, amount as i128)).await;
                withdrawn.reverts(InvalidRecipient { recipient });
            }
        }
    }

    /// The recipient would refuse even a call with no value.
    async fn prepaying_or_withdrawing_zero_does_nothing(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let refuses = recipient(&fixture, Mode::Revert).await;

        fixture.prepay(OWNER, 0).await.emits(&[]);
        fixture.send(OWNER, withdrawal(refuses, 0)).await.emits(&[]);
    }

    async fn a_balance_has_256_bits(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        for _ in 0..2 {
            fixture.prepay(OWNER, u128::MAX).await.succeeds();
        }
        let amount = U256::from(u128::MAX) * word(2);

        assert_eq!(fixture.prepaid(OWNER).await, amount);
        let too_much = withdrawPrepaidCall { recipient: STRANGER, amount: U256::MAX };
        fixture
            .send(OWNER, too_much)
            .await
            .reverts(PrepaidTooLow { balance: amount, wanted: U256::MAX });
        fixture.send(OWNER, withdrawPrepaidCall { recipient: STRANGER, amount }).await.succeeds();
        assert_eq!(fixture.request::<U256>("eth_getBalance", (STRANGER, "latest")).await, amount);
    }

    /// Their sum passes 128 bits.
    async fn the_largest_fees_of_a_batch_add_up(edition: Edition) {
        let fixture = revealing(edition).await;
        for client in pair() {
            for amount in [u128::MAX, FEES as u128] {
                fixture.prepay(client.owner, amount).await.succeeds();
            }
        }
        let entries = [0, 1].map(|at| pair()[at].signed(leaf(at as u64), u128::MAX));

        let amount = U256::from(u128::MAX) + word(FEES);
        fixture
            .submit_orders(&entries)
            .await
            .includes(PrepaidCharged { owner: entries[1].owner, amount });

        let earned: U256 = fixture.request("eth_getBalance", (SUBMITTER, "latest")).await;
        assert_eq!(earned, U256::from(u128::MAX) * word(2));
    }

    async fn a_withdrawal_that_is_refused_reverts_and_leaves_no_credit(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        fixture.prepay(OWNER, 10).await.succeeds();

        for mode in [Mode::Revert, Mode::BurnGas] {
            let call = withdrawal(recipient(&fixture, mode).await, 10);
            fixture.send(OWNER, call).await.reverts(TransferFailed { token: NATIVE });
        }
        assert_eq!(fixture.prepaid(OWNER).await, word(10));
    }

    async fn a_withdrawal_gives_all_its_gas_and_cannot_be_re_entered(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let owner = recipient(&fixture, Mode::Accept).await;
        fixture.prepay(owner, 30).await.succeeds();
        let data = withdrawal(owner, 10).abi_encode().into();
        switch(&fixture, owner, AwkwardRecipient::setReentryCall { target: EXCHANGE, data }).await;

        fixture.transact(KEEPER, through(owner, withdrawal(owner, 10))).await.succeeds();
        let result = fixture.read_from(owner, AwkwardRecipient::reentryResultCall {}).await;
        assert_eq!(result, Reentered::SELECTOR);

        // Code that fails unless it starts with over 10M gas.
        fixture.steer("anvil_setCode", (STRANGER, "0x5a6298968010600a57fe5b")).await;
        fixture.transact(KEEPER, through(owner, withdrawal(STRANGER, 10))).await.succeeds();
        assert_eq!(fixture.prepaid(owner).await, word(10));
    }

    async fn registering_prepays_what_the_fees_leave(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let added = |index| NoteAdded { index, leaf: leaf(index.into()) };

        register_and_prepay(&fixture, leaf(0), FEES).await.emits(&[&added(0)]);
        for (index, rest) in [(1, 1), (2, 500)] {
            let outcome = register_and_prepay(&fixture, leaf(index.into()), FEES + rest).await;
            outcome.emits(&[&added(index), &Prepaid { owner: OWNER, amount: word(rest) }]);
        }

        let paid = gains(-3 * ESCROW, 0, -3 * FEES - 501);
        assert_eq!(position(&fixture, OWNER).await, (paid, word(501), word(0)));
    }

    /// Mends one fault at a time.
    async fn registering_with_a_prepayment_is_refused_as_registering_is(edition: Edition) {
        let fixture = Fixture::awkward(edition).await;
        set_leaf_count(&fixture, CAPACITY).await;
        pause(&fixture, QUOTE, true).await;
        switch(&fixture, QUOTE, AwkwardToken::setFeeBpsCall { feeBps: 1 }).await;
        let register = async |leaf| register_and_prepay(&fixture, leaf, FEES + 1).await;

        let too_little = WrongValue { expected: word(FEES), sent: word(FEES - 1) };
        register_and_prepay(&fixture, NO_LEAF, FEES - 1).await.reverts(too_little);
        for leaf in [NO_LEAF, MODULUS] {
            register(leaf).await.reverts(InvalidLeaf { leaf });
        }
        register(leaf(0)).await.reverts(TreeFull {});
        set_leaf_count(&fixture, 0).await;
        register(leaf(0)).await.reverts(TransferFailed { token: QUOTE });
        pause(&fixture, QUOTE, false).await;
        let short =
            ShortDeposit { token: QUOTE, expected: word(ESCROW), received: word(ESCROW - 1) };
        register(leaf(0)).await.reverts(short);
    }

    async fn a_balance_is_free_in_every_phase_and_pays_for_no_other_function(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [buyer, _] = pair();
        fixture.prepay(buyer.owner, 10 * RENEWAL).await.succeeds();
        fixture.play_to(Phase::Reveal, &pair(), &[]).await;
        fixture.renew(&buyer, &note(2)).await.succeeds();
        fixture.finish().await;

        for phase in [Phase::Commit, Phase::Reveal, Phase::Closed, Phase::Settling] {
            fixture.play_to(phase, &[], &[maker()]).await;
            fixture.prepay(buyer.owner, 1).await.succeeds();
            fixture.send(buyer.owner, withdrawal(STRANGER, 1)).await.succeeds();
            fixture.finish().await;
        }
        assert_eq!(fixture.prepaid(buyer.owner).await, U256::from(10 * RENEWAL));
    }
);
