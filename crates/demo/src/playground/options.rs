//! What the caller chooses.

use std::net::{Ipv4Addr, TcpListener};
use std::path::PathBuf;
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
    /// The chain's port. The relayer, the beacon and any page take the next. With 0, each takes a free one.
    pub port: u16,
    /// The seconds in which a round takes orders. It has three times as long to reveal them.
    pub commit_window: u32,
    /// How many simulated traders there are.
    pub traders: usize,
    /// The exchange is deployed with its key.
    pub prover: Arc<Prover>,
    /// The file of that key, for the relayer to serve. The development key needs none.
    pub proving_key: Option<Vec<u8>>,
    /// The folder of a built page to serve.
    pub app: Option<PathBuf>,
}

/// A loopback port that the playground needs is in use, or out of reach.
#[derive(Debug, thiserror::Error)]
#[error("cannot listen on port {0}")]
pub struct PortTaken(pub u32);

impl Options {
    /// The shortest commit window that leaves keepers time for envelopes, and the default.
    pub const SHORTEST_WINDOW: u32 = 20;

    /// The Stylus edition on free ports, with three simulated traders.
    pub fn new(prover: Arc<Prover>) -> Self {
        Self {
            edition: Edition::Stylus,
            port: 0,
            commit_window: Self::SHORTEST_WINDOW,
            traders: 3,
            proving_key: None,
            app: None,
            prover,
        }
    }

    /// The ports of the chain, the relayer, the beacon and the page. They are tried now, before anything is
    /// deployed.
    pub(super) fn ports(&self) -> Result<[u16; 4]> {
        let (mut ports, needed) = ([0; 4], 3 + usize::from(self.app.is_some()));
        if self.port != 0 {
            for (port, number) in ports[..needed].iter_mut().zip(u32::from(self.port)..) {
                *port = number.try_into().context(PortTaken(number))?;
                TcpListener::bind((Ipv4Addr::LOCALHOST, *port)).context(PortTaken(number))?;
            }
        }
        Ok(ports)
    }
}
