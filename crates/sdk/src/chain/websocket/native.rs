//! One WebSocket that carries any number of requests at once. It is opened by an HTTP request, so TLS and
//! the proxy work as they do for HTTP, and it is opened again by the first request after it breaks.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use fairtradex_protocol::text::printable;
use futures::{SinkExt, StreamExt};
use reqwest::header::{
    CONNECTION, SEC_WEBSOCKET_ACCEPT, SEC_WEBSOCKET_KEY, SEC_WEBSOCKET_VERSION, UPGRADE,
};
use reqwest::{Response, StatusCode, Upgraded, Url};
use serde::Deserialize;
use serde_json::Value;
use tokio::sync::{Mutex, mpsc, oneshot};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::handshake::{client::generate_key, derive_accept_key};
use tokio_tungstenite::tungstenite::protocol::{Role, WebSocketConfig};

use crate::socks::Circuit;

/// A connection that takes no message for this long is dead.
const WRITE_TIMEOUT: Duration = Duration::from_secs(60);
const CLOSED: &str = "the WebSocket closed";

/// Takes a request's answer, or the reason why the connection broke.
type Reply = oneshot::Sender<Result<Vec<u8>, String>>;
type Requests = mpsc::UnboundedSender<(Value, Reply)>;

pub struct WebSocket {
    /// The URL of the opening request.
    url: Url,
    /// The longest message that is read, in bytes.
    limit: usize,
    /// The way to the task that holds the connection.
    connection: Mutex<Option<Requests>>,
}

impl WebSocket {
    pub fn new(url: &Url, limit: usize) -> Result<Self> {
        let (mut url, scheme) = (url.clone(), if url.scheme() == "wss" { "https" } else { "http" });
        url.set_scheme(scheme).map_err(|()| anyhow!("the RPC URL is not a WebSocket's"))?;
        Ok(Self { url, limit, connection: Mutex::default() })
    }

    /// The answer to `request`, or the HTTP response with which the server refused to open a WebSocket.
    pub async fn ask(
        &self,
        circuit: &Circuit,
        request: &Value,
        timeout: Duration,
    ) -> Result<Result<Vec<u8>, Response>> {
        let answer = tokio::time::timeout(timeout, self.send(circuit, request)).await;
        // A connection can die without a word, so the next request opens another. If the lock is held,
        // that is happening already.
        if answer.is_err()
            && let Ok(mut connection) = self.connection.try_lock()
        {
            *connection = None;
        }
        answer.ok().context("operation timed out")?
    }

    async fn send(&self, circuit: &Circuit, request: &Value) -> Result<Result<Vec<u8>, Response>> {
        let mut connection = self.connection.lock().await;
        let requests = match connection.clone().filter(|requests| !requests.is_closed()) {
            Some(requests) => requests,
            None => match self.open(circuit).await? {
                Ok(requests) => connection.insert(requests).clone(),
                Err(refusal) => return Ok(Err(refusal)),
            },
        };
        drop(connection);
        let (reply, answer) = oneshot::channel();
        requests.send((request.clone(), reply)).ok().context(CLOSED)?;
        answer.await.ok().context(CLOSED)?.map(Ok).map_err(anyhow::Error::msg)
    }

    async fn open(&self, circuit: &Circuit) -> Result<Result<Requests, Response>> {
        let key = generate_key();
        let request = circuit
            .client()
            .get(self.url.clone())
            .header(CONNECTION, "Upgrade")
            .header(UPGRADE, "websocket")
            .header(SEC_WEBSOCKET_VERSION, "13")
            .header(SEC_WEBSOCKET_KEY, &key);
        let response = circuit.send(request).await?;
        let status = response.status();
        if status == StatusCode::TOO_MANY_REQUESTS || status == StatusCode::UNAUTHORIZED {
            return Ok(Err(response));
        }
        let accept = response.headers().get(SEC_WEBSOCKET_ACCEPT);
        ensure!(
            status == StatusCode::SWITCHING_PROTOCOLS
                && accept.is_some_and(|accept| *accept == derive_accept_key(key.as_bytes())),
            "it opens no WebSocket at this URL: HTTP {status}"
        );

        let stream = response.upgrade().await.map_err(reqwest::Error::without_url)?;
        let limit = Some(self.limit);
        let config = WebSocketConfig::default().max_message_size(limit).max_frame_size(limit);
        let socket = WebSocketStream::from_raw_socket(stream, Role::Client, Some(config)).await;
        let (requests, incoming) = mpsc::unbounded_channel();
        tokio::spawn(async move {
            let mut waiting = HashMap::new();
            if let Err(error) = carry(socket, incoming, &mut waiting).await {
                for reply in waiting.into_values() {
                    // The request may have timed out.
                    let _ = reply.send(Err(format!("{error:#}")));
                }
            }
        });
        Ok(Ok(requests))
    }
}

/// Numbers each request, and hands each answer to the request that is `waiting` for that number.
async fn carry(
    mut socket: WebSocketStream<Upgraded>,
    mut requests: mpsc::UnboundedReceiver<(Value, Reply)>,
    waiting: &mut HashMap<u64, Reply>,
) -> Result<()> {
    #[derive(Deserialize)]
    struct Answer {
        id: u64,
    }

    let mut last_id = 0_u64;
    loop {
        tokio::select! {
            request = requests.recv() => {
                let Some((mut request, reply)) = request else { return Ok(()) };
                last_id += 1;
                request["id"] = last_id.into();
                waiting.retain(|_, reply| !reply.is_closed());
                waiting.insert(last_id, reply);
                let sending = socket.send(Message::text(request.to_string()));
                tokio::time::timeout(WRITE_TIMEOUT, sending).await.context(CLOSED)?.context(CLOSED)?;
            }
            message = socket.next() => {
                let body = match message.context(CLOSED)?.context(CLOSED)? {
                    Message::Close(Some(frame)) => bail!("{CLOSED}: {}", frame.reason),
                    message @ (Message::Text(_) | Message::Binary(_)) => message.into_data(),
                    _ => continue,
                };
                // An error with no id could be about any request, so all of them are made again.
                let Ok(Answer { id }) = serde_json::from_slice(&body) else {
                    bail!("it sent {}", printable(&String::from_utf8_lossy(&body), 1000));
                };
                if let Some(reply) = waiting.remove(&id) {
                    // The request may have timed out.
                    let _ = reply.send(Ok(body.into()));
                }
            }
        }
    }
}
