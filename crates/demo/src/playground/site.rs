//! Serving a built page, with settings that name this playground.

use std::convert::Infallible;
use std::net::Ipv4Addr;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use axum::extract::State;
use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS,
};
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use serde_json::Value;
use tokio::net::TcpListener;

const INDEX: &str = "index.html";

/// Fails unless `folder` holds a built page.
pub fn check(folder: &Path) -> Result<()> {
    ensure!(
        folder.join(INDEX).is_file() && folder.join("assets").is_dir(),
        "{} holds no built page; name the folder that has its {INDEX} and assets, such as app/dist",
        folder.display()
    );
    Ok(())
}

/// The page's address, and the server to run.
pub async fn bind(
    folder: &Path,
    port: u16,
    settings: Value,
) -> Result<(String, impl Future<Output = Result<Infallible>> + use<>)> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await;
    let listener = listener.with_context(|| format!("the page cannot be served on port {port}"))?;
    let url = format!("http://{}/", listener.local_addr()?);
    let router = Router::new()
        .route("/settings.json", get(([(CACHE_CONTROL, "no-store")], Json(settings))))
        .fallback(get(file))
        .with_state(Arc::new(folder.to_path_buf()));
    let server = async {
        axum::serve(listener, router).await?;
        bail!("the page's server stopped")
    };
    Ok((url, server))
}

async fn file(State(folder): State<Arc<PathBuf>>, uri: Uri) -> Result<Response, StatusCode> {
    let name = Path::new(match uri.path().trim_start_matches('/') {
        "" => INDEX,
        name => name,
    });
    let is_plain = |part| matches!(part, Component::Normal(it) if it.as_encoded_bytes()[0] != b'.');
    if !name.components().all(is_plain) {
        return Err(StatusCode::NOT_FOUND);
    }
    let path = folder.join(name);
    let read = tokio::task::spawn_blocking(move || std::fs::read(path)).await;
    let body = read.ok().and_then(Result::ok).ok_or(StatusCode::NOT_FOUND)?;
    // An asset's name holds the hash of its content.
    let cache = if name.starts_with("assets") { "max-age=31536000, immutable" } else { "no-cache" };
    let headers = [
        (CONTENT_TYPE, media_type(name)),
        (CACHE_CONTROL, cache),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        // The page states the rest of its policy itself. This part works only as a header.
        (CONTENT_SECURITY_POLICY, "frame-ancestors 'none'"),
    ];
    Ok((headers, body).into_response())
}

fn media_type(name: &Path) -> &'static str {
    match name.extension().and_then(|extension| extension.to_str()) {
        Some("html") => "text/html; charset=utf-8",
        Some("js") => "text/javascript",
        Some("css") => "text/css",
        Some("wasm") => "application/wasm",
        Some("svg") => "image/svg+xml",
        Some("woff2") => "font/woff2",
        _ => "application/octet-stream",
    }
}
