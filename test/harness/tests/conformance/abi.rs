//! The two editions have one ABI, and treat calls alike before any function runs.

use std::collections::BTreeSet;

use alloy::json_abi::JsonAbi;
use alloy::sol_types::SolValue;
use fairtradex::abi::IFairTraDEX;
use fairtradex_harness::contracts::{artifact, released};

use crate::support::*;

/// All that a caller can tell: types, mutability and which fields are indexed.
fn wire(abi: &JsonAbi) -> BTreeSet<String> {
    let functions =
        abi.functions().map(|f| format!("{} {:?}", f.signature_with_outputs(), f.state_mutability));
    let events = abi.events().map(|event| {
        let indexed: Vec<_> = event.inputs.iter().map(|input| input.indexed).collect();
        format!("event {} {indexed:?} {}", event.signature(), event.anonymous)
    });
    let errors = abi.errors().map(|error| format!("error {}", error.signature()));
    let unnamed = format!("receive {} fallback {}", abi.receive.is_some(), abi.fallback.is_some());
    functions.chain(events).chain(errors).chain([unnamed]).collect()
}

#[test]
fn each_edition_was_built_with_exactly_the_interface() {
    let interface = wire(&IFairTraDEX::abi::contract());
    for file in ["stylus/abi.json", "solidity/abi.json"] {
        let built = wire(&serde_json::from_slice(&artifact(file)).unwrap());
        let differences: Vec<_> = built.symmetric_difference(&interface).collect();
        assert!(differences.is_empty(), "{file} and the interface differ in {differences:#?}");
    }
}

#[test]
fn every_function_event_and_error_of_the_released_abi_remains() {
    let released = wire(&serde_json::from_slice(&released("abi.json")).unwrap());
    assert!(released.len() > 60, "the released ABI has only {} items", released.len());
    for file in ["stylus/abi.json", "solidity/abi.json"] {
        let built = wire(&serde_json::from_slice(&artifact(file)).unwrap());
        let lost: Vec<_> = released.difference(&built).collect();
        assert!(lost.is_empty(), "{file} lacks {lost:#?}");
    }
}

on_both_editions!(
    async fn value_is_refused_wherever_none_is_due(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        fixture.fund(STRANGER).await;
        let payable = [
            registerCall::SELECTOR,
            commitMarketCall::SELECTOR,
            revealOrderCall::SELECTOR,
            registerAndPrepayCall::SELECTOR,
            prepayCall::SELECTOR,
        ];

        let others = every_call(1).into_iter().chain([Vec::new(), stateCall {}.abi_encode()]);
        for data in others.filter(|data| !payable.iter().any(|to| data.starts_with(to))) {
            fixture.transact(STRANGER, raw(&data).with_value(U256::ONE)).await.reverts_with(&[]);
        }
    }

    async fn unknown_and_truncated_calls_are_refused(edition: Edition) {
        let fixture = Fixture::start(edition).await;

        fixture.transact(STRANGER, raw(&[1, 2, 3, 4])).await.reverts_with(&[]);
        for data in every_call(1) {
            fixture.transact(STRANGER, raw(&data[..data.len() - 1])).await.reverts_with(&[]);
        }
    }

    /// The exchange runs their code as itself: the Stylus program its data contract's, and the Solidity
    /// contract its libraries'. Each gets a deposit's three words, alone and after each selector in its code.
    async fn a_piece_of_the_exchange_that_is_called_directly_moves_nothing(edition: Edition) {
        const PUSH4: u8 = 0x63;
        let fixture = revealing(edition).await;
        let [buyer, _] = pair();
        let pieces: Vec<_> = match edition {
            Edition::Stylus => vec![EXCHANGE.create(1)],
            // The two tokens and Poseidon come first.
            Edition::Solidity => {
                let links: Vec<serde_json::Value> =
                    serde_json::from_slice(&artifact("solidity/links.json")).unwrap();
                (3..).take(links.len() - 1).map(|nonce| TOOLSMITH.create(nonce)).collect()
            }
        };
        let deposit = (QUOTE, buyer.owner, 5).abi_encode();
        let before = (fixture.gains_of(&[buyer.owner, EXCHANGE]).await, fixture.state().await);

        for piece in pieces {
            let code = fixture.chain().code(piece).await.unwrap();
            assert!(!code.is_empty(), "there is no piece at {piece}");
            let selectors = code.windows(5).filter(|it| it[0] == PUSH4).map(|it| &it[1..]);
            for selector in BTreeSet::from_iter(selectors.chain([&[][..]])) {
                let call = Call { to: Some(piece), ..raw(&[selector, &deposit].concat()) };
                let outcome = fixture.transact(buyer.owner, call).await;
                assert!(outcome.revert.is_some(), "{piece} took the selector {selector:02x?}");
            }
        }

        assert_eq!(
            (fixture.gains_of(&[buyer.owner, EXCHANGE]).await, fixture.state().await),
            before
        );
    }

    /// The re-entry guard is transient, so only the same transaction could find it left on.
    async fn one_transaction_can_make_two_calls(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        // Copies its calldata, calls the exchange with it twice, and returns whether both succeeded.
        let call = format!("5f5f365f5f73{EXCHANGE:x}5af1");
        fixture
            .steer("anvil_setCode", (STRANGER, format!("0x365f5f37{call}{call}165f5260205ff3")))
            .await;
        let data =
            commitOrdersCall { round: 1, relayer: RELAYER, commits: Vec::new() }.abi_encode();

        let request = serde_json::json!({"to": STRANGER, "data": Bytes::from(data)});

        assert_eq!(fixture.request::<U256>("eth_call", (request, "latest")).await, U256::ONE);
    }

    async fn an_argument_too_wide_for_its_type_is_refused(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [buyer, _] = pair();
        fixture.play_to(Phase::Reveal, &pair(), &[]).await;
        let reveal = revealOrderCall { order: buyer.order, newLeaf: U256::ZERO }.abi_encode();
        let claim = claimCall { token: QUOTE, recipient: STRANGER }.abi_encode();
        let close = closeCall { round: 1 }.abi_encode();

        // A bool, a uint128, a uint64 and a uint32 in a struct; an address; a bare uint64.
        let words =
            [(&reveal, 1), (&reveal, 2), (&reveal, 3), (&reveal, 4), (&claim, 0), (&close, 0)];
        for (data, word) in words {
            let mut dirty = data.clone();
            dirty[4 + 32 * word] = 1;
            fixture.transact(buyer.owner, raw(&dirty)).await.reverts_with(&[]);
        }
        fixture.transact(buyer.owner, raw(&reveal)).await.succeeds();
    }
);
