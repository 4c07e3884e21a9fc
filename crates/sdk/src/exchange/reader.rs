//! The requests that a sync makes of the node.

use std::sync::Arc;

use alloy::primitives::{B256, U64, U256};
use alloy::rpc::types::Log;
use alloy::sol_types::SolEventInterface;
use anyhow::Result;
use fairtradex_protocol::abi::{Event, IFairTraDEX, State};
use fairtradex_protocol::ledger::{Ledger, LedgerError, is_kept};

use super::pager::Pager;
use crate::chain::{Block, Chain, ChainError};
use crate::deployment::Deployment;
use crate::progress::Progress;
use crate::storage::Storage;
use crate::version::Version;

/// Events, each with its block, in the chain's order.
pub(super) type Events = Vec<(u64, Event)>;

/// Reads one exchange.
pub(super) struct Reader {
    pub chain: Chain,
    pub deployment: Deployment,
    pub version: Version,
    pub progress: Progress,
    pub pager: Pager,
    /// Those of the events that a ledger keeps. The others are not even downloaded.
    signatures: Vec<B256>,
}

/// What the contract says of itself at one block, to check a ledger against.
pub(super) struct Stated {
    pub state: State,
    pub total: Total,
}

/// What shows that a withdrawal was left out, which [`State`] does not.
pub(super) enum Total {
    /// Version 1's balance of the native coin.
    Fees(U256),
    RunningHash(B256),
}

impl Reader {
    pub fn new(
        chain: Chain,
        deployment: Deployment,
        version: Version,
        cache: Option<Arc<dyn Storage>>,
        progress: Progress,
    ) -> Self {
        let pager = Pager::new(chain.clone(), deployment.address, cache);
        let signatures = Event::SELECTORS.iter().map(B256::from);
        let signatures = signatures.filter(|&signature| is_kept(&[signature])).collect();
        Self { chain, deployment, version, progress, pager, signatures }
    }

    /// The same reader, on a Tor circuit of its own if there is a proxy.
    pub fn isolated(&self) -> Result<Self> {
        let chain =
            if self.chain.has_proxy() { self.chain.isolated()? } else { self.chain.clone() };
        Ok(Self {
            pager: self.pager.through(chain.clone()),
            chain,
            deployment: self.deployment.clone(),
            version: self.version,
            progress: self.progress.clone(),
            signatures: self.signatures.clone(),
        })
    }

    /// Read this before the logs: a node that keeps no archive forgets it during a long sync.
    pub async fn stated(&self, head: Block) -> Result<Stated, ChainError> {
        let (chain, address) = (&self.chain, self.deployment.address);
        let state = chain.read_at(address, IFairTraDEX::stateCall {}, head.number).await?;
        let total = if self.version == Version::V1 {
            Total::Fees(chain.request("eth_getBalance", (address, U64::from(head.number))).await?)
        } else {
            Total::RunningHash(self.running_hash(head.number).await?)
        };
        Ok(Stated { state, total })
    }

    pub async fn running_hash(&self, block: u64) -> Result<B256, ChainError> {
        self.chain.read_at(self.deployment.address, IFairTraDEX::ledgerHashCall {}, block).await
    }

    pub fn matches(&self, ledger: &Ledger, Stated { state, total }: &Stated) -> bool {
        ledger.agrees_with(state)
            && match *total {
                Total::Fees(held) => held >= ledger.fees_held(&self.deployment.params, state),
                Total::RunningHash(hash) => hash == ledger.running_hash(),
            }
    }

    /// The events of the blocks `from..=last`.
    pub async fn events(&self, from: u64, last: u64) -> Result<Events> {
        decode(&self.pager.all(&self.signatures, from, last).await?)
    }

    /// The first page of those, and the block at which it ends.
    pub async fn page(&self, from: u64, last: u64) -> Result<(u64, Events)> {
        let (to, logs) = self.pager.page(&self.signatures, from, last).await?;
        Ok((to, decode(&logs)?))
    }

    /// How many pages the blocks `from..=last` would take.
    pub fn pages(&self, from: u64, last: u64) -> u64 {
        last.checked_sub(from).map_or(0, |more| more / self.pager.span() + 1)
    }
}

fn decode(logs: &[Log]) -> Result<Events> {
    let decode = |log: &Log| Some((log.block_number?, Event::decode_log(&log.inner).ok()?.data));
    logs.iter().map(decode).collect::<Option<_>>().ok_or_else(|| LedgerError::ForeignLog.into())
}
