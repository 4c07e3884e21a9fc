//! The failures that a program would act on.
//!
//! Most functions return [`anyhow::Error`], whose `{:#}` form says what was being done and why it failed.
//! To act on a failure, downcast it, or compare its [`code`]:
//!
//! ```
//! use fairtradex_sdk::error::{Error, code};
//!
//! let error = anyhow::Error::new(Error::NoFreeNote).context("could not trade");
//! assert!(matches!(error.downcast_ref(), Some(Error::NoFreeNote)));
//! assert_eq!(code(&error), Some("no_free_note"));
//! ```
//!
//! | type | what failed |
//! |---|---|
//! | [`Error`] | a check of the SDK's |
//! | [`ChainError`] | a request to the node, a transaction or a signature |
//! | [`RelayerError`] | a request to a relayer, with that relayer's own code and reason |
//! | [`BeaconError`] | the beacon that opens envelopes cannot be had or used |
//! | [`LedgerError`] | the logs that the node served are wrong |
//! | [`UnitError`], [`PhraseError`] | a number or a mnemonic that someone typed |

use alloy::primitives::Address;
pub use fairtradex_protocol::ledger::LedgerError;
pub use fairtradex_protocol::phrase::PhraseError;
use fairtradex_protocol::units::Amount;
pub use fairtradex_protocol::units::UnitError;
use fairtradex_protocol::version::Version;

pub use crate::beacon::BeaconError;
pub use crate::chain::ChainError;
pub use crate::relayer::RelayerError;

