//! The browser's clock, in a page or in a worker.

use std::time::Duration;

use async_trait::async_trait;
use js_sys::{Date, Function, Promise};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;

use super::interface::Clock;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_namespace = performance, js_name = now)]
    fn performance_now() -> f64;

    #[wasm_bindgen(js_name = setTimeout)]
    fn set_timeout(callback: &Function, milliseconds: i32) -> JsValue;
}

/// JavaScript's `Date.now`, `performance.now` and `setTimeout`.
#[derive(Clone, Copy, Debug, Default)]
pub struct SystemClock;

#[async_trait(?Send)]
impl Clock for SystemClock {
    fn unix_time(&self) -> u64 {
        Date::now() as u64 / 1000
    }

    fn now(&self) -> Duration {
        Duration::from_millis(performance_now() as u64)
    }

    async fn sleep(&self, duration: Duration) {
        let milliseconds = i32::try_from(duration.as_millis()).unwrap_or(i32::MAX);
        let timer = Promise::new(&mut |resolve, _| drop(set_timeout(&resolve, milliseconds)));
        // Nothing rejects this promise.
        let _ = JsFuture::from(timer).await;
    }
}
