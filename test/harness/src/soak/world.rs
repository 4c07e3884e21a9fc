//! How the tokens and the players' contracts behave at the moment, and what has really been signed.

use std::collections::{BTreeSet, HashSet};

use alloy::primitives::{Address, B256, Bytes};

use crate::signing::sign;

/// An `AwkwardRecipient`, which sometimes refuses its fees. Every proof names it.
pub const RELAYER: Address = Address::repeat_byte(0x4f);
/// An `AwkwardSigner` that trades, and sometimes accepts any signature.
pub const WALLET: Address = Address::repeat_byte(0x3a);

/// What stands between an account and a token.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Obstacle {
    /// The token moves nothing from or to the account.
    Blocked,
    /// The account has taken back its approval.
    Revoked,
}

pub struct World {
    /// Each with its token and its account.
    pub obstacles: BTreeSet<(Obstacle, Address, Address)>,
    pub relayer_takes_fees: bool,
    pub wallet_accepts: bool,
    signatures: HashSet<(Address, B256, Bytes)>,
}

impl World {
    pub fn new() -> Self {
        Self {
            obstacles: BTreeSet::new(),
            relayer_takes_fees: true,
            wallet_accepts: true,
            signatures: HashSet::new(),
        }
    }

    /// [`WALLET`] has no key, and takes no notice of the bytes.
    pub fn sign(&mut self, signer: Address, digest: B256) -> Bytes {
        let signature = if signer == WALLET {
            [digest.0.as_slice(), &digest.0, &[27]].concat().into()
        } else {
            sign(signer, digest)
        };
        self.signatures.insert((signer, digest, signature.clone()));
        signature
    }

    pub fn has_signed(&self, signer: Address, digest: B256, signature: &Bytes) -> bool {
        if signer == WALLET {
            return self.wallet_accepts;
        }
        self.signatures.contains(&(signer, digest, signature.clone()))
    }

    pub fn has_obstacle(&self, account: Address) -> bool {
        self.obstacles.iter().any(|&(_, _, hindered)| hindered == account)
    }

    pub fn can_pay(&self, token: Address, account: Address) -> bool {
        !self.obstacles.contains(&(Obstacle::Blocked, token, account))
    }

    pub fn can_pull(&self, token: Address, account: Address, amount: u128) -> bool {
        let is_approved = !self.obstacles.contains(&(Obstacle::Revoked, token, account));
        amount == 0 || (is_approved && self.can_pay(token, account))
    }
}
