//! Owners with code: a real Safe, an EIP-7702 account, and awkward ERC-1271 signers.

use AwkwardSigner::Mode;
use RevealSkipReason::BadSignature;
use alloy::eips::eip7702::Authorization;
use alloy::signers::SignerSync;
use alloy::sol_types::SolValue;
use fairtradex_harness::participants::key_of;
use fairtradex_harness::safe::Safe;
use fairtradex_harness::signing::{market_digest, order_digest, sign};

use crate::support::*;

/// Asserts whether the buyer's order and the market are revealed with no signature at all, and that
/// neither costs much more than a signature's allowance. The fixture is left as it was.
async fn unsigned_entries_pass(fixture: &Fixture, passes: bool, case: &str) {
    let [buyer, _] = pair();
    let (order, market) = (buyer.unsigned(NO_LEAF, 0), maker().unsigned(0));
    let expected = if passes {
        [
            Event::OrderRevealed(revealed(0, &buyer, 1_010)),
            Event::MarketRevealed(market_revealed(0, &maker())),
        ]
    } else {
        [
            Event::OrderRevealSkipped(order_skipped(&order, BadSignature)),
            Event::MarketRevealSkipped(market_skipped(&market, BadSignature)),
        ]
    };
    let both =
        async { [fixture.submit_orders(&[order]).await, fixture.submit_markets(&[market]).await] };
    for (outcome, expected) in fixture.rehearse(both).await.iter().zip(expected) {
        assert_eq!(outcome.succeeds(), [expected], "{case}");
        assert!(outcome.gas_used < 500_000, "{case} took {} gas", outcome.gas_used);
    }
}

/// Sends a real EIP-7702 transaction, after which `account` runs the code of `delegate`.
async fn delegate(fixture: &Fixture, account: Address, delegate: Address) {
    let nonce: U256 = fixture.request("eth_getTransactionCount", (account, "latest")).await;
    let chain_id = U256::from(DOMAIN.chain_id);
    let authorization = Authorization { chain_id, address: delegate, nonce: nonce.to() };
    let signature = key_of(account).sign_hash_sync(&authorization.signature_hash()).unwrap();
    let request = serde_json::json!({
        "from": fixture.local().account(0).unwrap().address(), "to": STRANGER, "gas": "0x30000",
        "authorizationList": [authorization.into_signed(signature)],
    });
    fixture.send_request(&request).await.succeeds();

    let designator = [&[0xef, 0x01, 0x00], delegate.as_slice()].concat();
    assert_eq!(fixture.chain().code(account).await.unwrap(), designator);
}

