//! The public functions, which the SDK's router serves. `IFairTraDEX.sol` describes each in full.
//!
//! An unknown function, malformed arguments, or value sent to a function that is not payable revert
//! with no data. Besides the errors that each lists, a function that changes state can fail with
//! `Reentered`, and one that pays anyone with `InsufficientGas`.

use alloc::vec::Vec;

use alloy_primitives::{Address, B256, Bytes, U256};
use stylus_sdk::prelude::*;

use crate::abi::{Commit, Market, Order, Params, Result, SignedMarket, SignedOrder, Spend, State};
use crate::argument::Arg;
use crate::crypto::hashes;
use crate::guard;
use crate::instance::Instance;
use crate::operations::{
    balances, close, commit, envelopes, notes, resolve, reveal, settle, signed_reveal,
};
use crate::state::Exchange;

/// The program, in this version of the protocol.
///
/// The version is a parameter so that the `impl` below is generic. For one that is not, the SDK compares
/// every pair of selectors by hashing both again, which adds two minutes to each build. Equal selectors
/// are still refused, as an unreachable arm of its `match`.
#[storage]
#[cfg_attr(target_arch = "wasm32", entrypoint)]
pub struct Program<const VERSION: u32 = 2> {
    exchange: Exchange,
}

/// Runs an operation that changes state, under the re-entry guard.
#[inline(always)]
fn guarded(operation: impl FnOnce() -> Result<()>) -> Result<()> {
    guard::enter()?;
    operation()?;
    guard::leave();
    Ok(())
}

#[public]
impl<const VERSION: u32> Program<VERSION> {
    /// Fixes the parameters, the verifying key and Poseidon's tables.
    ///
    /// # Errors
    /// `InvalidParams`.
    #[constructor]
    fn constructor(
        &mut self,
        params: Arg<Params>,
        key: Arg<[U256; 22]>,
        tables: Arg<Bytes>,
    ) -> Result<()> {
        Instance::create(&params.0, &key.0, &tables.0)
    }

    /// Adds a note.
    ///
    /// # Errors
    /// `WrongValue`, `InvalidLeaf`, `TreeFull`, `TransferFailed`, `ShortDeposit`.
    #[payable]
    fn register(&mut self, leaf: Arg<U256>) -> Result<()> {
        guarded(|| notes::register(&mut self.exchange, &Instance::load()?, leaf.0))
    }

    /// Adds a note, and prepays the value beyond its fees.
    ///
    /// # Errors
    /// As `register`.
    #[payable]
    fn register_and_prepay(&mut self, leaf: Arg<U256>) -> Result<()> {
        guarded(|| notes::register_and_prepay(&mut self.exchange, &Instance::load()?, leaf.0))
    }

    /// Adds the value sent to the prepaid balance of `owner`.
    ///
    /// # Errors
    /// `InvalidRecipient`.
    #[payable]
    fn prepay(&mut self, owner: Arg<Address>) -> Result<()> {
        guarded(|| balances::prepay(&mut self.exchange, owner.0))
    }

    /// Sends some of the caller's prepaid balance to `recipient`.
    ///
    /// # Errors
    /// `InvalidRecipient`, `PrepaidTooLow`, `TransferFailed`.
    fn withdraw_prepaid(&mut self, recipient: Arg<Address>, amount: Arg<U256>) -> Result<()> {
        guarded(|| balances::withdraw_prepaid(&mut self.exchange, recipient.0, amount.0))
    }

    /// Makes the tree's present root valid for ever.
    ///
    /// # Errors
    /// `NothingToCheckpoint`.
    fn checkpoint(&mut self) -> Result<()> {
        guarded(|| notes::checkpoint(&mut self.exchange, &Instance::load()?))
    }

