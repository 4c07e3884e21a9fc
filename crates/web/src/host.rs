//! What the worker's JavaScript provides: a line to the page, a store, and the user's wallet.

use anyhow::{Result, anyhow};
use async_trait::async_trait;
use fairtradex_sdk::storage::{Change, Storage};
use serde::Serialize;
use serde_json::json;
use wasm_bindgen::prelude::*;

#[wasm_bindgen]
extern "C" {
    #[derive(Clone)]
    pub type Host;

    #[wasm_bindgen(method, js_name = emit)]
    fn emit_json(this: &Host, event: &str);

    #[wasm_bindgen(method, js_name = read)]
    fn read_value(this: &Host, key: &str) -> Option<Vec<u8>>;

    #[wasm_bindgen(method, js_name = write)]
    fn write_value(this: &Host, key: &str, value: &[u8]);

    #[wasm_bindgen(method, js_name = keys)]
    fn all_keys(this: &Host) -> Vec<String>;

    #[wasm_bindgen(method, catch, js_name = flush)]
    async fn save(this: &Host) -> Result<(), JsValue>;

    /// Resolves with a `WalletAnswer`, as JSON.
    #[wasm_bindgen(method, catch, js_name = askWallet)]
    pub async fn ask_wallet(this: &Host, request: &str) -> Result<JsValue, JsValue>;
}

impl Host {
    /// Tells the page the newest `value` of a `topic`.
    pub fn emit(&self, topic: &str, value: impl Serialize) {
        self.emit_json(&json!({ "topic": topic, "value": value }).to_string());
    }
}

/// What a JavaScript exception says.
pub fn message_of(thrown: &JsValue) -> String {
    let message = thrown.dyn_ref::<js_sys::Error>().map(|error| error.message().into());
    message.or_else(|| thrown.as_string()).unwrap_or_else(|| "no reason was given".to_owned())
}

/// Only one tab runs a worker at a time, so nothing can come between a read and a write.
#[async_trait(?Send)]
impl Storage for Host {
    fn read(&self, key: &str, _max_bytes: u64) -> Result<Option<Vec<u8>>> {
        Ok(self.read_value(key))
    }

    fn write(&self, key: &str, value: &[u8]) -> Result<()> {
        self.write_value(key, value);
        Ok(())
    }

    fn update(&self, key: &str, change: Change<'_>) -> Result<()> {
        self.write(key, &change(self.read_value(key).as_deref())?)
    }

    fn keys(&self, folder: &str) -> Result<Vec<String>> {
        let prefix = format!("{folder}/");
        Ok(self.all_keys().into_iter().filter(|key| key.starts_with(&prefix)).collect())
    }

    async fn flush(&self) -> Result<()> {
        self.save().await.map_err(|thrown| {
            let cause = message_of(&thrown);
            anyhow!(
                "the browser could not save ({cause}); free some space, or let this site store data"
            )
        })
    }
}
