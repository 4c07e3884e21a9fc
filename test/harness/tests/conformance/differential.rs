//! A quick run of the differential test, and that it notices what it is there to notice.

use fairtradex_harness::Proofs;
use fairtradex_harness::soak::{self, Instance, Length, Report};

use crate::support::*;

const SEED: u64 = 1;

async fn fixtures(stylus: Params, solidity: Params) -> [Fixture; 2] {
    let setup = |params| Setup {
        params,
        proofs: Proofs::Trapdoor,
        tokens: Tokens::Awkward,
        ..Setup::default()
    };
    [
        Fixture::with_setup(Edition::Stylus, setup(stylus)).await,
        Fixture::with_setup(Edition::Solidity, setup(solidity)).await,
    ]
}

async fn violation(fixtures: &[Fixture; 2]) -> String {
    soak::run_on(fixtures, SEED, Length::Rounds(4)).await.violation.expect("a violation")
}

fn assert_seen(reports: &[Report], names: &str) {
    for name in names.split(", ") {
        assert!(
            reports.iter().any(|report| report.seen.contains_key(name)),
            "{name} never came up"
        );
    }
}

#[tokio::test]
async fn the_editions_agree_and_the_invariants_hold() {
    let report = soak::run(SEED, Length::Rounds(4), Proofs::Real).await;

    assert_eq!(report.violation, None);
    assert_eq!(report.rounds, 4);
    assert!(report.trades >= 2, "only {} rounds traded", report.trades);
    let names =
        "OrderSettled, MarketSettled, NoteWithdrawn, CommitSkipped, InvalidProof, PrepaidCharged";
    assert_seen(&[report], names);
}

/// The other five kinds of instance: the highest and the lowest prices with the largest amounts, the
/// smallest amounts, large rounds, and numbers of any size.
#[tokio::test]
async fn they_agree_in_full_rounds_and_at_extreme_prices_and_amounts() {
    let mut reports = Vec::new();
    for seed in 2..=6 {
        let report = soak::run(seed, Length::Actions(500), Proofs::Trapdoor).await;

        assert_eq!(report.violation, None);
        assert!(report.trades > 0 && report.full_rounds > 0 && report.starved > 0, "{report:?}");
        reports.push(report);
    }

    let names = "LastCallPosted, Credited, Claimed, Prepaid, PrepaidWithdrawn, EnvelopesPosted, \
        CommitmentMismatch, WrongPhase, WrongPrice, WrongCutoff, \
        TransferFailed, NotSequencerBlock, PrepaidTooLow, \
        InvalidEnvelopeLength, TooManyEnvelopes, RoundFull commit, NoSuchCommit order, \
        BadSignature order, OutOfBounds order, Unfunded order, NoSuchCommit market, \
        BadSignature market, OutOfBounds market, Unfunded market";
    assert_seen(&reports, names);
}

#[tokio::test]
async fn it_notices_different_results() {
    let params = Instance::new(SEED).params;
    let fixtures = fixtures(params.clone(), Params { revealWindow: 199, ..params }).await;

    assert!(violation(&fixtures).await.contains("the results differ"));
}

#[tokio::test]
async fn it_notices_different_events() {
    let params = Instance::new(SEED).params;
    let fixtures = fixtures(params.clone(), Params { commitWindow: 99, ..params }).await;

    assert!(violation(&fixtures).await.contains("the logs differ"));
}

/// The sum of the fees is the same, so only the relayer's balance or credit shows it.
#[tokio::test]
async fn it_notices_a_wrong_payment() {
    let params = Instance::new(SEED).params;
    let (relayer_fee, note_fee) = (params.relayerFee - 1, params.noteFee + 1);
    let stingy = Params { relayerFee: relayer_fee, noteFee: note_fee, ..params };

    let violation = violation(&fixtures(params, stingy).await).await;

    assert!(violation.contains("on Solidity") || violation.contains("logs differ"), "{violation}");
}

#[tokio::test]
async fn it_notices_a_wei_that_both_editions_hold_and_the_account_does_not_explain() {
    let fixtures = fixtures(Instance::new(SEED).params, Instance::new(SEED).params).await;
    for fixture in &fixtures {
        fixture.steer("anvil_setBalance", (EXCHANGE, U256::ONE)).await;
    }

    assert!(violation(&fixtures).await.contains("the exchange has"));
}

#[tokio::test]
async fn it_notices_a_prepaid_balance_that_the_account_does_not_explain() {
    let fixtures = fixtures(Instance::new(SEED).params, Instance::new(SEED).params).await;
    for fixture in &fixtures {
        fixture.fund(STRANGER).await;
        fixture.send_value(STRANGER, prepayCall { owner: KEEPER }, U256::ONE).await.succeeds();
        fixture.steer("anvil_setBalance", (EXCHANGE, U256::ZERO)).await;
    }

    assert!(violation(&fixtures).await.contains("Prepaid"));
}
