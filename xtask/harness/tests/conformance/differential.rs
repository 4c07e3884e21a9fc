//! A quick run of the differential test, and that it notices what it is there to notice.

use fairtradex_harness::{Setup, Tokens, soak};

use crate::support::*;

const SEED: u64 = 1;

async fn beds(stylus: Params, solidity: Params) -> [Bed; 2] {
    let setup = |params| Setup { params, tokens: Tokens::Awkward, ..Setup::default() };
    [
        Bed::with_setup(Edition::Stylus, setup(stylus)).await,
        Bed::with_setup(Edition::Solidity, setup(solidity)).await,
    ]
}

async fn violation(beds: &[Bed; 2]) -> String {
    soak::run_on(beds, SEED, 1).await.violation.expect("a violation")
}

#[tokio::test]
async fn the_editions_agree_and_the_invariants_hold() {
    let report = soak::run(SEED, 4).await;

    assert_eq!(report.violation, None);
    assert_eq!(report.rounds, 4);
    assert!(report.trades >= 2, "only {} rounds traded", report.trades);
    let expected = "OrderSettled MarketSettled NoteWithdrawn CommitSkipped LastCallPosted Credited \
                    Claimed InvalidProof CommitmentMismatch WrongPhase TransferFailed";
    for name in expected.split(' ') {
        assert!(report.seen.contains(name), "{name} never came up in {:?}", report.seen);
    }
}

#[tokio::test]
async fn it_notices_different_results() {
    let params = soak::instance(SEED);
    let beds = beds(params.clone(), Params { noteFee: 0, ..params }).await;

    assert!(violation(&beds).await.contains("the results differ"));
}

#[tokio::test]
async fn it_notices_different_events() {
    let params = soak::instance(SEED);
    let beds = beds(params.clone(), Params { commitWindow: 99, ..params }).await;

    assert!(violation(&beds).await.contains("the logs differ"));
}

/// The sum of the fees is the same, so only the relayer's balance or credit shows it.
#[tokio::test]
async fn it_notices_a_wrong_payment() {
    let params = soak::instance(SEED);
    let (relayer_fee, note_fee) = (params.relayerFee - 1, params.noteFee + 1);
    let stingy = Params { relayerFee: relayer_fee, noteFee: note_fee, ..params };

    let violation = violation(&beds(params, stingy).await).await;

    assert!(violation.contains("on Solidity") || violation.contains("logs differ"), "{violation}");
}

#[tokio::test]
async fn it_notices_a_wei_that_both_editions_hold_and_the_account_does_not_explain() {
    let beds = beds(soak::instance(SEED), soak::instance(SEED)).await;
    for bed in &beds {
        bed.steer("anvil_setBalance", (EXCHANGE, U256::ONE)).await;
    }

    assert!(violation(&beds).await.contains("the exchange has"));
}
