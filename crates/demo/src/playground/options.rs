//! What the caller chooses.

use std::net::{Ipv4Addr, TcpListener};
use std::sync::Arc;

use anyhow::{Context, Result};
use fairtradex_circuits::Prover;
use fairtradex_sdk::deployment::Edition;

/// How to start a [`Playground`](super::Playground).
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// Which contract to deploy. The devnet runs both.
    pub edition: Edition,
    /// The chain's port. The relayer and the beacon take the next two. With 0, each takes a free one.
    pub port: u16,
    /// How many simulated traders there are.
    pub traders: usize,
    /// The exchange is deployed with its key.
    pub prover: Arc<Prover>,
}

/// A loopback port that the playground needs is in use, or out of reach.
#[derive(Debug, thiserror::Error)]
#[error("cannot listen on port {0}")]
pub struct PortTaken(pub u32);

impl Options {
    /// The Stylus edition on free ports, with three simulated traders.
    pub fn new(prover: Arc<Prover>) -> Self {
        Self { edition: Edition::Stylus, port: 0, traders: 3, prover }
    }

    /// The ports of the chain, the relayer and the beacon. They are tried now, before anything is deployed.
    pub(super) fn ports(&self) -> Result<[u16; 3]> {
        let mut ports = [0; 3];
        if self.port != 0 {
            for (port, number) in ports.iter_mut().zip(u32::from(self.port)..) {
                *port = number.try_into().context(PortTaken(number))?;
                TcpListener::bind((Ipv4Addr::LOCALHOST, *port)).context(PortTaken(number))?;
            }
        }
        Ok(ports)
    }
}
