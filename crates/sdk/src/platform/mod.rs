//! What differs between a native program, which has threads, and a browser's worker, which has one.

#[cfg(not(target_family = "wasm"))]
mod native;

use anyhow::Result;

#[cfg(not(target_family = "wasm"))]
pub(crate) use native::cores;

/// How many pieces of work can run at once.
#[cfg(target_family = "wasm")]
pub(crate) fn cores() -> usize {
    1
}

/// `Send + Sync` in a native build, and no bound in a browser, whose objects are neither.
#[cfg(not(target_family = "wasm"))]
pub trait ThreadSafe: Send + Sync {}
#[cfg(not(target_family = "wasm"))]
impl<T: Send + Sync + ?Sized> ThreadSafe for T {}

/// `Send + Sync` in a native build, and no bound in a browser, whose objects are neither.
#[cfg(target_family = "wasm")]
pub trait ThreadSafe {}
#[cfg(target_family = "wasm")]
impl<T: ?Sized> ThreadSafe for T {}

/// Does work that keeps a processor busy. A native build moves it off the threads that run tasks.
pub(crate) async fn compute<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T> {
    #[cfg(not(target_family = "wasm"))]
    let result = tokio::task::spawn_blocking(work).await?;
    #[cfg(target_family = "wasm")]
    let result = work();
    Ok(result)
}
