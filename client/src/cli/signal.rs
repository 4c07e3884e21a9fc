//! Being told to stop: by Ctrl-C, by a service manager (SIGTERM), or by a terminal that closes (SIGHUP).

use std::future::pending;

/// Resolves at the next of those signals, and never if none can be listened for.
#[cfg(unix)]
pub async fn interrupted() {
    use std::sync::atomic::{AtomicBool, Ordering};

    use tokio::signal::unix::{SignalKind, signal};

    static STOPPING: AtomicBool = AtomicBool::new(false);

    let next = async |kind| match signal(kind) {
        Ok(mut signals) => drop(signals.recv().await),
        Err(_) => pending().await,
    };
    let hang_up = async {
        // A terminal that closes sends two, and the second is nobody's demand to stop at once.
        if STOPPING.load(Ordering::Relaxed) || ignores_hang_ups() {
            return pending().await;
        }
        next(SignalKind::hangup()).await;
    };
    tokio::select! {
        () = next(SignalKind::interrupt()) => {}
        () = next(SignalKind::terminate()) => {}
        () = hang_up => {}
    }
    STOPPING.store(true, Ordering::Relaxed);
}

/// Resolves at the next Ctrl-C, and never if that cannot be listened for.
#[cfg(not(unix))]
pub async fn interrupted() {
    if tokio::signal::ctrl_c().await.is_err() {
        pending::<()>().await;
    }
}

/// Ends the program at the next signal. One that has been listened for no longer does that by itself.
pub fn exit_when_interrupted() {
    tokio::spawn(async {
        interrupted().await;
        // What a shell reports after Ctrl-C.
        std::process::exit(130)
    });
}

/// Whether the program was started to outlive its terminal, as `nohup` does.
#[cfg(unix)]
fn ignores_hang_ups() -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only fills in the old one.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGHUP, std::ptr::null(), &raw mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
