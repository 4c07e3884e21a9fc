//! What an inspection found.

use alloy::primitives::{Address, B256, U256};
use serde::Serialize;

use super::creation::Creation;
use crate::error::Error;

/// What no inspection shows, in words for whoever is about to deposit.
pub const UNCHECKED: [&str; 4] = [
    "that the tokens are the ones you mean: anyone can name a token USDC, so compare their addresses with their issuers'",
    "that nobody kept the secret behind the proving key, with which every note's escrow can be taken",
    "that the RPC told the truth: ask a second one",
    "that the known code is free of bugs",
];

/// How an exchange compares with the builds that this release knows.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Verdict {
    /// What was looked at. Nothing that an unknown piece points to is followed.
    pub pieces: Vec<Piece>,
    /// The transaction that created the exchange. It is looked for only if all the code is known.
    pub creation: Option<Creation>,
    /// The verifying key, if the chain holds the one that the deployment names.
    pub key: Option<[U256; 22]>,
    /// The SHA-256 of a Stylus program's WASM, without its project hash.
    pub wasm_sha256: Option<B256>,
}

/// One contract that the exchange is made of, or its creation.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Piece {
    /// A Solidity contract's name, or what the piece is.
    pub name: String,
    /// Where it is.
    pub address: Address,
    /// What is wrong with it, if anything.
    pub fault: Option<String>,
}

impl Verdict {
    /// Whether the exchange is a known build, created by its own constructor. [`UNCHECKED`] still applies.
    pub fn is_known(&self) -> bool {
        self.creation.is_some() && self.is_faultless()
    }

    /// Fails with [`Error::UnknownCode`] unless it [is known](Self::is_known).
    pub fn require_known(&self) -> anyhow::Result<()> {
        if self.is_known() {
            return Ok(());
        }
        let faults = self.pieces.iter().filter_map(|Piece { name, address, fault }| {
            Some(format!("{name} at {address}: {}", fault.as_ref()?))
        });
        Err(Error::UnknownCode { cause: faults.collect::<Vec<_>>().join("; ") }.into())
    }

    /// Where the piece called `name` is.
    pub fn address_of(&self, name: &str) -> Option<Address> {
        self.pieces.iter().find(|piece| piece.name == name).map(|piece| piece.address)
    }

    pub(super) fn is_faultless(&self) -> bool {
        self.pieces.iter().all(|piece| piece.fault.is_none())
    }

    /// Records how the check of one piece ended, and passes on what it found.
    pub(super) fn record<T>(
        &mut self,
        name: &str,
        address: Address,
        outcome: Result<T, String>,
    ) -> Option<T> {
        let fault = outcome.as_ref().err().cloned();
        self.pieces.push(Piece { name: name.to_owned(), address, fault });
        outcome.ok()
    }
}

/// Fails with `fault` unless `holds`.
pub(super) fn require(holds: bool, fault: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(fault.to_owned()) }
}
