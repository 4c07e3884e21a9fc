//! JSON-RPC over `ws://` and `wss://`.

#[cfg(target_family = "wasm")]
mod browser;
#[cfg(not(target_family = "wasm"))]
mod native;

#[cfg(target_family = "wasm")]
pub use browser::WebSocket;
#[cfg(not(target_family = "wasm"))]
pub use native::WebSocket;
