//! What came of a transaction, and assertions about it.

use alloy::primitives::{Address, B256, Bytes, IntoLogData, Log, LogData};
use alloy::sol_types::{SolError, SolEventInterface, SolInterface};
use fairtradex::abi::{Event, Revert};
use serde::Deserialize;

use crate::contracts::EXCHANGE;

/// The part of a receipt that tests use.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Receipt {
    pub transaction_hash: B256,
    #[serde(rename = "status", with = "alloy::serde::quantity")]
    pub succeeded: bool,
    #[serde(with = "alloy::serde::quantity")]
    pub gas_used: u64,
    pub contract_address: Option<Address>,
    logs: Vec<ReceiptLog>,
}

#[derive(Deserialize)]
struct ReceiptLog {
    address: Address,
    topics: Vec<B256>,
    data: Bytes,
}

/// A mined transaction.
#[derive(Clone, Debug)]
#[must_use = "say what should have happened: `succeeds`, `emits` or `reverts`"]
pub struct Outcome {
    /// The revert data, if it failed. Running out of gas leaves none.
    pub revert: Option<Bytes>,
    /// Every contract's logs.
    pub logs: Vec<Log>,
    /// The receipt's gas.
    pub gas_used: u64,
    /// The contract that it created.
    pub created: Option<Address>,
}

impl Outcome {
    pub(crate) fn new(receipt: Receipt, revert: Option<Bytes>) -> Self {
        let log = |log: ReceiptLog| Log::new_unchecked(log.address, log.topics, log.data);
        let logs = receipt.logs.into_iter().map(log).collect();
        Self { revert, logs, gas_used: receipt.gas_used, created: receipt.contract_address }
    }

    /// Asserts success, and returns the events of the fixture's exchange.
    #[track_caller]
    pub fn succeeds(&self) -> Vec<Event> {
        assert!(self.revert.is_none(), "expected success, and got {}", self.verdict());
        self.exchange_logs().map(decode).collect()
    }

    /// Asserts success with exactly these events of the exchange, in this order.
    #[track_caller]
    pub fn emits(&self, expected: &[&dyn IntoLogData]) {
        let expected: Vec<_> = expected.iter().map(|event| decode(&event.to_log_data())).collect();
        assert_eq!(self.succeeds(), expected);
    }

    /// Asserts success with this among the events of the exchange.
    #[track_caller]
    pub fn includes(&self, expected: impl IntoLogData) {
        let (events, expected) = (self.succeeds(), decode(&expected.to_log_data()));
        assert!(events.contains(&expected), "{expected:?} is not among {events:#?}");
    }

    /// Asserts a revert with exactly this error and its arguments.
    #[track_caller]
    pub fn reverts(&self, expected: impl SolError) {
        self.reverts_with(&expected.abi_encode());
    }

    /// Asserts a revert with exactly this data.
    #[track_caller]
    pub fn reverts_with(&self, expected: &[u8]) {
        let matches = self.revert.as_ref().is_some_and(|data| data == expected);
        assert!(matches, "expected {}, and got {}", describe(expected), self.verdict());
    }

    /// The error of the interface that it failed with, if it did.
    pub fn error(&self) -> Option<Revert> {
        Revert::abi_decode(self.revert.as_ref()?).ok()
    }

    /// "success", or the error.
    pub fn verdict(&self) -> String {
        self.revert.as_ref().map_or("success".to_owned(), |data| describe(data))
    }

    fn exchange_logs(&self) -> impl Iterator<Item = &LogData> {
        self.logs.iter().filter(|log| log.address == EXCHANGE).map(|log| &log.data)
    }
}

/// The name that the interface gives an event.
pub fn event_name(event: &Event) -> &'static str {
    Event::name_by_selector(event.to_log_data().topics()[0].0).expect("it is of the interface")
}

fn decode(log: &LogData) -> Event {
    let event = Event::decode_raw_log(log.topics(), &log.data).expect("an event of the interface");
    assert_eq!(event.to_log_data(), *log, "the event is not encoded canonically");
    event
}

fn describe(data: &[u8]) -> String {
    match Revert::abi_decode(data) {
        Ok(revert) => format!("{revert:?}"),
        Err(_) => format!("a revert with data {}", Bytes::copy_from_slice(data)),
    }
}
