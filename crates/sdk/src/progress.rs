//! How long-running work tells its user what it is doing.

use std::sync::{Arc, Mutex, PoisonError};

use alloy::primitives::B256;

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

/// What a message is about, for programs that log or count. No field can hold a secret, a quote or an
/// account.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fields {
    /// The round.
    pub round: Option<u64>,
    /// A fixed word for what was done or tried, such as `reveal`.
    pub step: Option<&'static str>,
    /// The transaction that did it.
    pub transaction: Option<B256>,
    /// How many jobs a relayer put in the transaction.
    pub jobs: Option<usize>,
    /// How many of those the exchange took.
    pub landed: Option<usize>,
    /// How many blocks a long sync has read, and how many it has to read in all.
    pub synced: Option<(u64, u64)>,
}

impl Fields {
    /// About `round`.
    pub fn of_round(round: u64) -> Self {
        Self { round: Some(round), ..Self::default() }
    }

    /// Names the step.
    #[must_use]
    pub fn step(self, step: &'static str) -> Self {
        Self { step: Some(step), ..self }
    }

    /// Names the transaction.
    #[must_use]
    pub fn transaction(self, hash: B256) -> Self {
        Self { transaction: Some(hash), ..self }
    }
}

/// A message, with what is known about it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Event<'a> {
    /// What kind of news it is.
    pub level: Level,
    /// The news in words.
    pub message: &'a str,
    /// What it is about.
    pub fields: Fields,
    /// The failure behind a warning, if there is one.
    pub error: Option<&'a anyhow::Error>,
}

trait Sink: Fn(&Event) + ThreadSafe {}
impl<F: Fn(&Event) + ThreadSafe> Sink for F {}

/// Where messages go. The default drops them. A step that repeats the last one is dropped too, so that
/// a loop may report the same thing on every try.
#[derive(Clone, Default)]
pub struct Progress {
    sink: Option<Arc<dyn Sink>>,
    wording: Option<fn(&anyhow::Error) -> String>,
    fields: Fields,
    keeps_repeated_warnings: bool,
    last: Arc<Mutex<[String; 3]>>,
}

impl Progress {
    /// Sends messages to `sink`, leaving out any warning that repeats the last one.
    pub fn new(sink: impl Fn(Level, &str) + ThreadSafe + 'static) -> Self {
        let progress = Self::for_events(move |event| sink(event.level, event.message));
        Self { keeps_repeated_warnings: false, ..progress }
    }

    /// Sends messages to `sink` with their fields. It gets every warning, so that it can count repeats.
    pub fn for_events(sink: impl Fn(&Event) + ThreadSafe + 'static) -> Self {
        Self { sink: Some(Arc::new(sink)), keeps_repeated_warnings: true, ..Self::default() }
    }

    /// A copy that gives `fields` to each of its messages.
    #[must_use]
    pub fn about(&self, fields: Fields) -> Self {
        Self { fields, ..self.clone() }
    }

    /// Lets `wording` put failures and [warnings](crate::error::Warning) into words. A program can then
    /// add the cures that only it knows, such as a flag to pass or a button to press.
    #[must_use]
    pub fn with_wording(self, wording: fn(&anyhow::Error) -> String) -> Self {
        Self { wording: Some(wording), ..self }
    }

    /// Says what is being waited for.
    pub fn waiting(&self, message: impl Into<String>) {
        self.send(Level::Waiting, message.into(), None);
    }

    /// Says that a step was done.
    pub fn step(&self, message: impl Into<String>) {
        self.send(Level::Step, message.into(), None);
    }

    /// Says that something needs attention.
    pub fn warn(&self, message: impl Into<String>) {
        self.send(Level::Warning, message.into(), None);
    }

    /// Warns of a failure that the work will survive, or of a [`Warning`](crate::error::Warning).
    pub fn warn_of(&self, error: &anyhow::Error) {
        self.send(Level::Warning, self.describe(error), Some(error));
    }

    /// `error` and its causes, in the [program's own words](Self::with_wording).
    pub fn describe(&self, error: &anyhow::Error) -> String {
        self.wording.map_or_else(|| format!("{error:#}"), |wording| wording(error))
    }

    fn send(&self, level: Level, message: String, error: Option<&anyhow::Error>) {
        let Some(sink) = &self.sink else { return };
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        let may_repeat = match level {
            Level::Waiting => true,
            Level::Step => self.fields.transaction.is_some(),
            Level::Warning => self.keeps_repeated_warnings,
        };
        if may_repeat || last[level as usize] != message {
            sink(&Event { level, message: &message, fields: self.fields, error });
            last[level as usize] = message;
        }
    }
}
