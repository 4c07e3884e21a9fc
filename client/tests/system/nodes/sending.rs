//! One call takes effect once, whatever a gateway says, and on whatever money there is.

use std::collections::HashSet;

use alloy::primitives::U256;
use fairtradex::chain::{Call, ChainError};
use fairtradex_harness::proxy::{Action, Proxy};
use serde_json::{Value, json};

use super::{NodesFixture, error, payer, payment, result};

const SEND: &str = "eth_sendRawTransaction";

/// How many different transactions went through `proxy`.
fn signed(proxy: &Proxy) -> usize {
    let sends = proxy.requests().into_iter().filter(|request| request.method() == SEND);
    sends.map(|request| request.body["params"].to_string()).collect::<HashSet<_>>().len()
}

#[tokio::test]
async fn a_gateway_that_repeats_a_send_and_trails_in_receipts_causes_one_payment() {
    for (hidden_receipts, is_found) in [(0, true), (35, true), (u32::MAX, false)] {
        let (fixture, mut asked) = (NodesFixture::start().await, 0);
        fixture.first.set_rule(move |request| match request.method() {
            SEND => Action::Repeat,
            "eth_getTransactionReceipt" if asked < hidden_receipts => {
                asked += 1;
                result(Value::Null)
            }
            _ => Action::Forward,
        });

        let sent = payer(&fixture.through_first().await).send(payment()).await;

        assert_eq!(sent.is_ok(), is_found, "{sent:?}");
        assert!(matches!(sent, Ok(_) | Err(ChainError::Displaced(_))), "{sent:?}");
        assert_eq!((fixture.payments().await, signed(&fixture.first)), (1, 1));
    }
}

#[tokio::test]
async fn only_a_repeatable_call_moves_to_the_next_nonce() {
    let fixture = NodesFixture::start().await;
    payer(fixture.local.chain()).send(Call::pay(Default::default(), U256::ZERO)).await.unwrap();
    let count_stale_until_a_send = || {
        let mut is_stale = true;
        fixture.first.set_rule(move |request| {
            is_stale &= request.method() != SEND;
            let lies = is_stale && request.method() == "eth_getTransactionCount";
            if lies { result(json!("0x0")) } else { Action::Forward }
        });
    };
    let sender = payer(&fixture.through_first().await);

    count_stale_until_a_send();
    assert!(matches!(sender.send(payment()).await, Err(ChainError::Displaced(_))));
    assert_eq!(fixture.payments().await, 0);

    count_stale_until_a_send();
    sender.send_repeatable(payment()).await.unwrap();
    assert_eq!(fixture.payments().await, 1);
}

#[tokio::test]
async fn of_two_calls_under_the_nonce_of_one_block_only_one_lands() {
    let fixture = NodesFixture::start().await;
    let chain = fixture.through_first().await;
    let (here, there) = (payer(&chain), payer(&chain));
    let block = chain.head().await.unwrap().number;
    let nonce = chain.nonce_at(here.address(), block).await.unwrap();
    let other = Call { extra_gas: 1, ..payment() };

    let sent =
        tokio::join!(here.send_with_nonce(payment(), nonce), there.send_with_nonce(other, nonce));

    let displaced = |sent: &Result<_, _>| matches!(sent, Err(ChainError::Displaced(_)));
    assert!(displaced(&sent.0) != displaced(&sent.1), "{sent:?}");
    assert_eq!(chain.nonce_at(here.address(), block).await.unwrap(), nonce);
    assert!(displaced(&here.send_with_nonce(payment(), nonce).await));
    assert!(here.send_with_nonce(payment(), nonce + 2).await.is_err());
    assert_eq!(fixture.payments().await, 1);
}

#[tokio::test]
async fn the_sequencers_passing_errors_are_outlasted_with_the_same_transaction() {
    let fixture = NodesFixture::start().await;
    let mut errors = vec![
        "context deadline exceeded",
        "failed to publish transaction to any of the forwarding targets",
        "sequencer temporarily not available",
        "sequencer internal error",
        "currently not accepting transactions due to expected surplus being below threshold",
    ];
    fixture.first.set_rule(move |request| match errors.pop_if(|_| request.method() == SEND) {
        Some(message) => error(200, -32000, message),
        None => Action::Forward,
    });

    payer(&fixture.through_first().await).send(payment()).await.unwrap();

    assert_eq!((fixture.payments().await, signed(&fixture.first)), (1, 1));
}

#[tokio::test]
async fn a_refusal_after_a_lost_reply_does_not_pass_for_a_call_that_was_never_sent() {
    let fixture = NodesFixture::start().await;
    let sends = |action: fn() -> Action| {
        move |request: &fairtradex_harness::proxy::Request| match request.method() {
            SEND => action(),
            _ => Action::Forward,
        }
    };
    fixture.first.set_rule(sends(|| Action::LoseReply));
    fixture.second.set_rule(sends(|| error(200, -32000, "insufficient funds for gas * price")));

    payer(&fixture.through_both().await).send(payment()).await.unwrap();

    assert_eq!((fixture.payments().await, signed(&fixture.second)), (1, 1));
}

#[tokio::test]
async fn a_call_is_sent_on_a_balance_that_only_just_pays_for_it() {
    let fixture = NodesFixture::start().await;
    let sender = payer(&fixture.through_first().await);
    fixture.steer("anvil_setNextBlockBaseFeePerGas", [40_000_000_000_u64]).await;
    fixture.steer("evm_mine", [(); 0]).await;
    let enough = U256::from(21_000 * 40_000_000_000_u64 + 1);

    fixture.local.set_balance(sender.address(), enough / U256::from(2)).await.unwrap();
    assert!(matches!(sender.send(payment()).await, Err(ChainError::NoGasMoney(_))));
    fixture.local.set_balance(sender.address(), enough).await.unwrap();
    sender.send(payment()).await.unwrap();

    assert_eq!(fixture.payments().await, 1);
}
