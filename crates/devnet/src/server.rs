//! The node's two tasks: answering over HTTP, and mining by the clock.
//!
//! Both hand their work to blocking threads, so execution never holds up the async runtime.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::StatusCode;
use axum::http::header::{
    ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS, ACCESS_CONTROL_ALLOW_ORIGIN,
    ACCESS_CONTROL_MAX_AGE,
};
use axum::middleware::map_response;
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use axum::serve::ListenerExt;
use axum::{Json, Router};
use tokio::net::TcpListener;
use tokio::sync::oneshot;
use tokio::task::spawn_blocking;

use crate::rpc::Node;

const MAX_BODY_BYTES: usize = 16 << 20;

/// Serves until the other end of `stop` is dropped.
pub async fn run(listener: TcpListener, node: Arc<Node>, stop: oneshot::Receiver<()>) {
    let router = Router::new()
        .route("/", post(answer).options(StatusCode::NO_CONTENT))
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .layer(map_response(allow_any_origin))
        .with_state(Arc::clone(&node));
    let listener = listener.tap_io(|socket| drop(socket.set_nodelay(true)));
    let server = axum::serve(listener, router).with_graceful_shutdown(async { _ = stop.await });
    tokio::select! {
        _ = server.into_future() => {}
        () = mine_by_the_clock(node) => {}
    }
}

async fn answer(State(node): State<Arc<Node>>, body: Bytes) -> Response {
    let response = spawn_blocking(move || Json(node.handle(&body)).into_response()).await;
    response.unwrap_or_else(|_| StatusCode::INTERNAL_SERVER_ERROR.into_response())
}

/// Lets a page on any origin use the chain, as Anvil does. Its money is worthless, and it has no cookies.
async fn allow_any_origin(response: Response) -> impl IntoResponse {
    let headers = [
        (ACCESS_CONTROL_ALLOW_ORIGIN, "*"),
        (ACCESS_CONTROL_ALLOW_METHODS, "*"),
        (ACCESS_CONTROL_ALLOW_HEADERS, "*"),
        (ACCESS_CONTROL_MAX_AGE, "7200"),
    ];
    (headers, response)
}

async fn mine_by_the_clock(node: Arc<Node>) {
    let mut block_time = node.block_time.subscribe();
    loop {
        let period = block_time.borrow_and_update().filter(|period| !period.is_zero());
        tokio::select! {
            _ = block_time.changed() => {}
            () = tokio::time::sleep(period.unwrap_or_default()), if period.is_some() => {
                let node = Arc::clone(&node);
                _ = spawn_blocking(move || node.mine()).await;
            }
        }
    }
}