    /// Spends a note, and sends its escrow to `recipient`.
    ///
    /// # Errors
    /// `InvalidRecipient`, `NotInField`, `UnknownRoot`, `SerialSpent`, `ProofExpired`, `InvalidProof`,
    /// `TransferFailed`.
    fn withdraw(
        &mut self,
        spend: Arg<Spend>,
        recipient: Arg<Address>,
        relayer: Arg<Address>,
    ) -> Result<()> {
        guarded(|| {
            notes::withdraw(
                &mut self.exchange,
                &Instance::load()?,
                &spend.0,
                recipient.0,
                relayer.0,
            )
        })
    }

    /// Commits sealed orders under one pairing check.
    ///
    /// # Errors
    /// `WrongRound`, `WrongPhase`, `NotInField`, `UnknownRoot`, `InvalidProof`.
    fn commit_orders(
        &mut self,
        round: Arg<u64>,
        relayer: Arg<Address>,
        commits: Arg<Vec<Commit>>,
    ) -> Result<()> {
        guarded(|| {
            commit::orders(&mut self.exchange, &Instance::load()?, round.0, relayer.0, &commits.0)
        })
    }

    /// Commits the caller's sealed market.
    ///
    /// # Errors
    /// `WrongRound`, `WrongPhase`, `WrongValue`, `EmptyCommitment`, `AlreadyCommitted`,
    /// `TooManyMarkets`, `TransferFailed`, `ShortDeposit`.
    #[payable]
    fn commit_market(&mut self, round: Arg<u64>, market_hash: Arg<B256>) -> Result<()> {
        guarded(|| commit::market(&mut self.exchange, &Instance::load()?, round.0, market_hash.0))
    }

    /// Logs envelopes, one for each of the round's commits that names the caller.
    ///
    /// # Errors
    /// `WrongRound`, `WrongPhase`, `InvalidEnvelopeLength`, `TooManyEnvelopes`.
    fn post_envelopes(&mut self, round: Arg<u64>, envelopes: Arg<Bytes>) -> Result<()> {
        guarded(|| envelopes::post(&mut self.exchange, round.0, envelopes.0))
    }

    /// Reveals and funds the caller's order.
    ///
    /// # Errors
    /// `WrongPhase`, `WrongValue`, `InvalidLeaf`, `CommitmentMismatch`, `InvalidPrice`,
    /// `TransferFailed`, `ShortDeposit`.
    #[payable]
    fn reveal_order(&mut self, order: Arg<Order>, new_leaf: Arg<U256>) -> Result<()> {
        guarded(|| reveal::order(&mut self.exchange, &Instance::load()?, &order.0, new_leaf.0))
    }

    /// Reveals and funds the caller's market.
    ///
    /// # Errors
    /// `WrongPhase`, `CommitmentMismatch`, `InvalidPrice`, `CrossedMarket`, `InvalidMarketSize`,
    /// `TransferFailed`, `ShortDeposit`.
    fn reveal_market(&mut self, market: Arg<Market>) -> Result<()> {
        guarded(|| reveal::market(&mut self.exchange, &Instance::load()?, &market.0))
    }

    /// Reveals orders that their owners signed, and skips those that cannot take effect.
    ///
    /// # Errors
    /// `WrongRound`, `WrongPhase`.
    fn reveal_orders(&mut self, round: Arg<u64>, reveals: Arg<Vec<SignedOrder>>) -> Result<()> {
        guarded(|| {
            signed_reveal::orders(&mut self.exchange, &Instance::load()?, round.0, &reveals.0)
        })
    }

    /// Reveals markets that their makers signed, and skips those that cannot take effect.
    ///
    /// # Errors
    /// `WrongRound`, `WrongPhase`.
    fn reveal_markets(&mut self, round: Arg<u64>, reveals: Arg<Vec<SignedMarket>>) -> Result<()> {
        guarded(|| {
            signed_reveal::markets(&mut self.exchange, &Instance::load()?, round.0, &reveals.0)
        })
    }

    /// Starts the grace period.
    ///
    /// # Errors
    /// `WrongRound`, `WrongPhase`, `LastCallAlreadyPosted`, `RevealWindowOpen`, `NotSequencerBlock`.
    fn post_last_call(&mut self, round: Arg<u64>) -> Result<()> {
        guarded(|| close::post_last_call(&mut self.exchange, &Instance::load()?, round.0))
    }