/// A check that failed. Messages may be reworded in any release, and [codes](Self::code) never are.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message shows what its fields are")]
pub enum Error {
    /// The node serves another chain. Connect to another node.
    #[error("the deployment is on chain {expected} and the RPC serves chain {served}")]
    WrongChain { expected: u64, served: u64 },
    /// [`keep_alive`](crate::keeper::keep_alive) activates the program again.
    #[error("the Stylus program at {address} has expired")]
    ProgramExpired { address: Address },
    /// [`keep_alive`](crate::keeper::keep_alive) activates the program again.
    #[error(
        "the Stylus program at {address} was activated for version {version} of Stylus, and the chain now runs version {current}"
    )]
    ProgramNeedsUpgrade { address: Address, version: u16, current: u16 },
    /// Nobody can activate the program again until the chain's owner lifts the pause.
    #[error(
        "the Stylus program at {address} {why}, and activations are paused on this chain, so its escrows are frozen until the chain's owner lifts the pause"
    )]
    ActivationsPaused { address: Address, why: &'static str },
    /// No Stylus program was ever activated at the deployment's address.
    #[error(
        "there is no Stylus program at {address}; check the deployment file, and mind that a local chain forgets everything when it stops"
    )]
    NoProgram { address: Address },
    /// The contract's parameters, key or tokens differ from the deployment file's.
    #[error(
        "the exchange at {address} is not the one that the deployment file describes; get the file from its deployer"
    )]
    WrongDeployment { address: Address },
    /// The exchange is not a build that this release knows. [`verify::inspect`](crate::verify::inspect) has
    /// the whole verdict.
    #[error("this exchange is not a build that this release knows ({cause})")]
    UnknownCode { cause: String },
    /// The contract's version differs from the deployment file's.
    #[error(
        "the deployment file is for version {stated}, and the exchange at {address} answers as version {answered}; get the file from its deployer, or use another RPC"
    )]
    WrongVersion { address: Address, stated: Version, answered: Version },
    /// The contract is of a later version than this release knows.
    #[error(
        "the exchange at {address} is of version {number}, and this program serves versions 1 to {}; upgrade fairtradex",
        Version::LATEST
    )]
    NewerExchange { address: Address, number: u32 },
    /// The node answers as if the contract were of two versions.
    #[error(
        "could not read the version of the exchange at {address}: the RPC's answers contradict each other; try again, or use another RPC"
    )]
    VersionUnclear { address: Address },
    /// The exchange is too old for this call.
    #[error(
        "this exchange is of version 1, which takes no signed reveals, prepayments or envelopes; each owner reveals from its own account"
    )]
    NeedsVersion2,
    /// Load the prover from the zkey of the exchange's ceremony.
    #[error(
        "this exchange was deployed with another proving key, so notes could not be spent with yours"
    )]
    WrongProvingKey,
    /// Fetch it with [`KeyFetch`](crate::key_files::KeyFetch).
    #[error(
        "this exchange has another proving key than the built-in one, and it is not at {place}"
    )]
    NoProvingKey { place: String },
    /// `failures` has each server's host, and what was wrong.
    #[error("no server gave the proving key ({})", failures.join("; "))]
    KeyNotFetched { failures: Vec<String> },
    /// An account holds too little of a token or of the native coin. Nothing was sent.
    #[error("{owner} holds {held} and needs {needed} for {purpose}; add the difference")]
    InsufficientBalance { owner: Address, held: Amount, needed: Amount, purpose: &'static str },
    /// Call [`Exchange::approve`](crate::exchange::Exchange::approve), and trade some time later so that the
    /// two are not linked.
    #[error("the exchange may not take {symbol} from {owner}")]
    NotApproved { owner: Address, token: Address, symbol: String },
    /// A transfer between the account and the exchange would fail or arrive short. Nothing was sent.
    #[error("{symbol} cannot move between {account} and the exchange: {fault}")]
    TokenUnusable { symbol: String, account: Address, fault: TokenFault },
    /// Another copy of the wallet has an order of its own behind the note. This one was not placed.
    #[error(
        "another copy of this wallet spent the note first, so this order was not placed; place it again"
    )]
    NoteTaken,
    /// The note's commit has a memo that this wallet's keys do not open, so this program cannot reveal it.
    #[error(
        "a note of this wallet was committed in round {round} with an order that this program cannot read; finish that order with the program that placed it, or if there was none, delete the cache and use another RPC"
    )]
    ForeignCommit { round: u64 },
    /// Two accounts registered the same leaf of one mnemonic, and only one of the escrows can be spent.
    #[error(
        "note {position} repeats note {first}, which another account registered a moment earlier, and only one of the two escrows can be spent; with one mnemonic, register from one account at a time"
    )]
    LeafRepeated { position: usize, first: usize },
    /// A top-up would show whose order it is.
    #[error(
        "an order of this account is not past its commit deadline, and a top-up now would show whose it is; top up after the deadline"
    )]
    TopUpBesideCommit,
    /// Nothing was sent.
    #[error(
        "an order of this account is not past its commit deadline, and taking the balance back now would show whose it is; take it back after the deadline"
    )]
    TakeBackBesideCommit,
    /// The rest of the prepaid balance may be taken back.
    #[error(
        "only {free} of the prepaid balance is free, and {kept} is kept for unrevealed orders; ask for less"
    )]
    PrepaidNotFree { free: Amount, kept: Amount },
    /// The order is over the exchange's cap for its side.
    #[error("this exchange takes at most {max} in one order; split it over several notes")]
    OrderTooLarge { max: Amount },
    /// Call [`Trader::register`](crate::trader::Trader::register) first.
    #[error("this wallet has no free note")]
    NoFreeNote,
    /// The note cannot be withdrawn now.
    #[error("note {position} is spent, or kept for an order")]
    NoteNotFree { position: usize },
    /// Another copy of the wallet was quicker than a withdrawal.
    #[error("note {position} was spent on {spent_on}, so this withdrawal was not made")]
    NoteSpent { position: usize, spent_on: String },
    /// Call [`Exchange::sync_for`](crate::exchange::Exchange::sync_for) with the note's serial.
    #[error("the note is spent, and the old logs that say how have not been read yet")]
    HistoryUnread,
    /// A registration was sent and has not appeared. List the wallet's notes before registering again.
    #[error("the note is not on the chain yet, and may still land")]
    NoteUnconfirmed,
    /// The note is there, and one escrow was paid for it. List the wallet's notes before registering again.
    #[error(
        "note {position} is on the chain, but came from another transaction of this account: another copy of this wallet registered it at the same moment, or the signer replaced this one. One escrow was paid for it"
    )]
    NoteInDoubt { position: usize },
    /// A commit must not come from the account that owns the order.
    #[error(
        "the submitter is the trading account itself, which would show whose order it is; use another account"
    )]
    SubmitterIsOwner,
    /// No order was placed. `failures` has what each relayer said.
    #[error(
        "{}there is no working relayer, and no second account to send the commit",
        listed(failures)
    )]
    NoRelayer { failures: Vec<RelayerError> },
    /// From [`Trader::check_outcome`](crate::trader::Trader::check_outcome): the order ended without landing,
    /// and its note is unspent.
    #[error("{}the order was not committed in time", listed(failures))]
    NotCommitted { failures: Vec<RelayerError> },
    /// Commits expired at once, because their expiry was set by a clock that is behind the chain's.
    #[error(
        "this machine's clock is at least {seconds} s behind the chain's, by a relayer's account, so its commits had expired when they arrived; set the clock"
    )]
    ClockWrong { seconds: u64 },
    /// Try other relayers, a submitter, or no relayer at all, which sends from the owner's account.
    #[error("{}no relayer sent the withdrawal", listed(failures))]
    WithdrawalNotSent { failures: Vec<RelayerError> },
    /// An order or a market was not revealed in time.
    #[error("an escrow was forfeited")]
    Forfeited,
    /// The order can be committed in the next round.
    #[error("it is too late to commit in this round")]
    TooLateToCommit,
    /// Follow the order with that account's signer at once, or its escrow is lost.
    #[error("an order is sealed for account {owner}, and only that account can reveal it")]
    WrongOwner { owner: Address },
    /// Nothing was signed.
    #[error(
        "a fee of {fee} for a reveal is above the cap of {cap}; offer less, or reveal from the owner's account"
    )]
    RevealFeeTooHigh { fee: Amount, cap: Amount },
    /// The round is not in its reveal phase. The node was shown no order.
    #[error("round {round} takes no reveals now ({state})")]
    NotRevealing { round: u64, state: String },
    /// Follow the market at once with the storage that committed it, or its escrow is lost.
    #[error(
        "this account has an unrevealed market in round {round}, and {journal} does not have it"
    )]
    MarketNotInJournal { round: u64, journal: String },
    /// The contract would refuse to reveal this market.
    #[error("the bid is above the offer; swap them")]
    CrossedMarket,
    /// The contract would refuse to reveal this market.
    #[error(
        "the market could not be revealed with these sizes; bid at least {least_bid} and offer at least {least_offer}, in less than 2^112 atoms"
    )]
    MarketSize { least_bid: Amount, least_offer: Amount },
    /// [`Spread::max_base`](crate::maker::Spread::max_base) leaves no room for a bid.
    #[error(
        "the account holds {held}, and the least bid, {least_bid}, could take it past max_base; sell some, or raise the limit"
    )]
    TooMuchBase { held: Amount, least_bid: Amount },
    /// [`Spread::min_base`](crate::maker::Spread::min_base) leaves too little for an offer.
    #[error(
        "the account holds {held}, and the least offer needs {least_offer} above any min_base; add some, or lower the limit"
    )]
    TooLittleBase { held: Amount, least_offer: Amount },
    /// A price feed gave no answer. The cause follows in the chain of errors.
    #[error("{origin} failed")]
    PriceUnavailable { origin: String },
    /// The price's time is further from now than [`Feed::max_age`](crate::maker::Feed::max_age).
    #[error("the price is stale: its time is {seconds} s {}, and max_age is {max_age}; check the source and this machine's clock", if *in_future { "in the future" } else { "old" })]
    StalePrice { seconds: u64, in_future: bool, max_age: u64 },
    /// Nothing was committed. See [`Maker::with_max_deviation`](crate::maker::Maker::with_max_deviation).
    #[error(
        "a quote of {price} is more than {max_percent}% from {source_of_reference}, {reference}; check the price, and its source's scale and pair"
    )]
    PriceTooFar {
        price: String,
        reference: String,
        source_of_reference: &'static str,
        max_percent: String,
    },
    /// See [`Maker::with_max_loss`](crate::maker::Maker::with_max_loss).
    #[error("this maker has lost {loss}, which is over its limit of {limit}, so it has stopped")]
    LossLimit { loss: Amount, limit: Amount },
    /// See [`Maker::clear_stop`](crate::maker::Maker::clear_stop).
    #[error("this maker stopped because {reason}, and quotes nothing until that stop is cleared")]
    MakerStopped { reason: String },
    /// Test money was asked for on a chain whose money may be real.
    #[error("chain {chain_id} is not a local one, so there is no test money to hand out")]
    NotLocal { chain_id: u64 },
    /// Generate a seed, or restore one from its mnemonic, and save it.
    #[error("there is no wallet in {place}")]
    NoWallet { place: String },
    /// A wallet is never replaced.
    #[error("{name} exists already")]
    WalletExists { name: String },
    /// If the password is lost, the mnemonic restores the wallet.
    #[error("the password does not open {name}")]
    WrongPassword { name: String },
    /// A stored file cannot be read. It is left as it is.
    #[error("{name} is not a valid {kind} ({cause}); {cure}")]
    DamagedFile { name: String, kind: &'static str, cause: String, cure: &'static str },
    /// A later release wrote the file. It is left as it is.
    #[error(
        "{name} is a {kind} of version {version}, and this program reads version {supported}; upgrade fairtradex"
    )]
    NewerFile { name: String, kind: &'static str, version: u32, supported: u32 },
    /// The file states an older version for which there is no migration.
    #[error(
        "no release wrote a {kind} of version {version} that this program can convert; check that it is the right file"
    )]
    UnmigratedFile { kind: &'static str, version: u32 },
}

