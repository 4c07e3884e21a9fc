//! The log of the relayer, keeper and maker: its flags, and where each event goes.

mod json;

use std::sync::{Arc, OnceLock};

use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::{Layer, fmt};

use super::{error, stderr};
use crate::maker::{Report, Status};
use crate::progress::{Event, Level};
use crate::telemetry::{Logger, Monitor};
use json::JsonLines;

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct LogArgs {
    /// The form of the log on standard error
    #[arg(long, global = true, env = "FAIRTRADEX_LOG_FORMAT", value_name = "FORMAT")]
    #[arg(default_value = "text")]
    log_format: Format,
    /// The least important lines to log
    #[arg(long, global = true, env = "FAIRTRADEX_LOG_LEVEL", value_name = "LEVEL")]
    #[arg(default_value = "info")]
    log_level: LeastLevel,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum LeastLevel {
    Info,
    Warn,
    Error,
}

/// A process has one log.
pub struct Log {
    pub monitor: Arc<Monitor>,
    logger: Logger,
    format: Format,
}

impl LogArgs {
    /// Starts the log of the service called `role`.
    pub fn start(&self, role: &str) -> &'static Log {
        static LOG: OnceLock<Log> = OnceLock::new();
        LOG.get_or_init(|| {
            self.subscribe();
            let monitor = Monitor::new(role, error::code);
            let monitor = if role == "maker" { monitor.counting_markets() } else { monitor };
            let logger = Logger::new(error::code);
            Log { monitor: Arc::new(monitor), logger, format: self.log_format }
        })
    }

    fn subscribe(&self) {
        let level = match self.log_level {
            LeastLevel::Info => LevelFilter::INFO,
            LeastLevel::Warn => LevelFilter::WARN,
            LeastLevel::Error => LevelFilter::ERROR,
        };
        // Only our own crates are heard: other libraries may log URLs and the addresses of peers.
        let ours = Targets::new().with_target("fairtradex", level);
        let lines = fmt::layer().with_writer(|| stderr::Lines).with_ansi(false);
        let lines = match self.log_format {
            Format::Text => lines.with_target(false).boxed(),
            Format::Json => lines.event_format(JsonLines).boxed(),
        };
        let subscriber = tracing_subscriber::registry().with(lines).with(ours);
        // This fails only inside a program that has its own subscriber, which then gets the events.
        let _ = tracing::subscriber::set_global_default(subscriber);
    }
}

impl Log {
    pub fn is_json(&self) -> bool {
        self.format == Format::Json
    }

    /// Counts and logs `event`. On a terminal, a wait goes to the status line instead.
    pub fn record(&self, event: &Event) {
        self.monitor.count(event);
        if event.level == Level::Waiting && !self.is_json() && stderr::has_status_line() {
            stderr::show_status(event);
        } else {
            self.logger.log(event);
        }
    }

    /// Counts and logs how a market ended. Its quotes stay out, since it may never have been revealed.
    pub fn record_market(&self, report: &Report) {
        self.monitor.count_market(report.status);
        let (round, status) = (report.round, report.status.name());
        if report.status == Status::Forfeited {
            tracing::error!(round, status, code = "forfeited", "round {round}: the escrow is lost");
        } else {
            tracing::info!(round, status, "round {round}: the market is over");
        }
    }
}
