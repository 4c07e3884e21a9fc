//! Being told to stop.

/// Resolves at Ctrl-C, and never if that cannot be listened for.
pub async fn interrupted() {
    if tokio::signal::ctrl_c().await.is_err() {
        std::future::pending::<()>().await;
    }
}
