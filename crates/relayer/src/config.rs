//! What an operator chooses.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use alloy::primitives::Bytes;
use anyhow::{Result, ensure};
use fairtradex_sdk::chain::MAX_TRANSACTION_BYTES;
use fairtradex_sdk::exchange::Exchange;

use crate::error::ServiceError;

/// Covers a transaction's signature and fees, and the first 132 bytes of `commitOrders`.
const BATCH_BYTES: usize = 400;
/// A commit is 14 words.
const COMMIT_BYTES: usize = 14 * 32;
const MAX_SHORT_WAIT: Duration = Duration::from_secs(2);

/// How a relayer runs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The address to serve on. The default is a free port on loopback.
    pub listen: SocketAddr,
    /// The file that keeps its jobs.
    pub store: PathBuf,
    /// How long a commit waits for others to share its pairing check. Clients turn to another relayer
    /// after [`Exchange::failover_timeout`], so the default, a sixth of the commit window, is held below that.
    pub batch_wait: Duration,
    /// The most commits in one transaction, up to [`Config::MAX_BATCH`].
    pub max_batch: usize,
    /// Whether to take work whose fee does not cover its gas.
    pub allow_loss: bool,
    /// The zkey of the exchange, for clients to fetch. They check it.
    pub proving_key: Option<Bytes>,
    /// What bounds its memory and processor time.
    pub limits: Limits,
}

/// The limits on what clients can ask of a relayer.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "clap", derive(clap::Args), command(next_help_heading = "Limits"))]
#[non_exhaustive]
pub struct Limits {
    /// The largest request body; a commit takes about 1,000 bytes
    #[cfg_attr(feature = "clap", arg(long, value_name = "BYTES", default_value_t = Self::default().max_body))]
    pub max_body: usize,
    /// The longest signature of a reveal; a key's has 65 bytes, and a Safe's that many for each signer
    #[cfg_attr(feature = "clap", arg(long, value_name = "BYTES", default_value_t = Self::default().max_signature))]
    pub max_signature: usize,
    /// Requests served each second, in all
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", default_value_t = Self::default().total_rate))]
    pub total_rate: u32,
    /// Requests served each second for one client address
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", default_value_t = Self::default().address_rate))]
    pub address_rate: u32,
    /// Malformed requests and invalid proofs each second, beyond which an address loses priority
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", default_value_t = Self::default().junk_rate))]
    pub junk_rate: u32,
    /// Connections served at once
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", default_value_t = Self::default().max_connections))]
    pub max_connections: usize,
    /// The time that a client has to send its headers, and then its body
    #[cfg_attr(feature = "clap", arg(long, value_name = "SECONDS", default_value_t = Self::default().read_timeout))]
    pub read_timeout: u32,
    /// Jobs waiting to be sent, and as many signed reveals
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", default_value_t = Self::default().max_queued))]
    pub max_queued: usize,
    /// Finished jobs that are remembered
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", default_value_t = Self::default().max_finished))]
    pub max_finished: usize,
    /// Downloads of the snapshot or the proving key served at once
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", default_value_t = Self::default().max_downloads))]
    pub max_downloads: usize,
    /// Megabytes of those downloads sent each second, in all
    #[cfg_attr(feature = "clap", arg(long, value_name = "MB", default_value_t = Self::default().download_rate))]
    pub download_rate: u32,
    /// The time that a client has to take an answer, such as the snapshot
    #[cfg_attr(feature = "clap", arg(long, value_name = "SECONDS", default_value_t = Self::default().download_timeout))]
    pub download_timeout: u32,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_body: 8 << 10,
            max_signature: 1 << 10,
            total_rate: 1_000,
            address_rate: 250,
            junk_rate: 20,
            // Half the usual limit on a process's open files.
            max_connections: 512,
            read_timeout: 10,
            // Twice the largest round, so that a reorg of a whole round can be undone.
            max_queued: 4_096,
            max_finished: 4_096,
            // Few enough that downloads leave the connections to commits.
            max_downloads: 64,
            download_rate: 25,
            download_timeout: 300,
        }
    }
}

impl Config {
    /// The most commits that fit in one Arbitrum transaction.
    pub const MAX_BATCH: usize = (MAX_TRANSACTION_BYTES - BATCH_BYTES) / COMMIT_BYTES;

    /// The defaults for `exchange`, with jobs kept in the file `store`.
    pub fn new(exchange: &Exchange, store: impl Into<PathBuf>) -> Self {
        let window = Duration::from_secs(exchange.params().commitWindow.into());
        Self {
            listen: (Ipv4Addr::LOCALHOST, 0).into(),
            store: store.into(),
            batch_wait: (window / 6).min(exchange.failover_timeout() * 2 / 3),
            max_batch: Self::MAX_BATCH,
            allow_loss: false,
            proving_key: None,
            limits: Limits::default(),
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let limits = &self.limits;
        for (name, is_zero) in [
            ("max_batch", self.max_batch == 0),
            ("max_body", limits.max_body == 0),
            ("max_signature", limits.max_signature == 0),
            ("total_rate", limits.total_rate == 0),
            ("address_rate", limits.address_rate == 0),
            ("junk_rate", limits.junk_rate == 0),
            ("max_connections", limits.max_connections == 0),
            ("read_timeout", limits.read_timeout == 0),
            ("max_queued", limits.max_queued == 0),
            ("max_downloads", limits.max_downloads == 0),
            ("download_rate", limits.download_rate == 0),
            ("download_timeout", limits.download_timeout == 0),
        ] {
            ensure!(!is_zero, ServiceError::ZeroLimit { name });
        }
        Ok(())
    }

    /// How long an envelope or a signed reveal waits for others. Their clients all saw the same block, so
    /// they come close together.
    pub(crate) fn short_wait(&self) -> Duration {
        (self.batch_wait / 2).min(MAX_SHORT_WAIT)
    }

    /// The most commits that go in one transaction.
    pub(crate) fn batch_size(&self) -> usize {
        self.max_batch.min(Self::MAX_BATCH)
    }
}

#[cfg(test)]
mod tests {
    use alloy::primitives::Address;
    use alloy::sol_types::SolCall;

    use super::*;
    use fairtradex_protocol::abi::{Commit, IFairTraDEX::commitOrdersCall};

    #[test]
    fn the_largest_batch_leaves_room_for_its_signature_and_no_more() {
        let size = |count| {
            let commits = vec![Commit::default(); count];
            commitOrdersCall { round: 1, relayer: Address::ZERO, commits }.abi_encode().len()
        };
        assert!(size(Config::MAX_BATCH) + 200 <= MAX_TRANSACTION_BYTES);
        assert!(size(Config::MAX_BATCH + 1) > MAX_TRANSACTION_BYTES);
    }
}
