//! An HTTP proxy on loopback, to stand before a node or a relayer. It records what it is asked, and
//! misbehaves as a test tells it to.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use alloy::consensus::{Transaction, TxEnvelope};
use alloy::eips::Decodable2718;
use alloy::primitives::Bytes;
use alloy::sol_types::SolCall;
use axum::Router;
use axum::extract::State;
use axum::http::{HeaderMap, Method, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use fairtradex::relayer::api::TOKEN_HEADER;
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

/// A request, as it arrived.
#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    /// Its path.
    pub path: String,
    /// Its headers.
    pub headers: HeaderMap,
    /// Its JSON body, or null.
    pub body: Value,
}

impl Request {
    /// The JSON-RPC method, or nothing.
    pub fn method(&self) -> &str {
        self.body["method"].as_str().unwrap_or_default()
    }

    /// The calldata of a transaction that it sends.
    pub fn sent_input(&self) -> Option<Bytes> {
        let raw = self.body["params"][0]
            .as_str()
            .filter(|_| self.method() == "eth_sendRawTransaction")?;
        let transaction = TxEnvelope::decode_2718_exact(&raw.parse::<Bytes>().ok()?).ok()?;
        Some(transaction.input().clone())
    }

    /// Whether it sends a transaction that calls `C`.
    pub fn sends<C: SolCall>(&self) -> bool {
        self.sent_input().is_some_and(|input| input.starts_with(&C::SELECTOR))
    }

    /// Whether it sends or simulates a call of `C`.
    pub fn shows<C: SolCall>(&self) -> bool {
        let simulated =
            self.body["params"][0]["data"].as_str().and_then(|data| data.parse::<Bytes>().ok());
        self.sends::<C>() || simulated.is_some_and(|data| data.starts_with(&C::SELECTOR))
    }
}

/// What to do with a request.
pub enum Action {
    /// Pass it on.
    Forward,
    /// Pass it on, later.
    Delay(Duration),
    /// Pass this body on in its place.
    Rewrite(Value),
    /// Answer with this status and body, and pass nothing on.
    Answer(u16, Value),
    /// Pass it on twice, and give the second answer.
    Repeat,
    /// Pass it on, and answer as a broken gateway.
    LoseReply,
    /// Never answer. Signal once the request has been passed on, or at once if it is not to be.
    Hang {
        /// Whether to pass it on first.
        forward: bool,
        /// The signal.
        reached: oneshot::Sender<()>,
    },
}

impl Action {
    /// A JSON-RPC error.
    pub fn refuse(message: &str) -> Self {
        Self::Answer(
            200,
            json!({"jsonrpc": "2.0", "id": 1, "error": {"code": -32005, "message": message}}),
        )
    }
}

type Rule = Box<dyn FnMut(&Request) -> Action + Send>;

struct Shared {
    upstream: String,
    client: reqwest::Client,
    rule: Mutex<Rule>,
    log: Mutex<Vec<Request>>,
}

/// A running proxy. Dropping it stops it.
pub struct Proxy {
    url: String,
    shared: Arc<Shared>,
    server: JoinHandle<()>,
}

impl Proxy {
    /// Starts a proxy that passes everything on to `upstream`.
    pub async fn start(upstream: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.expect("a free loopback port");
        let url = format!("http://{}", listener.local_addr().expect("a bound address"));
        let shared = Arc::new(Shared {
            upstream: upstream.trim_end_matches('/').to_owned(),
            client: fairtradex::http::client(Duration::from_secs(120), None)
                .expect("an HTTP client"),
            rule: Mutex::new(Box::new(|_| Action::Forward)),
            log: Mutex::default(),
        });
        let app = Router::new().fallback(handle).with_state(shared.clone());
        let server =
            tokio::spawn(async { axum::serve(listener, app).await.expect("the proxy serves") });
        Self { url, shared, server }
    }

    /// Where it listens.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Lets `rule` decide about every later request.
    pub fn set_rule(&self, rule: impl FnMut(&Request) -> Action + Send + 'static) {
        *self.shared.rule.lock().unwrap() = Box::new(rule);
    }

    /// Hangs the next request that matches, before or after passing it on, and passes on all others.
    /// The result resolves at that moment.
    pub fn hang_at(
        &self,
        forward: bool,
        mut matches: impl FnMut(&Request) -> bool + Send + 'static,
    ) -> oneshot::Receiver<()> {
        let (reached, signal) = oneshot::channel();
        let mut reached = Some(reached);
        self.set_rule(move |request| match reached.take_if(|_| matches(request)) {
            Some(reached) => Action::Hang { forward, reached },
            None => Action::Forward,
        });
        signal
    }

    /// Every request so far.
    pub fn requests(&self) -> Vec<Request> {
        self.shared.log.lock().unwrap().clone()
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.server.abort();
    }
}

async fn handle(
    State(shared): State<Arc<Shared>>,
    verb: Method,
    uri: Uri,
    headers: HeaderMap,
    body: axum::body::Bytes,
) -> Response {
    let request = Request {
        path: uri.path().to_owned(),
        headers,
        body: serde_json::from_slice(&body).unwrap_or_default(),
    };
    shared.log.lock().unwrap().push(request.clone());
    let action = shared.rule.lock().unwrap()(&request);
    let forward = async |body: &Value| {
        let call =
            shared.client.request(verb.clone(), format!("{}{}", shared.upstream, request.path));
        let call = match request.headers.get(TOKEN_HEADER) {
            Some(token) => call.header(TOKEN_HEADER, token),
            None => call,
        };
        let Ok(answer) = if body.is_null() { call } else { call.json(body) }.send().await else {
            return StatusCode::BAD_GATEWAY.into_response();
        };
        (answer.status(), answer.bytes().await.unwrap_or_default()).into_response()
    };
    match action {
        Action::Forward => forward(&request.body).await,
        Action::Delay(pause) => {
            tokio::time::sleep(pause).await;
            forward(&request.body).await
        }
        Action::Rewrite(body) => forward(&body).await,
        Action::Answer(status, body) => {
            (StatusCode::from_u16(status).expect("an HTTP status"), axum::Json(body))
                .into_response()
        }
        Action::Repeat => {
            forward(&request.body).await;
            forward(&request.body).await
        }
        Action::LoseReply => {
            forward(&request.body).await;
            StatusCode::BAD_GATEWAY.into_response()
        }
        Action::Hang { forward: first, reached } => {
            if first {
                forward(&request.body).await;
            }
            // The test may have stopped listening.
            let _ = reached.send(());
            std::future::pending().await
        }
    }
}
