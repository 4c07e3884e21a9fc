//! What running code can reach: the state, the block, and what ArbOS remembers.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use alloy::primitives::{Address, B256};
use revm::Journal;
use revm::context::{BlockEnv, CfgEnv, JournalTr, TxEnv};
use revm::database::CacheDB;
use revm::state::AccountInfo;

use crate::state::View;
use crate::stylus::Module;
use crate::stylus::pricing::Pages;

const FIRST_STYLUS_VERSION: u16 = 2;
/// How many of a block's programs count as cached.
pub const BLOCK_CACHE_SIZE: u16 = 32;

/// Changes laid over the state at some block.
pub type Overlay<'a> = CacheDB<View<'a>>;
pub type Context<'a> =
    revm::Context<BlockEnv, TxEnv, CfgEnv, Overlay<'a>, Journal<Overlay<'a>>, ArbOs>;

/// What execution needs besides accounts. A clone shares the compiled modules.
#[derive(Clone)]
pub struct ArbOs {
    pub activations_paused: bool,
    /// Programs that were activated for another version cannot be called.
    pub stylus_version: u16,
    /// Whether a call that is only simulated may activate a program.
    pub allows_simulated_activations: bool,
    /// Whether the running call is only simulated.
    pub is_simulation: bool,
    modules: Arc<Mutex<HashMap<B256, Arc<Module>>>>,
    /// Code hashes of the programs called in this block, the latest first.
    recent: VecDeque<B256>,
    pub pages: Pages,
}

impl ArbOs {
    pub fn new(activations_paused: bool) -> Self {
        Self {
            activations_paused,
            stylus_version: FIRST_STYLUS_VERSION,
            allows_simulated_activations: false,
            is_simulation: false,
            modules: Arc::default(),
            recent: VecDeque::new(),
            pages: Pages::default(),
        }
    }

    /// Notes a call to a program, and says whether the block has called it lately.
    pub fn note_call(&mut self, code_hash: B256) -> bool {
        let place = self.recent.iter().position(|recent| *recent == code_hash);
        let earlier = place.and_then(|place| self.recent.remove(place));
        self.recent.push_front(code_hash);
        self.recent.truncate(BLOCK_CACHE_SIZE.into());
        earlier.is_some()
    }

    pub fn forget_calls(&mut self) {
        self.recent.clear();
    }

    pub fn modules(&self) -> MutexGuard<'_, HashMap<B256, Arc<Module>>> {
        self.modules.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Reads an account without making it warm.
pub fn peek(ctx: &mut Context, address: Address) -> AccountInfo {
    let journal = &mut ctx.journaled_state;
    let checkpoint = journal.checkpoint();
    let Ok(account) = journal.load_account_with_code(address).map(|load| load.info.clone());
    journal.checkpoint_revert(checkpoint);
    account
}