impl Error {
    /// A fixed word for programs.
    pub fn code(&self) -> &'static str {
        match self {
            Self::WrongChain { .. } => "wrong_chain",
            Self::ProgramExpired { .. } => "program_expired",
            Self::ProgramNeedsUpgrade { .. } => "program_needs_upgrade",
            Self::ActivationsPaused { .. } => "activations_paused",
            Self::NoProgram { .. } => "wrong_deployment",
            Self::WrongDeployment { .. } | Self::WrongVersion { .. } => "wrong_deployment",
            Self::UnknownCode { .. } => "unknown_code",
            Self::NewerExchange { .. } => "newer_exchange",
            Self::VersionUnclear { .. } => "rpc_inconsistent",
            Self::NeedsVersion2 => "needs_version_2",
            Self::WrongProvingKey | Self::NoProvingKey { .. } => "wrong_proving_key",
            Self::KeyNotFetched { .. } => "key_not_fetched",
            Self::InsufficientBalance { .. } => "insufficient_balance",
            Self::NotApproved { .. } => "not_approved",
            Self::TokenUnusable { .. } => "token_unusable",
            Self::NoteTaken => "note_taken",
            Self::ForeignCommit { .. } => "foreign_commit",
            Self::LeafRepeated { .. } => "leaf_repeated",
            Self::TopUpBesideCommit => "top_up_beside_commit",
            Self::TakeBackBesideCommit => "take_back_beside_commit",
            Self::PrepaidNotFree { .. } => "prepaid_not_free",
            Self::ClockWrong { .. } => "clock_wrong",
            Self::OrderTooLarge { .. } => "order_too_large",
            Self::NoFreeNote => "no_free_note",
            Self::NoteNotFree { .. } => "note_not_free",
            Self::NoteSpent { .. } => "note_spent",
            Self::HistoryUnread => "history_unread",
            Self::NoteUnconfirmed | Self::NoteInDoubt { .. } => "note_unconfirmed",
            Self::SubmitterIsOwner => "submitter_is_owner",
            Self::NoRelayer { .. } => "no_relayer",
            Self::NotCommitted { .. } => "not_committed",
            Self::WithdrawalNotSent { .. } => "withdrawal_not_sent",
            Self::Forfeited => "forfeited",
            Self::TooLateToCommit => "too_late_to_commit",
            Self::WrongOwner { .. } => "wrong_owner",
            Self::RevealFeeTooHigh { .. } => "reveal_fee_too_high",
            Self::NotRevealing { .. } => "not_revealing",
            Self::MarketNotInJournal { .. } => "market_not_in_journal",
            Self::CrossedMarket | Self::MarketSize { .. } => "invalid_market",
            Self::TooMuchBase { .. } | Self::TooLittleBase { .. } => "inventory_limit",
            Self::PriceUnavailable { .. } => "price_unavailable",
            Self::StalePrice { .. } => "stale_price",
            Self::PriceTooFar { .. } => "price_too_far",
            Self::LossLimit { .. } => "loss_limit",
            Self::MakerStopped { .. } => "maker_stopped",
            Self::NotLocal { .. } => "not_local",
            Self::NoWallet { .. } => "no_wallet",
            Self::WalletExists { .. } => "wallet_exists",
            Self::WrongPassword { .. } => "wrong_password",
            Self::DamagedFile { .. } => "damaged_file",
            Self::NewerFile { .. } => "newer_file",
            Self::UnmigratedFile { .. } => "unmigrated_file",
        }
    }
}

