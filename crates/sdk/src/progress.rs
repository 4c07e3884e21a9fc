//! How long-running work tells its user what it is doing.

use std::sync::{Arc, Mutex, PoisonError};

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

type Sink = dyn Fn(Level, &str) + Send + Sync;

/// Where messages go. The default drops them. A step or a warning that repeats the last of its
/// kind is dropped too, so that retry loops can speak freely.
#[derive(Clone, Default)]
pub struct Progress {
    sink: Option<Arc<Sink>>,
    last: Arc<Mutex<[String; 3]>>,
}

impl Progress {
    /// Sends messages to `sink`.
    pub fn new(sink: impl Fn(Level, &str) + Send + Sync + 'static) -> Self {
        Self { sink: Some(Arc::new(sink)), last: Arc::default() }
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

    fn send(&self, level: Level, message: String) {
        let Some(sink) = &self.sink else { return };
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        if level == Level::Waiting || last[level as usize] != message {
            sink(level, &message);
            last[level as usize] = message;
        }
    }
}
