//! What a terminal shows, through a pseudo-terminal.

use std::fs::File;
use std::io::Read;
use std::os::fd::{FromRawFd, OwnedFd};
use std::process::Stdio;
use std::ptr::null_mut;
use std::sync::{Arc, Mutex};

use fairtradex::deployment::Edition;
use fairtradex_harness::live::LiveFixture;
use fairtradex_harness::proxy::{Action, Proxy};
use fairtradex_harness::wait::until;
use tokio::process::{Child, Command};

use super::logging::refusal;

const ERASE_LINE: &str = "\r\x1b[2K";

/// A program whose standard error is a terminal.
struct Terminal {
    _child: Child,
    written: Arc<Mutex<Vec<u8>>>,
}

impl Terminal {
    fn spawn(mut command: Command) -> Self {
        let (mut ours, mut theirs) = (0, 0);
        let mut size = libc::winsize { ws_row: 24, ws_col: 100, ws_xpixel: 0, ws_ypixel: 0 };
        // SAFETY: the pointers are valid or null, and nothing else owns the two new descriptors.
        let (mut screen, stderr) = unsafe {
            let opened =
                libc::openpty(&mut ours, &mut theirs, null_mut(), null_mut(), &raw mut size);
            assert_eq!(opened, 0);
            (File::from_raw_fd(ours), OwnedFd::from_raw_fd(theirs))
        };
        command.env("TERM", "xterm").stdin(Stdio::null()).stdout(Stdio::null()).stderr(stderr);
        let written = Arc::<Mutex<Vec<u8>>>::default();
        let copy = written.clone();
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(length @ 1..) = screen.read(&mut buffer) {
                copy.lock().unwrap().extend(&buffer[..length]);
            }
        });
        Self { _child: command.kill_on_drop(true).spawn().unwrap(), written }
    }

    /// All that it has written, once that holds `text` this many times.
    async fn after(&self, times: usize, text: &str) -> String {
        let written = || String::from_utf8_lossy(&self.written.lock().unwrap()).into_owned();
        until(text, async || written().matches(text).count() >= times).await;
        written()
    }
}

#[tokio::test]
async fn a_sync_has_a_bar_and_waiting_is_one_line() {
    let fixture = LiveFixture::start_quiet(Edition::Solidity).await;
    let proxy = Proxy::start(fixture.local.url()).await;
    let operator = fixture.operator().await.through(proxy.url());
    // After these refusals the sync has taken over a second, and goes on one block at a time.
    let mut refusals = 0..10;
    proxy.set_rule(move |request| {
        let refused = request.method() == "eth_getLogs" && refusals.next().is_some();
        if refused { refusal("the range is too long") } else { Action::Forward }
    });

    let written = Terminal::spawn(operator.command("keeper")).after(3, "round 1: ").await;
    // The two lines that stay are the log's. All the rest is drawn over itself.
    let (kept, redrawn) = written.rsplit_once('\n').unwrap();
    assert!(
        kept.contains("INFO keeping the exchange as") && kept.lines().count() == 2,
        "{written:?}"
    );
    let frames: Vec<_> = redrawn.split(ERASE_LINE).collect();
    let is_bar = |frame: &&str| {
        frame.starts_with("syncing: block") && frame.contains("=>") && frame.contains('%')
    };
    assert!(frames.iter().any(is_bar), "{written:?}");
    assert!(frames.iter().all(|frame| frame.matches("round 1: ").count() <= 1), "{written:?}");

    let json = Terminal::spawn(operator.command("keeper --log-format json"));
    let written = json.after(3, "}\r\n").await;
    assert!(written.contains("round 1: ") && !written.contains('\x1b'), "{written:?}");
}