/// What is wrong with a token's transfers.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message shows what its fields are")]
pub enum TokenFault {
    /// It moves nothing for anyone.
    #[error("the token refused a transfer because it is paused; wait until it is not")]
    Paused,
    /// The account or the exchange is on its blocklist.
    #[error("the token refused a transfer because it blocks one of the two; use another account")]
    Blocked,
    /// The amounts are in whole tokens.
    #[error(
        "the token charges a transfer fee ({received} arrived of {sent}), and the exchange refuses a deposit that arrives short; wait until it charges none"
    )]
    Fee { sent: String, received: String },
    /// With the token's own words, made safe to print.
    #[error("the token refused a transfer ({0})")]
    Other(String),
}

/// Something that needs the user's attention and stops nothing. It goes to
/// [`Progress::warn_of`](crate::progress::Progress::warn_of).
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message shows what its fields are")]
pub enum Warning {
    /// [`Exchange::claim`](crate::exchange::Exchange::claim) collects the payment.
    #[error("a payment could not be delivered, and waits as a credit")]
    Credit,
    /// [`Trader::resume`](crate::trader::Trader::resume) reveals it.
    #[error(
        "an order that was left to its envelope needs its owner after all: the envelope has not been opened in time, or a reorg has undone it, and an order that is not revealed loses its escrow"
    )]
    NeedsOwner,
    /// Use a node that takes state overrides in `eth_call`.
    #[error(
        "the RPC takes no state overrides, so a transfer fee in either token would go unnoticed, and cost the escrow"
    )]
    FeeUnchecked,
    /// [`Trader::top_up`](crate::trader::Trader::top_up) adds to it, once the order is revealed.
    #[error(
        "the prepaid balance of {held} does not cover the {needed} of this order and any still unrevealed, so this account will stay and send the reveal itself; top the balance up afterwards"
    )]
    ShortPrepaid { held: Amount, needed: Amount },
    /// Give the order a limit, or trade on a version 2 exchange.
    #[error(
        "this exchange is of version 1, where two maker accounts can fill a market order at a price of their choosing, even beside an honest maker and whatever its maximum width"
    )]
    MarketOrderOnVersion1,
    /// The cap on a round's orders no longer protects them. The exchange's deployer can lower the escrow.
    #[error(
        "client_escrow ({client_escrow}) is above min_notional ({min_notional}), so a maker can fill less than one large buy, or gain by committing two markets and revealing only the one that suits it"
    )]
    EscrowAboveMinNotional { client_escrow: Amount, min_notional: Amount },
    /// `can_bid_more` is false if the exchange takes no bid that is large enough.
    #[error(
        "the bid does not cover a full round of sells ({orders} × {max_sell}) and a tick on the fullest book, so in such a round other makers could push the price below it; {}",
        if *can_bid_more { "bid more" } else { "this exchange takes no bid that large, so look for a newer instance" }
    )]
    ShortBid { orders: u32, max_sell: Amount, can_bid_more: bool },
    /// `can_offer_more` is false if the exchange takes no offer that is large enough.
    #[error(
        "the offer does not cover a full round of buys ({orders} × {max_buy}) and a tick on the fullest book, so in such a round other makers could push the price above it; {}",
        if *can_offer_more { "offer more" } else { "this exchange takes no offer that large" }
    )]
    ShortOffer { orders: u32, max_buy: Amount, can_offer_more: bool },
}

