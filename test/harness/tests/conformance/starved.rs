//! A submitter chooses the gas. Whatever it gives, a batch has its full outcome or reverts.

use fairtradex_harness::outcome::event_name;

use crate::support::*;

/// Not a divisor of any allowance or of the cost of any operation.
const STEP: u64 = 9_001;
/// More than the largest allowance, so that the sweep passes the point where every call has its own.
const MARGIN: u64 = 400_000;

/// Sends `call` with every [`STEP`] of gas, then close to the least that succeeds, then with the
/// chain's estimate. Returns the full outcome's events, and whether any try had `InsufficientGas`.
async fn sweep(fixture: &Fixture, call: Call) -> (Vec<Event>, bool) {
    let full = fixture.rehearse(fixture.transact(SUBMITTER, call.clone())).await;
    let (events, named) = (full.succeeds(), std::cell::Cell::new(false));
    let succeeds = async |gas| {
        let outcome =
            fixture.rehearse(fixture.transact_with_gas(SUBMITTER, call.clone(), gas)).await;
        match &outcome.revert {
            None => assert_eq!(outcome.logs, full.logs, "{gas} gas gave {:?}", outcome.succeeds()),
            Some(data) if data.is_empty() => {}
            Some(_) => {
                outcome.reverts(InsufficientGas {});
                named.set(true);
            }
        }
        outcome.revert.is_none()
    };

    let mut least = None;
    for gas in (45_000..full.gas_used + MARGIN).step_by(STEP as usize) {
        if succeeds(gas).await {
            least.get_or_insert(gas);
        }
    }
    let mut enough = least.expect("the sweep reaches enough gas");
    let mut short = enough - STEP;
    while enough - short > 1 {
        let gas = short.midpoint(enough);
        *(if succeeds(gas).await { &mut enough } else { &mut short }) = gas;
    }
    assert!(
        succeeds(fixture.estimate_gas(SUBMITTER, &call).await).await,
        "the estimate is too low"
    );
    (events, named.get())
}

fn orders(reveals: &[SignedOrder]) -> Call {
    Call::new(EXCHANGE, revealOrdersCall { round: 1, reveals: reveals.to_vec() })
}

fn market(entry: SignedMarket) -> Call {
    Call::new(EXCHANGE, revealMarketsCall { round: 1, reveals: vec![entry] })
}

/// Asserts that the full outcome has these events, by name, and is the only one.
async fn always(fixture: &Fixture, call: Call, names: &str) -> bool {
    let (events, named) = sweep(fixture, call).await;
    assert_eq!(Vec::from_iter(events.iter().map(event_name)).join(" "), names);
    named
}

/// As [`always`], for an outcome with a failure in it. Such a failure counts only once it has had its
/// whole allowance, so some tries must be refused by name.
async fn only_with_the_whole_allowance(fixture: &Fixture, call: Call, names: &str) {
    assert!(always(fixture, call, names).await, "no try reverted with InsufficientGas");
}

/// Each transfer takes about 90,000 gas more, so that a 64th of what a starved one had could go on.
async fn with_dear_tokens(edition: Edition) -> Fixture {
    let fixture = revealing(edition).await;
    for token in [QUOTE, BASE] {
        set_mode(&fixture, token, AwkwardToken::Mode::HugeReturn).await;
    }
    fixture
}

on_both_editions!(
    async fn too_little_gas_cannot_cost_a_buy_its_renewal_or_force_a_credit(edition: Edition) {
        let fixture = with_dear_tokens(edition).await;
        let [buyer, _] = pair();
        always(&fixture, orders(&[buyer.signed(NO_LEAF, 0)]), "OrderRevealed").await;

        fixture.prepay(buyer.owner, RENEWAL).await.succeeds();
        let renewal = orders(&[buyer.signed(leaf(0), FEE)]);
        always(&fixture, renewal, "OrderRevealed NoteAdded PrepaidCharged").await;
    }

    async fn too_little_gas_cannot_skip_a_sell_or_a_market(edition: Edition) {
        let fixture = with_dear_tokens(edition).await;

        always(&fixture, orders(&[pair()[1].signed(NO_LEAF, 0)]), "OrderRevealed").await;
        always(&fixture, market(maker().signed(1, 0)), "MarketRevealed").await;
    }

    /// This signer does not run out of gas: it refuses at once, and leaves plenty for a skip.
    async fn too_little_gas_cannot_make_a_good_signature_bad(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, _] = pair();
        for owner in [buyer.owner, maker().address] {
            fixture.steer("anvil_setCode", (owner, signer_that_needs(199_990))).await;
        }

        let order = orders(&[buyer.unsigned(NO_LEAF, 0)]);
        only_with_the_whole_allowance(&fixture, order, "OrderRevealed").await;
        only_with_the_whole_allowance(&fixture, market(maker().unsigned(0)), "MarketRevealed")
            .await;
    }

    async fn a_refused_signature_counts_only_with_its_whole_allowance(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, _] = pair();
        make_signer(&fixture, buyer.owner, AwkwardSigner::Mode::Revert).await;

        let order = orders(&[buyer.unsigned(NO_LEAF, 0)]);
        only_with_the_whole_allowance(&fixture, order, "OrderRevealSkipped").await;
    }

    async fn a_refused_pull_counts_only_with_its_whole_allowance(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, seller] = pair();
        fixture.prepay(buyer.owner, RENEWAL).await.succeeds();
        allow(&fixture, QUOTE, buyer.owner, 0).await;
        pause(&fixture, BASE, true).await;

        for (call, names) in [
            (orders(&[buyer.signed(leaf(0), FEE)]), "OrderRevealed PrepaidCharged"),
            (orders(&[seller.signed(NO_LEAF, 0)]), "OrderRevealSkipped"),
            (market(maker().signed(1, 0)), "MarketRevealSkipped"),
        ] {
            // The transaction's own 21,000 leave less than the allowance.
            let short = fixture.transact_with_gas(SUBMITTER, call.clone(), 321_000).await;
            short.reverts(InsufficientGas {});
            always(&fixture, call, names).await;
        }
    }

    async fn a_refused_refund_or_fee_counts_only_with_its_whole_allowance(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, _] = pair();
        let entry = buyer.signed(NO_LEAF, FEE);
        fixture.prepay(buyer.owner, FEE).await.succeeds();
        let names = "OrderRevealed PrepaidCharged Credited";

        // Code that reverts.
        fixture.steer("anvil_setCode", (SUBMITTER, "0x5f5ffd")).await;
        only_with_the_whole_allowance(&fixture, orders(std::slice::from_ref(&entry)), names).await;

        fixture.steer("anvil_setCode", (SUBMITTER, "0x")).await;
        block(&fixture, QUOTE, buyer.owner, true).await;
        only_with_the_whole_allowance(&fixture, orders(&[entry]), names).await;
    }

    async fn an_entry_that_burns_gas_cannot_starve_the_next(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, seller] = pair();
        fixture.prepay(buyer.owner, RENEWAL).await.succeeds();
        set_mode(&fixture, BASE, AwkwardToken::Mode::BurnGas).await;

        let batch = orders(&[seller.signed(NO_LEAF, 0), buyer.signed(leaf(0), FEE)]);
        always(&fixture, batch, "OrderRevealSkipped OrderRevealed NoteAdded PrepaidCharged").await;
    }
);
