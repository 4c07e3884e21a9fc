//! The relayer over real HTTP, with real proofs, in front of a deployed exchange.

mod batching;
mod command;
mod limits;
mod recovery;
mod refusals;
mod routes;
mod site;

use std::time::Duration;

/// Waits for `condition`. The limit only keeps a broken test from hanging.
async fn until(what: &str, condition: impl AsyncFn() -> bool) {
    let wait = async {
        while !condition().await {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    };
    let waited = tokio::time::timeout(Duration::from_secs(120), wait).await;
    waited.unwrap_or_else(|_| panic!("it never happened that {what}"));
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in {text:?}");
}
