//! Standard error: whole lines, and on a terminal one status line below them that is redrawn.

use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::progress::Event;

const WAITING: &str = "{spinner} {wide_msg}";
const SYNCING: &str = "{msg} [{wide_bar}] {percent}%";

/// The status line that is on the screen, and its template.
type Status = Option<(ProgressBar, &'static str)>;

/// Whether standard error is a terminal that can redraw a line.
pub fn has_status_line() -> bool {
    !ProgressDrawTarget::stderr().is_hidden()
}

/// Shows a wait in the status line, as a bar if it is a sync.
pub fn show_status(event: &Event) {
    let (mut status, synced) = (status(), event.fields.synced);
    let template = if synced.is_some() { SYNCING } else { WAITING };
    if status.as_ref().is_some_and(|(_, shown)| *shown != template) {
        clear(&mut status);
    }
    let (bar, _) = status.get_or_insert_with(|| {
        let style = ProgressStyle::with_template(template).expect("both templates are valid");
        (ProgressBar::no_length().with_style(style.progress_chars("=> ")), template)
    });
    if let Some((read, total)) = synced {
        bar.update(|state| {
            state.set_len(total);
            state.set_pos(read);
        });
    }
    bar.set_message(event.message.to_owned());
    bar.tick();
    if synced.is_some_and(|(read, total)| read == total) {
        clear(&mut status);
    }
}

/// Takes the status line off the screen, until the next wait.
pub fn clear_status() {
    clear(&mut status());
}

/// Writes whole lines, in place of the status line.
pub fn write(lines: &str) {
    let mut status = status();
    clear(&mut status);
    // With standard error closed there is nobody left to tell.
    let _ = io::stderr().write_all(lines.as_bytes());
}

/// [`write()`] as an [`io::Write`], for a caller that writes a whole line at a time.
pub struct Lines;

impl Write for Lines {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        write(&String::from_utf8_lossy(bytes));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn status() -> MutexGuard<'static, Status> {
    static STATUS: Mutex<Status> = Mutex::new(None);
    STATUS.lock().unwrap_or_else(PoisonError::into_inner)
}

fn clear(status: &mut Status) {
    if let Some((bar, _)) = status.take() {
        bar.finish_and_clear();
    }
}