/// The fixed word for the failure in `error`, if it has one of the types that this module lists, a
/// failure of the prover, or a failure of the operating system.
pub fn code(error: &anyhow::Error) -> Option<&'static str> {
    let typed = error.downcast_ref().map(Error::code);
    typed
        .or_else(|| error.downcast_ref().map(RelayerError::code))
        .or_else(|| error.downcast_ref().map(ChainError::code))
        .or_else(|| error.downcast_ref().map(BeaconError::code))
        .or_else(|| error.is::<LedgerError>().then_some("rpc_inconsistent"))
        .or_else(|| error.is::<UnitError>().then_some("invalid_number"))
        .or_else(|| error.is::<PhraseError>().then_some("invalid_mnemonic"))
        .or_else(|| error.is::<fairtradex_circuits::Error>().then_some("prover"))
        .or_else(|| error.is::<std::io::Error>().then_some("io"))
}

/// What each relayer said, if `error` is one relayer's failure or sums up several.
pub fn relayer_failures(error: &anyhow::Error) -> &[RelayerError] {
    match error.downcast_ref() {
        Some(
            Error::NoRelayer { failures }
            | Error::NotCommitted { failures }
            | Error::WithdrawalNotSent { failures },
        ) => failures,
        _ => error.downcast_ref().map(std::slice::from_ref).unwrap_or_default(),
    }
}

fn listed(failures: &[RelayerError]) -> String {
    failures.iter().map(|failure| format!("{failure}; ")).collect()
}
