//! `--metrics`, with which a keeper or a maker serves its health and metrics.

use std::net::{Ipv4Addr, SocketAddr};

use anyhow::{Context, Result};

use super::error::CliError;
use super::output::Output;
use crate::telemetry::Server;

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct MetricsArg {
    /// Serve /health and /metrics, on loopback unless an IP is given; port 0 takes a free one [default port: 9650]
    #[arg(long, global = true, value_name = "[IP:]PORT", value_parser = address)]
    #[arg(num_args = 0..=1, default_missing_value = "9650")]
    metrics: Option<SocketAddr>,
}

impl MetricsArg {
    /// Starts the server if it was asked for. It serves until it is dropped.
    pub async fn serve(&self, output: Output) -> Result<Option<Server>> {
        let Some((address, log)) = self.metrics.zip(output.log()) else { return Ok(None) };
        let server = Server::start(address, log.monitor.clone()).await;
        let server = server.context(CliError::CannotServeMetrics(address))?;
        tracing::info!(url = server.url(), "serving health and metrics");
        Ok(Some(server))
    }
}

fn address(text: &str) -> Result<SocketAddr> {
    let on_loopback = text.parse().map(|port: u16| (Ipv4Addr::LOCALHOST, port).into());
    on_loopback
        .or_else(|_| text.parse())
        .ok()
        .context("give a port, or an IP and a port such as 127.0.0.1:9650")
}
