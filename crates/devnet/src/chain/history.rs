//! The chain: its blocks, its state and its waiting transactions.

use std::collections::{BTreeMap, HashMap};

use alloy::consensus::Header;
use alloy::eips::{BlockId, BlockNumberOrTag};
use alloy::primitives::{Address, B256, U256, address, uint};

use super::block::{self, Block, Tx};
use super::clock::{self, Clock};
use crate::accounts::accounts;
use crate::arbos;
use crate::config::Config;
use crate::context::ArbOs;
use crate::state::{State, Version, View, set_code};
use crate::vm::Vm;

/// The coinbase of the blocks that Arbitrum's sequencer makes.
const SEQUENCER: Address = address!("A4b000000000000000000073657175656e636572");
/// What Arbitrum's headers state. A block really ends once it has used [`MAX_GAS`].
const STATED_GAS_LIMIT: u64 = 1 << 50;
const FUNDS: U256 = uint!(10_000_000_000_000_000_000_000_U256);
const FIRST_BASE_FEE: u64 = 1_000_000_000;

pub struct Chain {
    pub id: u64,
    pub state: State,
    pub clock: Clock,
    /// The base fee of the next block.
    pub base_fee: u64,
    /// The coinbase of the next blocks. On Arbitrum, any but the sequencer's marks a delayed message.
    pub coinbase: Address,
    /// Whether each transaction is mined as it arrives.
    pub automine: bool,
    /// Waiting transactions, in order of arrival.
    pub pool: Vec<Tx>,
    pub arbos: ArbOs,
    blocks: Vec<Block>,
    block_hashes: Vec<B256>,
    block_numbers: HashMap<B256, usize>,
    /// The block and index of each mined transaction.
    tx_places: HashMap<B256, (usize, usize)>,
    snapshots: BTreeMap<u64, Snapshot>,
    snapshots_taken: u64,
    /// Goes into every header, so that a block never has the hash of one that it replaces.
    reverts: u64,
}

#[derive(Clone, Copy)]
struct Snapshot {
    blocks: usize,
    version: Version,
    base_fee: u64,
}

impl Chain {
    pub fn new(config: &Config) -> Self {
        let mut state = State::default();
        for account in accounts() {
            state.edit(account.address(), |account| account.balance = FUNDS);
        }
        for address in arbos::PRECOMPILES.into_iter().chain([arbos::DEPLOYER]) {
            state.edit(address, |account| set_code(account, arbos::CODE.into()));
        }
        state.edit(arbos::DEPLOYER, |account| account.nonce = 1);

        let timestamp = config.genesis_timestamp.unwrap_or_else(clock::wall_clock);
        let mut chain = Self {
            id: config.chain_id,
            state,
            clock: Clock::default(),
            base_fee: FIRST_BASE_FEE,
            coinbase: SEQUENCER,
            automine: config.block_time.is_none(),
            pool: Vec::new(),
            arbos: ArbOs::new(config.activations_paused),
            blocks: Vec::new(),
            block_hashes: Vec::new(),
            block_numbers: HashMap::new(),
            tx_places: HashMap::new(),
            snapshots: BTreeMap::new(),
            snapshots_taken: 0,
            reverts: 0,
        };
        chain.clock.set(timestamp);
        chain.append(Block::new(chain.header(0, B256::ZERO, timestamp), Vec::new(), 0));
        chain
    }

    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    pub fn head(&self) -> &Header {
        &self.blocks[self.blocks.len() - 1].header
    }

    /// The number that a tag stands for. Blocks are safe and final as late as on Anvil.
    pub fn number(&self, tag: BlockNumberOrTag) -> u64 {
        let head = self.head().number;
        match tag {
            BlockNumberOrTag::Number(number) => number,
            BlockNumberOrTag::Earliest => 0,
            BlockNumberOrTag::Finalized => head.saturating_sub(64),
            BlockNumberOrTag::Safe => head.saturating_sub(32),
            BlockNumberOrTag::Latest | BlockNumberOrTag::Pending => head,
        }
    }

    pub fn block(&self, id: BlockId) -> Option<&Block> {
        self.blocks.get(match id {
            BlockId::Hash(hash) => *self.block_numbers.get(&hash.block_hash)?,
            BlockId::Number(tag) => usize::try_from(self.number(tag)).ok()?,
        })
    }

    /// The block and index of a mined transaction.
    pub fn locate(&self, tx: B256) -> Option<(&Block, usize)> {
        self.tx_places.get(&tx).map(|&(block, index)| (&self.blocks[block], index))
    }

    /// The present state.
    pub fn latest(&self) -> View<'_> {
        self.view(self.state.version())
    }

    pub fn snapshot(&mut self) -> u64 {
        let (id, version) = (self.snapshots_taken, self.state.version());
        let snapshot = Snapshot { blocks: self.blocks.len(), version, base_fee: self.base_fee };
        self.snapshots.insert(id, snapshot);
        self.snapshots_taken += 1;
        id
    }

    /// Goes back to a snapshot, if there is one by that id, and forgets it and all later ones.
    pub fn revert(&mut self, id: u64) -> bool {
        let Some(&snapshot) = self.snapshots.get(&id) else { return false };
        self.snapshots.retain(|other, _| *other < id);
        for block in self.blocks.drain(snapshot.blocks..) {
            self.block_numbers.remove(&block.header.hash());
            for mined in &block.txs {
                self.tx_places.remove(mined.tx.tx_hash());
            }
        }
        self.block_hashes.truncate(snapshot.blocks);
        self.state.rewind(snapshot.version);
        self.clock.set(self.head().timestamp);
        self.base_fee = snapshot.base_fee;
        self.reverts += 1;
        true
    }

    fn view(&self, version: Version) -> View<'_> {
        View { state: &self.state, version, block_hashes: &self.block_hashes }
    }

    pub(super) fn header(&self, number: u64, parent_hash: B256, timestamp: u64) -> Header {
        Header {
            number,
            parent_hash,
            timestamp,
            beneficiary: self.coinbase,
            gas_limit: STATED_GAS_LIMIT,
            base_fee_per_gas: Some(self.base_fee),
            nonce: self.reverts.into(),
            ..Header::default()
        }
    }

    pub(super) fn vm(&self, header: &Header, version: Version) -> Vm<'_> {
        Vm::new(self.view(version), block::environment(header), self.id, self.arbos.clone())
    }

    pub(super) fn append(&mut self, block: Block) {
        let number = self.blocks.len();
        self.block_numbers.insert(block.header.hash(), number);
        for (index, mined) in block.txs.iter().enumerate() {
            self.tx_places.insert(*mined.tx.tx_hash(), (number, index));
        }
        self.block_hashes.push(block.header.hash());
        self.blocks.push(block);
    }
}
