//! Request rates. Behind Tor or a proxy all clients share one address, so refusing an address would
//! let one flood shut them all out. A request over the rate waits its turn instead, which slows a
//! flood and serves everyone in order. Only one whose turn is too far off is refused.

use std::hash::{BuildHasher, RandomState};
use std::net::IpAddr;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::config::Limits;
use crate::denial::Denial;

/// Addresses are hashed into this many slots, so memory is fixed and no slot names an address.
const SLOTS: usize = 4_096;
/// This much of a rate may be used at once.
const BURST: Duration = Duration::from_secs(1);
/// The longest wait for a turn. Clients give up after five seconds.
const MAX_WAIT: Duration = Duration::from_secs(2);

/// All that is kept of a client's address.
#[derive(Clone, Copy)]
pub struct Client(usize);

pub struct Rates {
    /// Random, and gone with the process.
    hasher: RandomState,
    meters: Mutex<Meters>,
}

struct Meters {
    total: Meter,
    requests: Vec<Meter>,
    junk: Vec<Meter>,
}

/// A leaky bucket.
#[derive(Clone, Copy)]
struct Meter {
    rate: u32,
    empty_at: Instant,
}

impl Rates {
    pub fn new(limits: &Limits) -> Self {
        let meter = |rate| Meter { rate, empty_at: Instant::now() };
        let meters = Meters {
            total: meter(limits.total_rate),
            requests: vec![meter(limits.address_rate); SLOTS],
            junk: vec![meter(limits.junk_rate); SLOTS],
        };
        Self { hasher: RandomState::new(), meters: Mutex::new(meters) }
    }

    pub fn client(&self, address: IpAddr) -> Client {
        let hash = match address.to_canonical() {
            IpAddr::V4(address) => self.hasher.hash_one(address),
            // One subscriber has a whole /64.
            IpAddr::V6(address) => self.hasher.hash_one(address.to_bits() >> 64),
        };
        Client(hash as usize % SLOTS)
    }

    /// Books a request's turn, and returns the time until then.
    pub fn book(&self, client: Client, now: Instant) -> Result<Duration, Denial> {
        let Meters { total, requests, .. } = &mut *self.meters();
        let both = [&mut requests[client.0], total];
        if let Some(full) = both.iter().find(|meter| meter.wait(now) > MAX_WAIT) {
            return Err(Denial::RateLimited(full.rate));
        }
        let wait = both[0].wait(now).max(both[1].wait(now));
        both.into_iter().for_each(|meter| meter.charge(now));
        Ok(wait)
    }

    /// Counts a request that no honest client sends. Past the limit, its answer says so.
    pub fn charge_junk(&self, client: Client, junk: Denial, now: Instant) -> Denial {
        let meter = &mut self.meters().junk[client.0];
        let wait = meter.wait(now);
        if wait <= MAX_WAIT {
            meter.charge(now);
        }
        if wait.is_zero() { junk } else { Denial::TooMuchJunk(meter.rate, Box::new(junk)) }
    }

    /// Whether the client's address is over its limit of junk.
    pub fn is_suspect(&self, client: Client) -> bool {
        !self.meters().junk[client.0].wait(Instant::now()).is_zero()
    }

    fn meters(&self) -> MutexGuard<'_, Meters> {
        self.meters.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Meter {
    /// The time until it has room for one more.
    fn wait(self, now: Instant) -> Duration {
        (self.empty_at.saturating_duration_since(now) + Duration::from_secs(1) / self.rate)
            .saturating_sub(BURST)
    }

    fn charge(&mut self, now: Instant) {
        self.empty_at = self.empty_at.max(now) + Duration::from_secs(1) / self.rate;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rates(address_rate: u32, total_rate: u32) -> (Rates, Instant) {
        (
            Rates::new(&Limits { address_rate, total_rate, junk_rate: 2, ..Limits::default() }),
            Instant::now(),
        )
    }

    #[test]
    fn an_address_gets_a_burst_then_turns_then_a_refusal() {
        let (rates, now) = rates(2, 100);
        let waits: Vec<_> =
            (0..7).map(|_| rates.book(Client(0), now).ok().map(|w| w.as_millis())).collect();
        assert_eq!(waits, [Some(0), Some(0), Some(500), Some(1000), Some(1500), Some(2000), None]);
        assert!(rates.book(Client(1), now).unwrap().is_zero());
        assert!(rates.book(Client(0), now + Duration::from_secs(3)).unwrap().is_zero());
    }

    #[test]
    fn many_addresses_share_the_total_rate() {
        let (rates, now) = rates(100, 2);
        assert_eq!((0..20).filter(|&slot| rates.book(Client(slot), now).is_ok()).count(), 6);
    }

    #[test]
    fn junk_marks_an_address_without_using_up_its_turns() {
        let (rates, now) = rates(2, 100);
        let words =
            [(); 3].map(|()| rates.charge_junk(Client(0), Denial::InvalidProof, now).code().1);
        assert_eq!(words, ["invalid_proof", "invalid_proof", "rate_limited"]);
        assert!(!rates.is_suspect(Client(1)));
        assert!(rates.book(Client(0), now).unwrap().is_zero());
    }

    #[test]
    fn one_subscriber_is_one_client() {
        let (rates, _) = rates(1, 1);
        let slot = |address: &str| rates.client(address.parse().unwrap()).0;
        assert_eq!(slot("2001:db8::1"), slot("2001:db8::ffff:2"));
        assert_eq!(slot("192.0.2.1"), slot("::ffff:192.0.2.1"));
    }
}
