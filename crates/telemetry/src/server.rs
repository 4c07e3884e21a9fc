//! Serving a [`Monitor`] at `/health` and `/metrics`.

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use serde_json::json;
use tokio::net::TcpListener;
use tokio::task::{JoinHandle, JoinSet};
use tokio::time::timeout;

use crate::http;
use crate::monitor::Monitor;

/// Any more wait to be accepted, so that they cannot use up the files that the service needs.
const MAX_CONNECTIONS: usize = 64;
const CONNECTION_TIMEOUT: Duration = Duration::from_secs(10);

/// A running server. It stops when dropped.
pub struct Server {
    address: SocketAddr,
    task: JoinHandle<Infallible>,
}

impl Server {
    /// Starts to serve.
    ///
    /// # Errors
    /// If `address` is in use, or is not one of this machine.
    pub async fn start(address: SocketAddr, monitor: Arc<Monitor>) -> io::Result<Self> {
        let listener = TcpListener::bind(address).await?;
        let router = Router::new()
            .route("/health", get(health))
            .route("/metrics", get(metrics))
            .with_state(monitor);
        Ok(Self { address: listener.local_addr()?, task: tokio::spawn(serve(listener, router)) })
    }

    /// Where it serves.
    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.task.abort();
    }
}

async fn serve(listener: TcpListener, router: Router) -> Infallible {
    let mut connections = JoinSet::new();
    loop {
        // Connections that have ended count until they are collected here.
        if connections.len() >= MAX_CONNECTIONS {
            connections.join_next().await;
        }
        let (stream, _) = http::accept(&listener).await;
        let connection = http::one_request(CONNECTION_TIMEOUT)
            .serve_connection(TokioIo::new(stream), TowerToHyperService::new(router.clone()));
        connections.spawn(timeout(CONNECTION_TIMEOUT, connection));
    }
}

async fn health(State(monitor): State<Arc<Monitor>>) -> Response {
    let Some(last) = monitor.health() else {
        let refusal = json!({"error": "unavailable", "message": "it is not reading the chain now"});
        return (StatusCode::SERVICE_UNAVAILABLE, Json(refusal)).into_response();
    };
    http::healthy(last.block).into_response()
}

async fn metrics(State(monitor): State<Arc<Monitor>>) -> Response {
    http::metrics(monitor.render())
}
