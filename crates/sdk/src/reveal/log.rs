//! The envelopes that a round has logged. The ledger does not keep them.

use std::collections::HashMap;

use alloy::sol_types::SolEvent;
use anyhow::{Context, Result, ensure};
use fairtradex_protocol::abi::IFairTraDEX::EnvelopesPosted;
use fairtradex_protocol::envelope::{ENVELOPE_BYTES, Envelope};

use crate::chain::Block;
use crate::exchange::{Exchange, View};

/// Every envelope of one round, in memory. It asks the node for all of them, so its requests do not show
/// which one its user is looking for.
#[derive(Clone, Debug)]
pub struct EnvelopeLog {
    round: u64,
    /// The first block in which each was logged.
    blocks: HashMap<Envelope, u64>,
    /// The block up to which the logs were last read.
    head: Option<Block>,
    /// Where the next reading starts. It repeats the last one's new blocks, since a node's logs can
    /// trail its blocks.
    resume_from: Option<u64>,
}

impl EnvelopeLog {
    /// An empty log of `round`.
    pub fn new(round: u64) -> Self {
        Self { round, blocks: HashMap::new(), head: None, resume_from: None }
    }

    /// The round whose envelopes it holds.
    pub fn round(&self) -> u64 {
        self.round
    }

    /// Reads the logs up to `view`'s block, and forgets what a reorg has undone. After an error it is
    /// as it was.
    pub async fn update(&mut self, exchange: &Exchange, view: &View) -> Result<()> {
        let (chain, head) = (exchange.chain(), view.head);
        let Some(first) = view.ledger.opened_at(self.round) else {
            *self = Self::new(self.round);
            return Ok(());
        };
        let continues = match self.head {
            Some(last) if last == head => true,
            Some(last) if last.number < head.number => {
                chain.block(last.number).await?.hash == last.hash
            }
            _ => false,
        };
        let from = self.resume_from.filter(|_| continues).unwrap_or(first);
        if from > head.number {
            return Ok(());
        }
        let logs = exchange.logs(&[EnvelopesPosted::SIGNATURE_HASH], from, head.number).await;
        let logs = logs.context("could not read the round's envelopes")?;
        ensure!(
            chain.block(head.number).await?.hash == head.hash,
            "the chain reorganised while its envelopes were read; try again"
        );

        self.blocks.retain(|_, block| continues && *block < from);
        for log in logs.iter().filter(|log| !log.removed) {
            let Ok(event) = EnvelopesPosted::decode_log(&log.inner) else { continue };
            let is_ours =
                event.round == self.round && event.address == exchange.deployment().address;
            let Some(block) = log.block_number.filter(|_| is_ours) else { continue };
            for &bytes in event.envelopes.as_chunks::<ENVELOPE_BYTES>().0 {
                let first_seen = self.blocks.entry(bytes.into()).or_insert(block);
                *first_seen = block.min(*first_seen);
            }
        }
        // Only blocks that were read twice are left behind.
        self.resume_from = Some(self.head.filter(|_| continues).map_or(first, |it| it.number + 1));
        self.head = Some(head);
        Ok(())
    }

    /// How many confirmations exactly these bytes had at the last update: none if they are not logged,
    /// and one in the newest block.
    pub fn confirmations(&self, envelope: &Envelope) -> u64 {
        let blocks = self.head.zip(self.blocks.get(envelope));
        blocks.map_or(0, |(head, &block)| (head.number + 1).saturating_sub(block))
    }

    /// Every envelope, in no order.
    pub fn envelopes(&self) -> impl Iterator<Item = &Envelope> {
        self.blocks.keys()
    }
}
