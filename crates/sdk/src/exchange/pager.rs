//! Asking for logs in pages that the provider serves.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use alloy::primitives::{Address, B256};
use alloy::rpc::types::Log;
use serde::{Deserialize, Serialize};

use crate::chain::{Chain, ChainError, LogsError};
use crate::format::{self, Versioned};
use crate::http;
use crate::storage::Storage;

const CAPS_KEY: &str = "log-ranges.json";
/// The first range of blocks asked for: a common cap among providers.
const FIRST_SPAN: u64 = 10_000;
/// A page with fewer logs than this is followed by a longer one.
const SMALL_PAGE: usize = 2_500;
/// The pages before a longer range is tried again, after a refusal that did not say what the cap is.
const PAGES_AFTER_REFUSAL: u32 = 16;
/// The same once the cap is known. It is still tried now and then, since plans change.
const PAGES_AT_CAP: u32 = 256;
/// Failures in a row at which a page is given up. By then it has shrunk to a single block.
const MAX_FAILURES: u32 = 16;

/// The longest range of logs that each provider served, by its host.
#[derive(Default, Serialize, Deserialize)]
struct Caps {
    max_blocks: BTreeMap<String, u64>,
}

impl Versioned for Caps {
    const KIND: &'static str = "list of providers' limits";
    const VERSION: u32 = 1;
    const CURE: &'static str = "delete it";
}

/// How many blocks to ask one provider for.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Span {
    blocks: u64,
    /// The length of the last full page that was served.
    served: u64,
    /// Whether the provider has ever refused a range for its length.
    capped: bool,
    pages_until_growth: u32,
}

/// Fetches one contract's logs, and learns each provider's limit on the way.
pub(super) struct Pager {
    chain: Chain,
    address: Address,
    storage: Option<Arc<dyn Storage>>,
    /// By host.
    spans: Arc<Mutex<HashMap<String, Span>>>,
}

impl Pager {
    pub fn new(chain: Chain, address: Address, storage: Option<Arc<dyn Storage>>) -> Self {
        // A list that cannot be read only costs a refusal or two.
        let caps = storage.as_ref().and_then(|it| format::read::<Caps>(&**it, CAPS_KEY).ok()?);
        let caps = caps.unwrap_or_default().max_blocks.into_iter();
        let spans = Mutex::new(caps.map(|(host, cap)| (host, Span::at_cap(cap))).collect());
        Self { chain, address, storage, spans: Arc::new(spans) }
    }

    /// The same pager on another connection to the same nodes. The two share what they learn.
    pub fn through(&self, chain: Chain) -> Self {
        let (storage, spans) = (self.storage.clone(), self.spans.clone());
        Self { chain, address: self.address, storage, spans }
    }

    /// How many blocks the next page may have.
    pub fn span(&self) -> u64 {
        self.with_span(|span| span.blocks)
    }

    /// Whether the provider is known to refuse longer pages.
    pub fn is_capped(&self) -> bool {
        self.with_span(|span| span.capped)
    }

    /// The logs with one of `signatures` in the blocks `from..=last`, in the chain's order.
    pub async fn all(
        &self,
        signatures: &[B256],
        mut from: u64,
        last: u64,
    ) -> Result<Vec<Log>, ChainError> {
        let mut logs = Vec::new();
        while from <= last {
            let (to, page) = self.page(signatures, from, last).await?;
            logs.extend(page);
            let Some(next) = to.checked_add(1) else { break };
            from = next;
        }
        Ok(logs)
    }

    /// The first page of [`all`](Self::all), and the block at which it ends.
    pub async fn page(
        &self,
        signatures: &[B256],
        from: u64,
        last: u64,
    ) -> Result<(u64, Vec<Log>), ChainError> {
        let mut failures = 0;
        loop {
            let to = last.min(from.saturating_add(self.span() - 1));
            let asked = to - from + 1;
            let error = match self.chain.logs_page(self.address, signatures, from, to).await {
                Ok(mut logs) => {
                    if let Some(cap) = self.with_span(|span| span.serve(asked, logs.len())) {
                        self.remember(cap);
                    }
                    logs.retain(|log| {
                        !log.removed
                            && log.block_number.is_none_or(|block| (from..=to).contains(&block))
                            && log.topic0().is_none_or(|topic| signatures.contains(topic))
                    });
                    logs.sort_by_key(|log| (log.block_number, log.log_index));
                    return Ok((to, logs));
                }
                Err(error) => error,
            };
            failures += 1;
            // The transport has already waited long for a rate limit, and a shorter range would not help.
            if failures == MAX_FAILURES || matches!(error, LogsError::RateLimit { .. }) {
                return Err(error.into());
            }
            match error {
                LogsError::RangeLimit { cap, suggested, .. } if asked > 1 => {
                    self.with_span(|span| span.refuse(asked, cap, suggested));
                    continue;
                }
                // One failure may be chance. Two may be a page that is too much for the node.
                _ if failures > 1 => self.with_span(|span| span.shrink(asked)),
                _ => {}
            }
            self.chain.clock().sleep(Duration::from_millis(25) * failures).await;
        }
    }

