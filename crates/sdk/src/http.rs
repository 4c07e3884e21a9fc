//! Outgoing HTTP: one way to build a client, and one bounded way to read an answer.

use std::net::IpAddr;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use reqwest::{Client, Response, Url};

/// What a message shows in place of a secret.
pub(crate) const HIDDEN: &str = "[hidden]";

/// A client that gives up after `timeout`. With `socks5` (`HOST:PORT`) everything goes through that
/// proxy, name look-ups included.
#[cfg(not(target_family = "wasm"))]
pub fn client(timeout: Duration, socks5: Option<&str>) -> Result<Client> {
    // This fails only when a provider is installed already, which serves as well.
    #[expect(
        deprecated,
        reason = "ring has no post-quantum key exchange, but needs no CMake or long C build"
    )]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let mut builder =
        Client::builder().timeout(timeout).redirect(reqwest::redirect::Policy::none());
    if let Some(address) = socks5 {
        let address = proxy_address(address);
        let proxy = reqwest::Proxy::all(format!("socks5h://{address}")).map_err(|_| {
            anyhow::anyhow!("the SOCKS5 proxy must be HOST:PORT, such as 127.0.0.1:9050")
        })?;
        builder = builder.proxy(proxy);
    }
    builder.build().context("could not start the HTTP client")
}

/// A client on the browser's `fetch`. It has no timeout of its own, so each request sets one.
///
/// # Errors
/// If `socks5` is given: a page cannot choose a proxy, and must not go without one that was asked for.
#[cfg(target_family = "wasm")]
pub fn client(_timeout: Duration, socks5: Option<&str>) -> Result<Client> {
    ensure!(socks5.is_none(), "a browser cannot use a SOCKS5 proxy; leave it out");
    Client::builder().build().context("could not start the HTTP client")
}

/// A SOCKS5 proxy's address without the scheme that may have been typed before it.
pub(crate) fn proxy_address(proxy: &str) -> &str {
    proxy.trim().trim_start_matches("socks5h://").trim_start_matches("socks5://")
}

/// Reads an `http` or `https` URL. With no scheme, `localhost` and IP addresses are `http` and every other
/// host is `https`. The error leaves the text out, since URLs often hold API keys.
pub fn parse_url(text: &str, what: &str) -> Result<Url> {
    read_url(text)
        .filter(|url| matches!(url.scheme(), "http" | "https"))
        .with_context(|| format!("{what} must be an http:// or https:// URL"))
}

/// As [`parse_url`], for a URL of any scheme.
pub(crate) fn read_url(text: &str) -> Option<Url> {
    let text = text.trim();
    // A path or a query may hold another URL.
    let is_scheme = |start: &str| start.chars().all(|c| c.is_ascii_alphanumeric());
    if text.split_once("://").is_some_and(|(start, _)| is_scheme(start)) {
        return text.parse().ok();
    }
    let plain: Url = format!("http://{text}").parse().ok()?;
    match plain.domain() {
        None | Some("localhost") => Some(plain),
        Some(_) => format!("https://{text}").parse().ok(),
    }
}

/// Whether `url` names this machine or an address on its private network, which Tor refuses to reach.
pub(crate) fn is_private(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default();
    match host.trim_matches(['[', ']']).parse() {
        Ok(IpAddr::V4(ip)) => {
            ip.is_loopback() || ip.is_private() || ip.is_link_local() || ip.is_unspecified()
        }
        Ok(IpAddr::V6(ip)) => ip.is_loopback() || ip.is_unique_local(),
        Err(_) => host == "localhost",
    }
}

/// The host and port of a URL, which are safe to show.
pub fn host(url: &Url) -> String {
    let host = url.host_str().unwrap_or_default();
    url.port().map_or_else(|| host.to_owned(), |port| format!("{host}:{port}"))
}

/// A server's words without the parts of its `url` that could be an API key, since some servers repeat
/// a key when they refuse it.
pub(crate) fn without_secrets(text: &str, url: &Url) -> String {
    const SHORTEST_KEY: usize = 8;
    let query = url.query().unwrap_or_default().split('&');
    let mut parts: Vec<String> = query
        .map(|pair| pair.split_once('=').map_or(pair, |(_, value)| value))
        .chain(url.path().split('/'))
        .chain([url.username(), url.password().unwrap_or_default()])
        .map(str::to_owned)
        .chain(url.query_pairs().map(|(_, decoded)| decoded.into_owned()))
        .filter(|part| part.len() >= SHORTEST_KEY)
        .collect();
    // The longest first, in case one part holds another.
    parts.sort_by_key(|part| std::cmp::Reverse(part.len()));
    parts.iter().fold(text.to_owned(), |text, part| text.replace(part, HIDDEN))
}

/// Reads a body of at most `limit` bytes.
#[cfg(not(target_family = "wasm"))]
pub async fn read_body(mut response: Response, limit: usize) -> Result<Vec<u8>> {
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(reqwest::Error::without_url)? {
        check_length(body.len() + chunk.len(), limit)?;
        body.extend_from_slice(&chunk);
    }
    Ok(body)
}

/// Reads a body of at most `limit` bytes. One that does not state its length is refused only once the
/// browser has read it all.
#[cfg(target_family = "wasm")]
pub async fn read_body(response: Response, limit: usize) -> Result<Vec<u8>> {
    check_length(response.content_length().unwrap_or(0).try_into().unwrap_or(usize::MAX), limit)?;
    let body = response.bytes().await.map_err(reqwest::Error::without_url)?;
    check_length(body.len(), limit).map(|()| body.into())
}

fn check_length(length: usize, limit: usize) -> Result<()> {
    ensure!(length <= limit, "the answer is over the limit of {limit} bytes");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_localhost_and_ip_addresses_are_taken_for_plain_http() {
        for (typed, read) in [
            ("localhost:8545", "http://localhost:8545/"),
            (" LOCALHOST ", "http://localhost/"),
            ("10.0.0.7:8547/key", "http://10.0.0.7:8547/key"),
            ("[::1]:8545", "http://[::1]:8545/"),
            ("node.example/v2/key", "https://node.example/v2/key"),
            ("node.example:80", "https://node.example:80/"),
            ("localhost.example", "https://localhost.example/"),
            ("127.0.0.1.example", "https://127.0.0.1.example/"),
            ("localhost:key@node.example", "https://localhost:key@node.example/"),
            ("node.example/?to=http://a", "https://node.example/?to=http://a"),
            ("http://node.example", "http://node.example/"),
        ] {
            assert_eq!(parse_url(typed, "it").unwrap().as_str(), read);
        }
        for typed in ["", "ftp://node.example", "://", "a b"] {
            assert!(parse_url(typed, "it").is_err(), "{typed}");
        }
    }
}