on_both_editions!(
    async fn a_real_safe_trades_as_an_owner_and_as_a_maker(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let safe = Safe::deploy(&fixture).await;
        let (buyer, maker) = (pair()[0].clone().owned_by(safe.address), maker().at(safe.address));
        fixture.fund(safe.address).await;
        let execute = async |call: Call, value| {
            safe.execute(&fixture, call.with_value(word(value))).await.succeeds();
        };
        let registration = registerAndPrepayCall { leaf: buyer.note.leaf() };
        execute(Call::new(EXCHANGE, registration), 2 * FEES + 100).await;
        fixture.checkpoint().await.succeeds();
        fixture.commit(std::slice::from_ref(&buyer)).await.succeeds();
        let hash = DOMAIN.market_hash(1, safe.address, &maker.market);
        execute(Call::new(EXCHANGE, commitMarketCall { round: 1, marketHash: hash }), RESOLVER_FEE)
            .await;
        fixture.play_to(Phase::Reveal, &[], &[Maker::new(1, 100, 101)]).await;

        let (mut order, mut market) = (buyer.unsigned(leaf(0), FEE), maker.unsigned(FEE));
        let digests = [order_digest(DOMAIN, &order), market_digest(DOMAIN, 1, &market)];
        // Too few owners, an outsider among them, an owner's own signature, another message, and none.
        let wrong = |digest| {
            let [first, ..] = safe.owners;
            let by = |signers: &[Address]| safe.sign_by(signers, digest);
            let outsider = by(&[first, pair()[0].owner]);
            [by(&[first]), outsider, sign(first, digest), safe.sign(B256::ZERO), Bytes::new()]
        };
        for (for_order, for_market) in wrong(digests[0]).into_iter().zip(wrong(digests[1])) {
            (order.signature, market.signature) = (for_order, for_market);
            order_is_skipped(&fixture, &order, BadSignature).await;
            market_is_skipped(&fixture, &market, BadSignature).await;
        }

        [order.signature, market.signature] = digests.map(|digest| safe.sign(digest));
        fixture.submit_orders(&[order]).await.includes(charged(safe.address, RENEWAL));
        let events: [&dyn alloy::primitives::IntoLogData; 2] =
            [&market_revealed(0, &maker), &charged(safe.address, FEE)];
        fixture.submit_markets(&[market]).await.emits(&events);
        fixture.reveal_market(&Maker::new(1, 100, 101)).await.succeeds();
        fixture.finish().await;
        let rest =
            withdrawPrepaidCall { recipient: safe.address, amount: U256::from(100 - 2 * FEE) };
        execute(Call::new(EXCHANGE, rest), 0).await;

        let fees = 2 * FEES + RESOLVER_FEE + 2 * FEE as i128;
        assert_eq!(fixture.gains(safe.address).await, gains(-ESCROW - 1_010, 10, -fees));
    }

    async fn an_eip_7702_account_signs_with_its_key_or_through_its_code(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, _] = pair();
        let (owners, code) =
            ([buyer.owner, maker().address], fixture.create("AwkwardSigner", &[]).await);
        for owner in owners {
            delegate(&fixture, owner, code).await;
        }
        unsigned_entries_pass(&fixture, true, "a delegate that accepts").await;

        for owner in owners {
            switch(&fixture, owner, AwkwardSigner::setModeCall { mode: Mode::BurnGas }).await;
        }
        unsigned_entries_pass(&fixture, false, "a delegate that burns gas").await;
        let order = fixture.submit_orders(&[buyer.signed(NO_LEAF, 0)]).await;
        order.emits(&[&revealed(0, &buyer, 1_010)]);
        assert!(order.gas_used < 200_000, "the delegate was asked: {} gas", order.gas_used);
        fixture
            .submit_markets(&[maker().signed(1, 0)])
            .await
            .emits(&[&market_revealed(0, &maker())]);
    }

    async fn only_a_signer_that_answers_with_the_magic_word_has_signed(edition: Edition) {
        let fixture = revealing(edition).await;

        for (mode, accepts) in [
            (Mode::Accept, true),
            (Mode::HugeAnswer, true),
            (Mode::Reject, false),
            (Mode::Revert, false),
            (Mode::BurnGas, false),
            (Mode::ShortAnswer, false),
        ] {
            for owner in [pair()[0].owner, maker().address] {
                make_signer(&fixture, owner, mode).await;
            }
            unsigned_entries_pass(&fixture, accepts, &format!("mode {}", mode as u8)).await;
        }
    }

    async fn a_signer_gets_200_000_gas_and_cannot_change_state(edition: Edition) {
        let fixture = revealing(edition).await;
        let accepts = &signer_that_needs(0)[2..];

        for (case, code, passes) in [
            ("needs nearly its allowance", signer_that_needs(199_990), true),
            ("needs more than its allowance", signer_that_needs(200_000), false),
            ("writes to storage", format!("0x60015f55{accepts}"), false),
            ("returns nothing", "0x00".to_owned(), false),
            ("returns its calldata", "0x365f5f37365ff3".to_owned(), false),
        ] {
            for owner in [pair()[0].owner, maker().address] {
                fixture.steer("anvil_setCode", (owner, &code)).await;
            }
            unsigned_entries_pass(&fixture, passes, case).await;
        }
    }

    /// The signer accepts only if the hash of its whole calldata is the one that it holds.
    async fn a_signer_is_given_the_digest_and_a_signature_of_any_length(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, _] = pair();

        for length in [0, 1, 32, 65, 1_000] {
            let signature = envelopes(3).slice(..length);
            let entry = SignedOrder { signature, ..buyer.unsigned(NO_LEAF, 0) };
            let arguments = (order_digest(DOMAIN, &entry), entry.signature.clone());
            let calldata = [&[0x16, 0x26, 0xba, 0x7e], &arguments.abi_encode_params()[..]].concat();
            let hash = alloy::primitives::keccak256(calldata);
            let code = format!("0x365f5f37365f207f{hash:x}14631626ba7e0260e01b5f5260205ff3");
            fixture.steer("anvil_setCode", (buyer.owner, code)).await;

            let outcome = fixture.rehearse(fixture.submit_orders(&[entry])).await;
            outcome.emits(&[&revealed(0, &buyer, 1_010)]);
        }
    }
);
