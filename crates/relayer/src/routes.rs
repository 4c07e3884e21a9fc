//! The routes of `openapi.yaml`.

use std::sync::Arc;

use alloy::primitives::B256;
use axum::body::Bytes;
use axum::extract::rejection::PathRejection;
use axum::extract::{DefaultBodyLimit, Path, State};
use axum::http::{HeaderMap, StatusCode, header::CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get, post};
use axum::{Extension, Json, Router};
use fairtradex_protocol::api::{self, EnvelopeRequest, Job, Status, Terms, Wei};
use fairtradex_protocol::text::printable;
use fairtradex_telemetry::http;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::admission::Admitted;
use crate::denial::Denial;
use crate::job::Work;
use crate::rate::Client;
use crate::service::Service;

const OPENAPI: &str = include_str!("openapi.yaml");

type Shared = State<Arc<Service>>;
type Submitted = Result<(StatusCode, Json<Job>), Denial>;

fn table() -> [(&'static str, MethodRouter<Arc<Service>>); 11] {
    [
        (api::STATUS, get(status)),
        (api::COMMITS, post(commit)),
        (api::ENVELOPES, post(envelope)),
        (api::REVEALS, post(reveal)),
        (api::WITHDRAWALS, post(withdraw)),
        (api::JOB, get(job)),
        (api::SNAPSHOT, get(snapshot)),
        (api::PROVING_KEY, get(proving_key)),
        ("/health", get(health)),
        ("/metrics", get(metrics)),
        ("/openapi.yaml", get(([(CONTENT_TYPE, "application/yaml")], OPENAPI))),
    ]
}

pub fn router(service: Arc<Service>) -> Router {
    let routes =
        table().into_iter().fold(Router::new(), |router, (path, route)| router.route(path, route));
    routes
        .fallback(async || Denial::NoRoute)
        .method_not_allowed_fallback(async || Denial::WrongMethod)
        // The server has applied the operator's limit.
        .layer(DefaultBodyLimit::disable())
        .with_state(service)
}

async fn status(State(service): Shared) -> Result<Json<Status>, Denial> {
    service.watcher.refresh_funds().await;
    let (snapshot, deployment) = (service.watcher.snapshot().await?, service.exchange.deployment());
    let declining = service.check_terms(&snapshot).err();
    let mut status = Status::new(Terms {
        chain_id: deployment.chain_id,
        exchange: deployment.address,
        relayer: service.sender.address(),
        accepting: declining.is_none(),
    });
    status.declining_code = declining.as_ref().map(|denial| denial.code().1.to_owned());
    status.declining = declining.map(|denial| denial.to_string());
    status.fee = deployment.params.relayerFee;
    status.reveal_fee = service.reveal_fee(snapshot.gas_price).map(Wei);
    status.gas_price = snapshot.gas_price;
    status.block = snapshot.view.head.number;
    status.round = snapshot.view.state.round;
    status.phase = snapshot.view.state.phase.to_string();
    status.seconds_left = snapshot.view.seconds_left();
    status.queued = service.queue.lock().await.queued().count();
    status.max_batch = service.config.batch_size();
    status.batch_wait_ms = u64::try_from(service.config.batch_wait.as_millis()).unwrap_or(u64::MAX);
    Ok(Json(status))
}

async fn commit(
    State(service): Shared,
    Extension(client): Extension<Client>,
    headers: HeaderMap,
    body: Bytes,
) -> Submitted {
    service.admit(Work::Commit(parse(&body)?), token(&headers)?, client).await.map(accepted)
}

async fn envelope(State(service): Shared, headers: HeaderMap, body: Bytes) -> Submitted {
    let EnvelopeRequest { envelope } = parse(&body)?;
    let token = token(&headers)?.ok_or(Denial::WrongToken)?;
    service.admit_envelope(envelope, token).await.map(accepted)
}

async fn reveal(State(service): Shared, body: Bytes) -> Submitted {
    service.admit_reveal(parse(&body)?).await.map(accepted)
}

async fn withdraw(
    State(service): Shared,
    Extension(client): Extension<Client>,
    body: Bytes,
) -> Submitted {
    service.admit(Work::Withdrawal(parse(&body)?), None, client).await.map(accepted)
}

async fn job(
    State(service): Shared,
    serial: Result<Path<B256>, PathRejection>,
) -> Result<Json<Job>, Denial> {
    let Path(serial) =
        serial.map_err(|_| Denial::Malformed("a serial is 32 bytes of hex".into()))?;
    service.queue.lock().await.get(serial).map(|entry| Json(entry.job())).ok_or(Denial::UnknownJob)
}

async fn snapshot(State(service): Shared) -> Result<Response, Denial> {
    service.downloads.serve(&service.exchange, &service.watcher, &service.metrics).await
}

async fn proving_key(State(service): Shared) -> Result<Response, Denial> {
    let zkey = service.config.proving_key.as_ref().ok_or(Denial::NoProvingKey)?;
    service.downloads.serve_key(&zkey.0, &service.metrics)
}

async fn health(State(service): Shared) -> Result<Json<Value>, Denial> {
    Ok(http::healthy(service.watcher.snapshot().await?.view.head.number))
}

async fn metrics(State(service): Shared) -> impl IntoResponse {
    let accepting = service
        .watcher
        .snapshot()
        .await
        .and_then(|snapshot| service.check_terms(&snapshot))
        .is_ok();
    let queued = service.queue.lock().await.queued().count();
    service.metrics.reveals_queued.set(service.reveals.lock().queued().count() as i64);
    http::metrics(service.metrics.render(accepting, queued))
}

/// Requests have a fixed shape and no unknown fields, so deep nesting fails at its first wrong bracket.
fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, Denial> {
    serde_json::from_slice(body)
        .map_err(|error| Denial::Malformed(printable(&error.to_string(), 160)))
}

fn token(headers: &HeaderMap) -> Result<Option<B256>, Denial> {
    let Some(header) = headers.get(api::TOKEN_HEADER) else { return Ok(None) };
    let token = header.to_str().ok().and_then(|text| text.parse().ok());
    token.map(Some).ok_or_else(|| Denial::Malformed("a token is 32 bytes of hex".into()))
}

fn accepted(admitted: Admitted) -> (StatusCode, Json<Job>) {
    match admitted {
        Admitted::New(job) => (StatusCode::ACCEPTED, Json(job)),
        Admitted::Duplicate(job) => (StatusCode::OK, Json(job)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_openapi_file_lists_exactly_the_routes() {
        let paths = OPENAPI.lines().filter(|line| line.starts_with("  /"));
        let paths: Vec<_> = paths.map(|line| line.trim().trim_end_matches(':')).collect();
        assert_eq!(paths, table().map(|(path, _)| path));
    }
}
