//! How long-running work tells its user what it is doing.

use std::sync::{Arc, Mutex, PoisonError};

use crate::platform::ThreadSafe;

/// What kind of news a message is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    /// Still waiting; the next message replaces this one.
    Waiting,
    /// A step was done.
    Step,
    /// Something needs the user's attention.
    Warning,
}

trait Sink: Fn(Level, &str) + ThreadSafe {}
impl<F: Fn(Level, &str) + ThreadSafe> Sink for F {}

/// Where messages go. The default drops them. A step or a warning that repeats the last of its
/// kind is dropped too, so that a loop may report the same failure on every try.
#[derive(Clone, Default)]
pub struct Progress {
    sink: Option<Arc<dyn Sink>>,
    wording: Option<fn(&anyhow::Error) -> String>,
    last: Arc<Mutex<[String; 3]>>,
}

impl Progress {
    /// Sends messages to `sink`.
    pub fn new(sink: impl Fn(Level, &str) + ThreadSafe + 'static) -> Self {
        Self { sink: Some(Arc::new(sink)), ..Self::default() }
    }

    /// Lets `wording` put failures and [warnings](crate::error::Warning) into words. A program can then
    /// add the cures that only it knows, such as a flag to pass or a button to press.
    #[must_use]
    pub fn with_wording(self, wording: fn(&anyhow::Error) -> String) -> Self {
        Self { wording: Some(wording), ..self }
    }

    /// Says what is being waited for.
    pub fn waiting(&self, message: impl Into<String>) {
        self.send(Level::Waiting, message.into());
    }

    /// Says that a step was done.
    pub fn step(&self, message: impl Into<String>) {
        self.send(Level::Step, message.into());
    }

    /// Says that something needs attention.
    pub fn warn(&self, message: impl Into<String>) {
        self.send(Level::Warning, message.into());
    }

    /// Warns of a failure that the work will survive, or of a [`Warning`](crate::error::Warning).
    pub fn warn_of(&self, error: &anyhow::Error) {
        self.warn(self.describe(error));
    }

    /// `error` and its causes, in the [program's own words](Self::with_wording).
    pub fn describe(&self, error: &anyhow::Error) -> String {
        self.wording.map_or_else(|| format!("{error:#}"), |wording| wording(error))
    }

    fn send(&self, level: Level, message: String) {
        let Some(sink) = &self.sink else { return };
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        if level == Level::Waiting || last[level as usize] != message {
            sink(level, &message);
            last[level as usize] = message;
        }
    }
}
