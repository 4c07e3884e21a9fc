//! The steps of trading without sending a transaction: prepaying, envelopes and signed reveals.

use alloy::primitives::{Address, Bytes, U256};
use fairtradex::abi::{IFairTraDEX as abi, SignedMarket, SignedOrder};
use fairtradex::encoding::ENVELOPE_BYTES;

use super::Bed;
use crate::Outcome;
use crate::cast::{KEEPER, SUBMITTER};

/// As many bytes as `count` envelopes have. The contract does not read them.
pub fn envelopes(count: usize) -> Bytes {
    (0..count * ENVELOPE_BYTES).map(|at| (at % 251 + 1) as u8).collect()
}

impl Bed {
    /// Funds [`KEEPER`], who adds `wei` to the prepaid balance of `owner`.
    pub async fn prepay(&self, owner: Address, wei: u128) -> Outcome {
        self.fund(KEEPER).await;
        self.send_value(KEEPER, abi::prepayCall { owner }, U256::from(wei)).await
    }

    /// The prepaid balance of `owner`.
    pub async fn prepaid(&self, owner: Address) -> U256 {
        self.read(abi::prepaidOfCall { owner }).await
    }

    /// Posts `count` [`envelopes`] to the present round.
    pub async fn post_envelopes(&self, poster: Address, count: usize) -> Outcome {
        let round = self.state().await.round;
        self.send(poster, abi::postEnvelopesCall { round, envelopes: envelopes(count) }).await
    }

    /// Submits signed orders to the present round, as [`SUBMITTER`].
    pub async fn submit_orders(&self, reveals: &[SignedOrder]) -> Outcome {
        let round = self.state().await.round;
        self.send(SUBMITTER, abi::revealOrdersCall { round, reveals: reveals.to_vec() }).await
    }

    /// Submits signed markets to the present round, as [`SUBMITTER`].
    pub async fn submit_markets(&self, reveals: &[SignedMarket]) -> Outcome {
        let round = self.state().await.round;
        self.send(SUBMITTER, abi::revealMarketsCall { round, reveals: reveals.to_vec() }).await
    }
}
