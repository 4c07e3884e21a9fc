//! Opening one round's envelopes. Anyone with a commit can post any bytes, under anyone's serial and for
//! any beacon, so nothing here trusts an envelope until it has matched a commit and a signature.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::Duration;

use anyhow::Result;
use fairtradex_protocol::encoding::Domain;
use futures::future::{join_all, try_join_all};

use crate::beacon::{Beacon, BeaconClient, BeaconError, Network};
use crate::exchange::{Exchange, View};
use crate::platform::{compute, cores};
use crate::reveal::{
    Envelope, EnvelopeLog, Label, Presence, SignedReveal, Unrevealed, has_plain_signature,
};

/// How many beacons are fetched at once. Junk can name a different one in every envelope.
const BEACONS_AT_ONCE: usize = 16;
/// How long to wait before asking again for a beacon that is about to be published.
const RETRY_WHEN_EARLY: Duration = Duration::from_secs(1);
/// The same for one that no relay served.
const RETRY_WHEN_DOWN: Duration = Duration::from_secs(5);

/// Envelopes, by the round of the beacon that opens them.
pub type Sealed = BTreeMap<u64, Vec<Envelope>>;

pub struct Opener {
    pub log: EnvelopeLog,
    /// The envelopes that have been decrypted, or have failed to be.
    tried: HashSet<Envelope>,
    beacons: HashMap<u64, Beacon>,
    /// When each beacon that could not be fetched is next asked for.
    retries: HashMap<u64, Duration>,
}

impl Opener {
    pub fn new(round: u64) -> Self {
        let (tried, beacons, retries) = Default::default();
        Self { log: EnvelopeLog::new(round), tried, beacons, retries }
    }

    /// The untried envelopes that claim an unrevealed commit.
    pub fn sealed(&self, unrevealed: &Unrevealed) -> Sealed {
        let mut sealed = Sealed::new();
        for envelope in self.log.envelopes().filter(|envelope| !self.tried.contains(*envelope)) {
            if let Ok(Label { subject, beacon_round: round @ 1.. }) = Label::of(envelope)
                && unrevealed.contains(subject)
            {
                sealed.entry(round).or_default().push(*envelope);
            }
        }
        sealed
    }

    /// Those whose beacon should be out, in the order to open them. The first group has the two beacons
    /// that this client picks, so that junk for other beacons cannot delay its envelopes.
    pub fn due(
        &self,
        exchange: &Exchange,
        network: &Network,
        view: &View,
        unrevealed: &Unrevealed,
    ) -> (Sealed, Vec<Sealed>) {
        let (window, now) = (exchange.params().revealWindow, exchange.clock().now());
        let usual = [Presence::Leaves, Presence::Stays]
            .map(|presence| presence.beacon_round(network, view.state.commitEnd, window));
        let (usual, others): (Vec<_>, Vec<_>) = self
            .sealed(unrevealed)
            .into_iter()
            .filter(|(round, _)| network.time_of(*round) <= view.time_likely())
            .filter(|(round, _)| self.retries.get(round).is_none_or(|&at| at <= now))
            .partition(|(round, _)| usual.contains(round));
        let groups = others.chunks(BEACONS_AT_ONCE).map(|group| group.iter().cloned().collect());
        (usual.into_iter().collect(), groups.collect())
    }

    /// Lets every beacon that could not be fetched be asked for again at once.
    pub fn forget_failures(&mut self) {
        self.retries.clear();
    }

    /// Fetches the beacons that `sealed` lacks, and returns the failure if none of them could be had.
    pub async fn fetch(
        &mut self,
        exchange: &Exchange,
        client: &BeaconClient,
        sealed: &Sealed,
    ) -> Result<(), BeaconError> {
        let wanted: Vec<u64> =
            sealed.keys().copied().filter(|round| !self.beacons.contains_key(round)).collect();
        let fetches: Vec<_> = wanted.iter().map(|&round| client.fetch(round)).collect();
        let mut failures = Vec::new();
        for (&round, fetched) in wanted.iter().zip(join_all(fetches).await) {
            match fetched {
                Ok(beacon) => _ = self.beacons.insert(round, beacon),
                Err(error) => {
                    let is_early = matches!(error, BeaconError::NotYet { .. });
                    let wait = if is_early { RETRY_WHEN_EARLY } else { RETRY_WHEN_DOWN };
                    self.retries.insert(round, exchange.clock().now() + wait);
                    failures.push(error);
                }
            }
        }
        let all_failed = failures.len() == wanted.len();
        failures.into_iter().next().filter(|_| all_failed).map_or(Ok(()), Err)
    }

    /// Decrypts those of `sealed` whose beacons it has, on every core. Returns the reveals that match a
    /// commit and that its owner signed.
    pub async fn open(
        &mut self,
        domain: Domain,
        network: &Network,
        sealed: &Sealed,
        unrevealed: &Unrevealed,
    ) -> Result<Vec<SignedReveal>> {
        let mut work = Vec::new();
        for (round, envelopes) in sealed {
            if let Some(&beacon) = self.beacons.get(round) {
                work.extend(envelopes.iter().map(|&envelope| (beacon, envelope)));
            }
        }
        let (round, mut shares) = (self.log.round(), Vec::new());
        for share in work.chunks(work.len().div_ceil(cores()).max(1)) {
            let (share, network) = (share.to_vec(), network.clone());
            shares.push(compute(move || {
                let opened = share.iter().filter_map(|(beacon, envelope)| {
                    SignedReveal::open(&network, beacon, envelope).ok()
                });
                opened.filter(|it| has_plain_signature(domain, round, it)).collect::<Vec<_>>()
            }));
        }
        let opened = try_join_all(shares).await?;
        self.tried.extend(work.into_iter().map(|(_, envelope)| envelope));
        Ok(opened.into_iter().flatten().filter(|reveal| unrevealed.matches(reveal)).collect())
    }
}
