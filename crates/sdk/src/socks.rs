//! Keeping requests apart on a SOCKS5 proxy. Tor never lets connections with different SOCKS credentials
//! share a circuit, so each group of requests makes up credentials of its own.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use alloy::hex;
use alloy::primitives::{B256, keccak256};
use anyhow::Result;
use reqwest::{Client, Request, RequestBuilder, Response};

use crate::http;

/// An HTTP client whose requests share a Tor circuit with no other's. Without a proxy it is a plain client.
#[derive(Clone)]
pub(crate) struct Circuit {
    client: Client,
    /// For a proxy that takes no credentials, such as `ssh -D`. Such a proxy has no circuits either.
    without_credentials: Option<Client>,
    credentials_refused: Arc<AtomicBool>,
}

impl Circuit {
    /// Clients of one process that have the same `name` share a circuit. The proxy does not learn the name.
    /// If `socks5` has a login in it (`USER:PASSWORD@HOST:PORT`), that is sent instead.
    pub fn new(timeout: Duration, socks5: Option<&str>, name: B256) -> Result<Self> {
        static SALT: LazyLock<B256> = LazyLock::new(B256::random);

        let (mut client, mut without_credentials) = (http::client(timeout, socks5)?, None);
        if let Some(proxy) = socks5.filter(|proxy| !proxy.contains('@')) {
            let secret = keccak256([*SALT, name].concat());
            let (user, password) = (hex::encode(&secret[..16]), hex::encode(&secret[16..]));
            let proxy = format!("{user}:{password}@{}", http::proxy_address(proxy));
            without_credentials = Some(client);
            client = http::client(timeout, Some(&proxy))?;
        }
        Ok(Self { client, without_credentials, credentials_refused: Arc::default() })
    }

    /// For building requests, which [`send`](Self::send) then sends.
    pub fn client(&self) -> &Client {
        &self.client
    }

    /// Sends `request`. An error leaves its URL out.
    pub async fn send(&self, request: RequestBuilder) -> Result<Response> {
        let request = request.build().map_err(reqwest::Error::without_url)?;
        let Some(plain) = &self.without_credentials else {
            return execute(&self.client, request).await;
        };
        if !self.credentials_refused.load(Ordering::Relaxed)
            && let Some(copy) = request.try_clone()
        {
            match execute(&self.client, copy).await {
                Err(error) if takes_no_credentials(&error) => {
                    self.credentials_refused.store(true, Ordering::Relaxed);
                }
                answer => return answer,
            }
        }
        execute(plain, request).await
    }
}

async fn execute(client: &Client, request: Request) -> Result<Response> {
    Ok(client.execute(request).await.map_err(reqwest::Error::without_url)?)
}

/// Whether the proxy turned down the method of a user name and password. hyper has no public type for that.
fn takes_no_credentials(error: &anyhow::Error) -> bool {
    let cause = error.root_cause().to_string();
    cause.starts_with("SOCKS") && cause.contains("authentication")
}