    fn with_span<T>(&self, act: impl FnOnce(&mut Span) -> T) -> T {
        let mut spans = self.spans.lock().unwrap_or_else(PoisonError::into_inner);
        act(spans.entry(http::host(self.chain.url())).or_insert(Span::FIRST))
    }

    fn remember(&self, cap: u64) {
        let Some(storage) = &self.storage else { return };
        // The ledger's cache is in the same store, and reports one that cannot be written.
        let _ = format::update(&**storage, CAPS_KEY, |caps: &mut Caps| {
            caps.max_blocks.insert(http::host(self.chain.url()), cap);
            Ok(())
        });
    }
}

impl Span {
    const FIRST: Self =
        Self { blocks: FIRST_SPAN, served: 0, capped: false, pages_until_growth: 0 };

    fn at_cap(cap: u64) -> Self {
        Self { blocks: cap.max(1), served: cap, capped: true, pages_until_growth: PAGES_AT_CAP }
    }

    /// Records a page that was served, and returns its length if that is a new cap to remember.
    fn serve(&mut self, asked: u64, logs: usize) -> Option<u64> {
        if asked < self.blocks {
            return None;
        }
        let is_new = std::mem::replace(&mut self.served, asked) != asked;
        // A page that is full of logs may have been refused for those, and not for its length.
        let is_cap = self.capped && is_new && logs < SMALL_PAGE;
        self.pages_until_growth = self.pages_until_growth.saturating_sub(1);
        if self.pages_until_growth == 0 && logs < SMALL_PAGE {
            self.blocks = asked.saturating_mul(2);
        }
        is_cap.then_some(asked)
    }

    /// Records that `asked` blocks, more than one, were refused as too many.
    fn refuse(&mut self, asked: u64, cap: Option<u64>, suggested: Option<u64>) {
        let shorter = |blocks: &u64| (1..asked).contains(blocks);
        (self.blocks, self.pages_until_growth) = match (cap, suggested.filter(shorter)) {
            (Some(cap), _) if shorter(&cap) => (cap, PAGES_AT_CAP),
            (_, Some(suggested)) => (suggested, PAGES_AFTER_REFUSAL),
            // Some providers count a range without one of its ends.
            (Some(cap), _) if cap == asked => (cap - 1, PAGES_AT_CAP),
            _ if shorter(&self.served) => (self.served, PAGES_AT_CAP),
            _ => ((asked / 4).max(1), PAGES_AFTER_REFUSAL),
        };
        self.capped |= cap.is_some() || suggested.is_none();
        // The next page that is served is then remembered, even if it is as long as the last.
        self.served = 0;
    }

    fn shrink(&mut self, asked: u64) {
        (self.blocks, self.pages_until_growth) = ((asked / 4).max(1), 2);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::storage::MemoryStorage;

    #[test]
    fn any_cap_is_found_to_within_half_and_costs_few_refusals() {
        for (cap, stated) in
            (1..40).chain([999, 10_000, 77_777]).flat_map(|c| [(c, true), (c, false)])
        {
            let (mut span, mut refusals, mut remembered) = (Span::FIRST, 0, None);
            for _ in 0..2_000 {
                if span.blocks > cap {
                    refusals += 1;
                    span.refuse(span.blocks, stated.then_some(cap), None);
                } else {
                    remembered = span.serve(span.blocks, 0).or(remembered);
                }
            }
            assert!(refusals < 20, "{refusals} refusals at {cap}");
            let least = if stated { cap } else { cap / 2 + 1 };
            assert!((least..=cap).contains(&span.served), "{span:?} at {cap}");
            assert_eq!(remembered, Some(span.served), "at {cap}");
        }
    }

    #[test]
    fn the_first_list_of_caps_opens() {
        let storage = MemoryStorage::default();
        let file = include_bytes!("../../../../client/tests/formats/v2/log-ranges.json");
        storage.write(CAPS_KEY, file).unwrap();
        let caps: Caps = format::read(&storage, CAPS_KEY).unwrap().unwrap();
        assert_eq!(caps.max_blocks["rpc.example"], 10);
    }
}
