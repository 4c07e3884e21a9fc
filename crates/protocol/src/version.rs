//! The versions of the protocol. An exchange cannot be upgraded, so the client serves each of them.

use std::fmt;

use fairtradex_auction::Rule;

/// A version of the contracts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Version {
    /// Only an order's owner can reveal it, and two maker accounts can move the price.
    V1,
    /// Every market trades when markets cross, and anyone can submit signed reveals.
    V2,
}

impl Version {
    /// The version that new exchanges are deployed as.
    pub const LATEST: Self = Self::V2;

    /// The version with this number, if this program knows it.
    pub fn from_number(number: u32) -> Option<Self> {
        [Self::V1, Self::V2].into_iter().find(|version| version.number() == number)
    }

    /// Its number, as the contract and the deployment file state it.
    pub const fn number(self) -> u32 {
        match self {
            Self::V1 => 1,
            Self::V2 => 2,
        }
    }

    /// The rule by which its rounds clear.
    pub fn rule(self) -> Rule {
        match self {
            Self::V1 => Rule::V1,
            Self::V2 => Rule::V2,
        }
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.number().fmt(f)
    }
}