    /// Ends the reveals.
    ///
    /// # Errors
    /// `WrongRound`, `WrongPhase`, `NoLastCall`, `GraceNotOver`, `NotSequencerBlock`.
    fn close(&mut self, round: Arg<u64>) -> Result<()> {
        guarded(|| close::close(&mut self.exchange, &Instance::load()?, round.0))
    }

    /// Proposes the clearing price.
    ///
    /// # Errors
    /// `WrongRound`, `WrongPhase`, `BookMismatch`, `WrongPrice`, `WrongCutoff`.
    fn resolve(
        &mut self,
        round: Arg<u64>,
        price: Arg<u64>,
        cutoff: Arg<u64>,
        orders: Arg<Bytes>,
    ) -> Result<()> {
        guarded(|| {
            resolve::resolve(
                &mut self.exchange,
                &Instance::load()?,
                round.0,
                price.0,
                cutoff.0,
                &orders.0,
            )
        })
    }

    /// Pays the last orders that are still unpaid.
    ///
    /// # Errors
    /// `WrongRound`, `WrongPhase`, `NothingToSettle`, `BookMismatch`.
    fn settle_orders(
        &mut self,
        round: Arg<u64>,
        previous: Arg<B256>,
        orders: Arg<Bytes>,
    ) -> Result<()> {
        guarded(|| {
            settle::orders(&mut self.exchange, &Instance::load()?, round.0, previous.0, &orders.0)
        })
    }

    /// Pays the last markets that are still unpaid.
    ///
    /// # Errors
    /// `WrongRound`, `WrongPhase`, `NothingToSettle`.
    fn settle_markets(&mut self, round: Arg<u64>, count: Arg<u32>) -> Result<()> {
        guarded(|| settle::markets(&mut self.exchange, &Instance::load()?, round.0, count.0))
    }

    /// Sends the caller's whole credit in `token` to `recipient`.
    ///
    /// # Errors
    /// `InvalidRecipient`, `NoCredit`, `TransferFailed`.
    fn claim(&mut self, token: Arg<Address>, recipient: Arg<Address>) -> Result<()> {
        guarded(|| balances::claim(&mut self.exchange, token.0, recipient.0))
    }

    /// The parameters.
    ///
    /// # Errors
    /// With no data, if the constructor has not run.
    fn params(&self) -> Result<Params> {
        Ok(Instance::load()?.params)
    }

    /// The hash of the verifying key.
    ///
    /// # Errors
    /// As `params`.
    fn key_hash(&self) -> Result<B256> {
        Ok(hashes::of_words(Instance::load()?.key))
    }

    /// The protocol's version.
    fn version() -> u32 {
        VERSION
    }

    /// Where the round stands.
    fn state(&self) -> State {
        self.exchange.status.describe()
    }

    /// Whether `root` was ever checkpointed.
    fn is_known_root(&self, root: Arg<U256>) -> bool {
        self.exchange.notes.tree.is_known_root(root.0)
    }

    /// Whether a commit or a withdrawal has spent `serial`.
    fn is_spent(&self, serial: Arg<U256>) -> bool {
        self.exchange.notes.is_spent(serial.0)
    }

    /// The running hash of every leaf added and every serial spent.
    fn ledger_hash(&self) -> B256 {
        self.exchange.notes.running_hash()
    }

    /// What `owner` can claim in `token`.
    fn credit_of(&self, owner: Arg<Address>, token: Arg<Address>) -> U256 {
        self.exchange.credits.of(owner.0, token.0)
    }

    /// What `owner` has prepaid.
    fn prepaid_of(&self, owner: Arg<Address>) -> U256 {
        self.exchange.prepaid.of(owner.0)
    }

    /// How many more envelopes `poster` may post in this round.
    fn envelopes_left(&self, poster: Arg<Address>) -> U256 {
        U256::from(envelopes::left(&self.exchange, poster.0))
    }
}
