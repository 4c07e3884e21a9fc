//! Waiting for what a working program brings about.

use std::time::Duration;

/// Only so that a test that hangs ends: nothing here measures speed.
const GIVE_UP: Duration = Duration::from_secs(240);

/// Waits for `future`, which a failure's message calls `what`.
pub async fn within<T>(what: &str, future: impl Future<Output = T>) -> T {
    tokio::time::timeout(GIVE_UP, future)
        .await
        .unwrap_or_else(|_| panic!("gave up waiting for {what}"))
}

/// Polls until `condition` holds.
pub async fn until(what: &str, mut condition: impl AsyncFnMut() -> bool) {
    within(what, async {
        while !condition().await {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    })
    .await;
}
