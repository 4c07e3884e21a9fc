//! What the services' HTTP servers have in common.

use std::net::SocketAddr;
use std::time::Duration;

use axum::Json;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use hyper::server::conn::http1;
use hyper_util::rt::TokioTimer;
use serde_json::{Value, json};
use tokio::net::{TcpListener, TcpStream};

const MAX_HEADER_BYTES: usize = 16 << 10;
const OPENMETRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// Waits for the next connection, through any failure to accept one.
pub async fn accept(listener: &TcpListener) -> (TcpStream, SocketAddr) {
    loop {
        match listener.accept().await {
            Ok(connection) => return connection,
            // Most likely the process is out of files, until some connection ends.
            Err(_) => tokio::time::sleep(Duration::from_millis(50)).await,
        }
    }
}

/// The settings of a connection that carries one request, whose headers must come within `read_timeout`.
pub fn one_request(read_timeout: Duration) -> http1::Builder {
    let mut builder = http1::Builder::new();
    builder
        .keep_alive(false)
        .max_buf_size(MAX_HEADER_BYTES)
        .timer(TokioTimer::new())
        .header_read_timeout(read_timeout);
    builder
}

/// The answer to `/health` from a service that has read the chain up to `block`.
pub fn healthy(block: u64) -> Json<Value> {
    Json(json!({"block": block}))
}

/// The answer to `/metrics`, from [rendered](crate::metrics::render) metrics.
pub fn metrics(text: String) -> Response {
    ([(CONTENT_TYPE, OPENMETRICS)], text).into_response()
}
