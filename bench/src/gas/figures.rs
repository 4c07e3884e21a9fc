//! What is measured, in the form in which it is saved.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use fairtradex::deployment::Edition;
use serde::{Deserialize, Serialize};

use crate::solo;

pub const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct Figures {
    pub version: u32,
    #[serde(default)]
    pub tokens: Tokens,
    pub rounds: Vec<Round>,
    pub uniswap_v3_swap: Cost,
    pub semaphore_insertion: Cost,
    pub growth: Vec<Growth>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Target {
    StylusCached,
    StylusUncached,
    Solidity,
}

/// The pair that is traded.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Tokens {
    /// OpenZeppelin's ERC-20
    #[default]
    Plain,
    /// The code of Circle's USDC and Arbitrum's WETH, behind their proxies
    Real,
}

/// What every client of a round does with its note.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// Registers it with a prepayment, and takes the escrow back at the reveal: `demo`.
    OneOff,
    /// Registers it with a prepayment, and renews at the reveal: `demo --rounds 1`.
    Renewing,
    /// Has it from the round before, and renews again: `demo --rounds 2`.
    Returning,
}

/// A part of a participant's cost, or its total.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Step {
    Register,
    Commit,
    Envelope,
    Reveal,
    Settle,
    ClientTotal,
    MakerCommit,
    MakerEnvelope,
    MakerReveal,
    MakerSettle,
    MakerTotal,
}

#[derive(Serialize, Deserialize)]
pub struct Round {
    pub target: Target,
    pub clients: u16,
    pub kind: Kind,
    /// For each client, or each maker.
    pub gas: BTreeMap<Step, u64>,
    /// Of calldata, likewise.
    pub bytes: BTreeMap<Step, u64>,
    /// The most gas, and the most calldata, of any one transaction.
    pub largest: Cost,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Cost {
    pub gas: u64,
    pub bytes: u64,
}

/// A lone client's gas, for one size of order and of tree.
#[derive(Serialize, Deserialize)]
pub struct Growth {
    pub target: Target,
    pub order_usdc: u64,
    pub notes: u64,
    pub gas: solo::Gas,
}

impl Figures {
    pub fn read(path: &Path) -> Result<Self> {
        let read = || -> Result<Self> {
            let json: serde_json::Value = serde_json::from_slice(&std::fs::read(path)?)?;
            ensure!(json["version"] == VERSION, "its version is not {VERSION}");
            Ok(serde_json::from_value(json)?)
        };
        read().with_context(|| {
            format!("could not read {}; `--json` and `--update` write such files", path.display())
        })
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        std::fs::write(path, serde_json::to_string_pretty(self)? + "\n")
            .with_context(|| format!("could not write {}", path.display()))
    }

    pub fn round(&self, target: Target, clients: u16, kind: Kind) -> Option<&Round> {
        self.rounds.iter().find(|it| (it.target, it.clients, it.kind) == (target, clients, kind))
    }
}

impl Round {
    pub fn gas(&self, step: Step) -> u64 {
        self.gas.get(&step).copied().unwrap_or(0)
    }
}

impl Target {
    pub const ALL: [Self; 3] = [Self::StylusCached, Self::StylusUncached, Self::Solidity];

    pub fn edition(self) -> Edition {
        if self == Self::Solidity { Edition::Solidity } else { Edition::Stylus }
    }
}

impl Step {
    pub const ALL: [Self; 11] = [
        Self::Register,
        Self::Commit,
        Self::Envelope,
        Self::Reveal,
        Self::Settle,
        Self::ClientTotal,
        Self::MakerCommit,
        Self::MakerEnvelope,
        Self::MakerReveal,
        Self::MakerSettle,
        Self::MakerTotal,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Register => "register",
            Self::Commit => "commit",
            Self::Envelope => "envelope",
            Self::Reveal => "reveal",
            Self::Settle => "settle",
            Self::ClientTotal => "client total",
            Self::MakerCommit => "maker commit",
            Self::MakerEnvelope => "maker envelope",
            Self::MakerReveal => "maker reveal",
            Self::MakerSettle => "maker settle",
            Self::MakerTotal => "maker total",
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::StylusCached => "Stylus cached",
            Self::StylusUncached => "Stylus uncached",
            Self::Solidity => "Solidity",
        })
    }
}

impl fmt::Display for Tokens {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Plain => "plain ERC-20s",
            Self::Real => "the code of USDC and WETH",
        })
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::OneOff => "one-off",
            Self::Renewing => "renewing",
            Self::Returning => "returning",
        })
    }
}

impl fmt::Display for Round {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}, {} {}", self.target, self.clients, self.kind)
    }
}
