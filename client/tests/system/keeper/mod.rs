//! The keeper and the beacon: real envelopes on a real chain, opened with beacons fetched over HTTP.

mod beacon;
mod envelopes;
mod fixture;
mod sealing;
mod sharing;
