//! Connections, and the limits that come before any route. A connection carries one request, and its
//! address goes no further than [`serve`].

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::http::Request;
use axum::response::{IntoResponse, Response};
use fairtradex_telemetry::http;
use hyper::body::Incoming;
use hyper::service::{Service as _, service_fn};
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use serde_json::json;
use tokio::io::{self, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::{sleep, timeout};

use crate::cors;
use crate::denial::Denial;
use crate::rate::Client;
use crate::routes;
use crate::service::Service;

/// This many connections over the limit are told so. Any more are closed at once.
const MAX_BUSY_ANSWERS: usize = 64;
/// At the limit, a connection that has sent no whole request for this long gives way to a new one.
const STALLED_AFTER: Duration = Duration::from_secs(1);
/// How long unread input is discarded after the answer, which closing at once would destroy.
const LINGER: Duration = Duration::from_secs(1);

struct Connection {
    service: Arc<Service>,
    router: TowerToHyperService<Router>,
    client: Client,
    over_limit: bool,
    opened: Instant,
    /// Whether its whole request has arrived. Any delay after that is the relayer's own.
    request_received: AtomicBool,
}

pub async fn serve(service: Arc<Service>, listener: TcpListener) -> Infallible {
    let router = TowerToHyperService::new(routes::router(service.clone()));
    let limit = service.config.limits.max_connections;
    let mut tasks = JoinSet::new();
    // Oldest first.
    let mut open: Vec<(Arc<Connection>, AbortHandle)> = Vec::new();
    loop {
        let (stream, address) = http::accept(&listener).await;
        while tasks.try_join_next().is_some() {}
        open.retain(|(_, task)| !task.is_finished());
        if open.len() >= limit {
            open.extract_if(.., |(connection, _)| connection.is_stalled())
                .for_each(|(_, task)| task.abort());
        }
        if open.len() < limit.saturating_add(MAX_BUSY_ANSWERS) {
            let connection = Arc::new(Connection {
                service: service.clone(),
                router: router.clone(),
                client: service.rates.client(address.ip()),
                over_limit: open.iter().filter(|(other, _)| !other.over_limit).count() >= limit,
                opened: Instant::now(),
                request_received: AtomicBool::new(false),
            });
            open.push((connection.clone(), tasks.spawn(connection.run(stream))));
        }
    }
}

impl Connection {
    fn is_stalled(&self) -> bool {
        !self.request_received.load(Relaxed) && self.opened.elapsed() > STALLED_AFTER
    }

    fn read_timeout(&self) -> (Duration, Denial) {
        let seconds = self.service.config.limits.read_timeout;
        (Duration::from_secs(seconds.into()), Denial::TooSlow(seconds))
    }

    async fn run(self: Arc<Self>, mut stream: TcpStream) {
        let (read_timeout, too_slow) = self.read_timeout();
        let answer = service_fn(|request| async {
            Ok::<_, Infallible>(cors::allow_any_origin(self.answer(request).await))
        });
        let serving =
            http::one_request(read_timeout).serve_connection(TokioIo::new(&mut stream), answer);
        // The headers and the body each have their time. After that, the client is not taking its answer.
        let download_timeout =
            Duration::from_secs(self.service.config.limits.download_timeout.into());
        let Ok(served) = timeout(2 * read_timeout + download_timeout, serving).await else {
            return;
        };
        let closing = async {
            // When the headers are late, hyper closes the connection without an answer.
            if served.is_err_and(|error| error.is_timeout()) {
                self.service.metrics.count_refusal(&too_slow);
                stream.write_all(raw_response(&too_slow).as_bytes()).await?;
                stream.shutdown().await?;
            }
            io::copy(&mut stream, &mut io::sink()).await
        };
        // The client has had its answer, or has gone.
        let _ = timeout(LINGER, closing).await;
    }

    async fn answer(&self, request: Request<Incoming>) -> Response {
        let Service { metrics, rates, .. } = &*self.service;
        metrics.requests.inc();
        let mut response = self.route(request).await.into_response();
        let Some(denial) = response.extensions_mut().remove::<Denial>() else { return response };
        metrics.count_refusal(&denial);
        if denial.is_junk() {
            return rates.charge_junk(self.client, denial, Instant::now()).into_response();
        }
        response
    }

    async fn route(&self, request: Request<Incoming>) -> Result<Response, Denial> {
        let limits = &self.service.config.limits;
        if self.over_limit {
            return Err(Denial::Busy(limits.max_connections));
        }
        let (mut head, body) = request.into_parts();
        let (read_timeout, too_slow) = self.read_timeout();
        let body = timeout(read_timeout, to_bytes(Body::new(body), limits.max_body)).await;
        // The only other failure is a broken connection, where nobody reads the answer.
        let body = body.map_err(|_| too_slow)?.map_err(|_| Denial::TooLarge(limits.max_body))?;
        self.request_received.store(true, Relaxed);

        let wait = self.service.rates.book(self.client, Instant::now())?;
        if !wait.is_zero() {
            sleep(wait).await;
        }
        if let Some(answer) = cors::preflight(&head) {
            return Ok(answer);
        }
        head.extensions.insert(self.client);
        let Ok(response) = self.router.call(Request::from_parts(head, Body::from(body))).await;
        Ok(response)
    }
}

fn raw_response(denial: &Denial) -> String {
    let (status, body) = (denial.code().0, json!(denial.refusal()).to_string());
    let headers = format!(
        "content-type: application/json\r\ncontent-length: {}\r\naccess-control-allow-origin: *\r\nconnection: close",
        body.len()
    );
    format!("HTTP/1.1 {status}\r\n{headers}\r\n\r\n{body}")
}
