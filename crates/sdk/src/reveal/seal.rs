//! Whether a commit may have an envelope, and which beacon opens it.

use fairtradex_protocol::abi::{Phase, SignedMarket, SignedOrder};
use fairtradex_protocol::envelope::{Envelope, EnvelopeError, SignedReveal};
use fairtradex_timelock::Network;

use super::check::{Unrevealed, has_plain_signature};
use crate::exchange::{Exchange, View};
use crate::version::Version;

/// No envelope opens sooner than this after the commit deadline.
const SECONDS_AFTER_DEADLINE: u64 = 15;
/// Keepers get a quarter of the reveal window between a beacon and the last call, and at least this.
const SECONDS_FOR_KEEPERS: u64 = 15;
/// drand keeps true time. A chain that is behind it would still take commits when an envelope opens.
const MAX_CLOCK_SKEW_SECONDS: u64 = 5;

/// What an envelope's owner does next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presence {
    /// It goes offline, so the envelope opens as soon as is safe.
    Leaves,
    /// It reveals as usual, so the envelope is a safety net that opens in the middle of the reveal window.
    Stays,
}

/// Why a commit gets no envelope. Its owner then has to stay until it has revealed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message shows what its fields are")]
pub enum NoEnvelope {
    /// Only version 2 logs envelopes.
    #[error("this exchange is of version 1, which takes no envelopes")]
    Version1,
    /// See [`Exchange::use_beacon`].
    #[error("the deployment file names no beacon to encrypt an envelope to")]
    NoBeacon,
    /// Keepers would have too little time between the beacon and the last call.
    #[error("the reveal window of {seconds} s is too short for a keeper to open an envelope in")]
    ShortWindow { seconds: u32 },
    /// A newer block can end this, if the newest was old when it was first seen.
    #[error(
        "the chain's newest block is {seconds} s {} this machine's clock, so an envelope could open too early or too late; check the clock",
        if *chain_is_behind { "behind" } else { "ahead of" }
    )]
    ClockSkew { seconds: u64, chain_is_behind: bool },
    /// The envelope would be open from the start.
    #[error("the time at which an envelope would open has passed")]
    TooLate,
    /// An envelope for a commit that never lands would show an order that is then tried again.
    #[error("the chain shows no unrevealed commit that the envelope would be for")]
    NotCommitted,
    /// A contract's signature does not fit, and keepers could not check it by themselves.
    #[error("the account is a contract, and an envelope holds only a key's plain signature")]
    ContractAccount,
    /// A value is larger than its field.
    #[error(transparent)]
    DoesNotFit(EnvelopeError),
}

impl NoEnvelope {
    /// A fixed word for programs.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Version1 => "needs_version_2",
            Self::NoBeacon => "no_beacon",
            Self::ShortWindow { .. } => "short_reveal_window",
            Self::ClockSkew { .. } => "clock_skew",
            Self::TooLate | Self::NotCommitted => "untimely_envelope",
            Self::ContractAccount | Self::DoesNotFit(_) => "reveal_does_not_fit",
        }
    }
}

impl Presence {
    /// The beacon round for a commit deadline at `commit_end`. All who make the same choice share it.
    pub fn beacon_round(self, network: &Network, commit_end: u64, reveal_window: u32) -> u64 {
        let delay = match self {
            Self::Leaves => SECONDS_AFTER_DEADLINE,
            Self::Stays => SECONDS_AFTER_DEADLINE.max((reveal_window / 2).into()),
        };
        network.first_round_from(commit_end.saturating_add(delay))
    }

    /// Whether that round is well before the last call.
    pub fn leaves_time(self, network: &Network, commit_end: u64, reveal_window: u32) -> bool {
        let opens = network.time_of(self.beacon_round(network, commit_end, reveal_window));
        let margin = SECONDS_FOR_KEEPERS.max((reveal_window / 4).into());
        opens.saturating_add(margin) <= commit_end.saturating_add(reveal_window.into())
    }
}

/// The beacon round for an envelope in `view`'s round. The newest block of `view` should be one that
/// this program saw arrive, such as its commit's, since its time is compared with the clock.
pub fn beacon_round(
    exchange: &Exchange,
    view: &View,
    presence: Presence,
) -> Result<u64, NoEnvelope> {
    let (network, window) = (network(exchange)?, exchange.params().revealWindow);
    if !matches!(view.state.phase, Phase::Commit | Phase::Reveal) {
        return Err(NoEnvelope::NotCommitted);
    }
    if !presence.leaves_time(network, view.state.commitEnd, window) {
        return Err(NoEnvelope::ShortWindow { seconds: window });
    }
    // Both clocks as they would read now.
    let (chain_time, own_time) = (view.time_at_least(), exchange.clock().unix_time());
    let seconds = chain_time.abs_diff(own_time);
    if seconds > MAX_CLOCK_SKEW_SECONDS {
        return Err(NoEnvelope::ClockSkew { seconds, chain_is_behind: chain_time < own_time });
    }
    let round = presence.beacon_round(network, view.state.commitEnd, window);
    (network.time_of(round) > view.time_likely()).then_some(round).ok_or(NoEnvelope::TooLate)
}

/// The envelope of an order whose commit `view` shows, with the confirmations that its owner wants.
/// Each call gives other bytes.
pub fn seal_order(
    exchange: &Exchange,
    view: &View,
    presence: Presence,
    order: &SignedOrder,
) -> Result<Envelope, NoEnvelope> {
    seal(exchange, view, presence, &SignedReveal::Order(order.clone()))
}

/// The safety net of a market whose commit `view` shows. A maker never leaves.
pub fn seal_market(
    exchange: &Exchange,
    view: &View,
    market: &SignedMarket,
) -> Result<Envelope, NoEnvelope> {
    seal(exchange, view, Presence::Stays, &SignedReveal::Market(market.clone()))
}

fn seal(
    exchange: &Exchange,
    view: &View,
    presence: Presence,
    reveal: &SignedReveal,
) -> Result<Envelope, NoEnvelope> {
    let (round, domain) = (beacon_round(exchange, view, presence)?, exchange.deployment().domain());
    if !Unrevealed::of(domain, view).matches(reveal) {
        return Err(NoEnvelope::NotCommitted);
    }
    if !has_plain_signature(domain, view.state.round, reveal) {
        return Err(NoEnvelope::ContractAccount);
    }
    reveal.seal(network(exchange)?, round).map_err(NoEnvelope::DoesNotFit)
}

fn network(exchange: &Exchange) -> Result<&Network, NoEnvelope> {
    if exchange.version() < Version::V2 {
        return Err(NoEnvelope::Version1);
    }
    exchange.beacon().map(|beacon| beacon.network()).ok_or(NoEnvelope::NoBeacon)
}
