//! What the tests share. Each new order costs a proof, so most of them play the same few.

pub use alloy::primitives::{Address, B256, Bytes, U256};
pub use alloy::sol_types::{SolCall, SolError};
pub use fairtradex::abi::Event;
pub use fairtradex::abi::IFairTraDEX::*;
pub use fairtradex::chain::Call;
pub use fairtradex::deployment::Edition;
pub use fairtradex_circuits::MODULUS;
pub use fairtradex_harness::contracts::{
    AwkwardRecipient, AwkwardSigner, AwkwardToken, BASE, EXCHANGE, NATIVE, QUOTE, TOOLSMITH,
};
pub use fairtradex_harness::fixture::{DOMAIN, PARAMS, envelopes};
pub use fairtradex_harness::node::GENESIS;
pub use fairtradex_harness::participants::{
    KEEPER, MEMO, NEVER, RELAYER, STRANGER, SUBMITTER, note,
};
pub use fairtradex_harness::{
    Client, Fixture, Gains, Maker, Outcome, Setup, Tokens, on_both_editions,
};

use fairtradex::abi::IERC20;
use fairtradex::ledger::Round;

// The default instance, as gains.
pub const ESCROW: i128 = PARAMS.clientEscrow as i128;
pub const MAKER_ESCROW: i128 = PARAMS.makerEscrow as i128;
pub const RELAYER_FEE: i128 = PARAMS.relayerFee as i128;
pub const RESOLVER_FEE: i128 = PARAMS.resolverFee as i128;
pub const NOTE_FEE: i128 = PARAMS.noteFee as i128;
pub const FEES: i128 = RELAYER_FEE + RESOLVER_FEE + NOTE_FEE;

/// What a signed reveal offers its submitter.
pub const FEE: u128 = 31;
/// The least prepaid balance with which a signed reveal renews.
pub const RENEWAL: u128 = FEE + FEES as u128;
/// The new leaf of a reveal that asks for no renewal.
pub const NO_LEAF: U256 = U256::ZERO;

// The deadlines of a round that opens on a new fixture.
pub const COMMIT_END: u64 = GENESIS + PARAMS.commitWindow as u64;
pub const REVEAL_END: u64 = COMMIT_END + PARAMS.revealWindow as u64;

/// The leaves that the tree holds.
pub const CAPACITY: u32 = 1 << fairtradex_circuits::DEPTH;
pub const MAX_AMOUNT: u128 = (1 << 112) - 1;
pub const MAX_PRICE: u64 = (1 << 48) - 1;

/// With [`maker`] they clear at 101: the buyer gets 10 base, the seller 404 quote, and the maker
/// sells the other 6 for 606.
pub fn pair() -> [Client; 2] {
    [Client::buy(0, 1_010), Client::sell(1, 4)]
}

/// A full round: two buys and two sells.
pub fn quartet() -> [Client; 4] {
    let [buyer, seller] = pair();
    [buyer, seller, Client::buy(2, 2_020), Client::sell(3, 7)]
}

pub fn maker() -> Maker {
    Maker::new(0, 99, 101)
}

/// Two makers who need no proofs, and between whom nothing trades.
pub fn two_makers() -> [Maker; 2] {
    [maker(), Maker::new(1, 98, 102)]
}

pub fn gains(quote: i128, base: i128, native: i128) -> Gains {
    Gains { quote, base, native }
}

pub fn word(number: i128) -> U256 {
    U256::from(number)
}

/// The leaf of a note that no test registers.
pub fn leaf(number: u64) -> U256 {
    note(100 + number).leaf()
}

/// A fixture with awkward tokens, in whose round [`pair`] and [`maker`] have yet to reveal.
pub async fn revealing(edition: Edition) -> Fixture {
    let fixture = Fixture::awkward(edition).await;
    fixture.play_to(Phase::Reveal, &pair(), &[maker()]).await;
    fixture
}

/// Both editions keep it in the lowest 32 bits of slot 0.
pub async fn set_leaf_count(fixture: &Fixture, count: u32) {
    let slot: U256 = fixture.request("eth_getStorageAt", (EXCHANGE, U256::ZERO, "latest")).await;
    fixture.set_storage(EXCHANGE, B256::ZERO, (slot >> 32 << 32) | U256::from(count)).await;
    assert_eq!(fixture.state().await.leafCount, count);
}

/// What `account` has gained in quote and in base.
pub async fn traded(fixture: &Fixture, account: Address) -> (i128, i128) {
    let Gains { quote, base, .. } = fixture.gains(account).await;
    (quote, base)
}

/// Sets a switch of an awkward token or recipient.
pub async fn switch(fixture: &Fixture, contract: Address, call: impl SolCall) {
    fixture.transact(TOOLSMITH, Call::new(contract, call)).await.succeeds();
}

pub async fn block(fixture: &Fixture, token: Address, account: Address, blocked: bool) {
    switch(fixture, token, AwkwardToken::setBlockedCall { account, blocked }).await;
}

pub async fn pause(fixture: &Fixture, token: Address, paused: bool) {
    switch(fixture, token, AwkwardToken::setPausedCall { paused }).await;
}

pub async fn set_mode(fixture: &Fixture, token: Address, mode: AwkwardToken::Mode) {
    switch(fixture, token, AwkwardToken::setModeCall { mode }).await;
}

/// Sets how much of `token` the exchange may take from `owner`.
pub async fn allow(fixture: &Fixture, token: Address, owner: Address, amount: u128) {
    let approval = IERC20::approveCall { spender: EXCHANGE, amount: U256::from(amount) };
    fixture.transact(owner, Call::new(token, approval)).await.succeeds();
}

/// A new contract that takes the native coin as `mode` says.
pub async fn recipient(fixture: &Fixture, mode: AwkwardRecipient::Mode) -> Address {
    let recipient = fixture.create("AwkwardRecipient", &[]).await;
    switch(fixture, recipient, AwkwardRecipient::setModeCall { mode }).await;
    recipient
}

/// A call of the exchange that `contract` makes.
pub fn through(contract: Address, call: impl SolCall) -> Call {
    let data = call.abi_encode().into();
    Call::new(contract, AwkwardRecipient::forwardCall { target: EXCHANGE, data })
}

/// Gives `account` the code of an `AwkwardSigner`. An order that it owns then needs no new proof.
pub async fn make_signer(fixture: &Fixture, account: Address, mode: AwkwardSigner::Mode) {
    fixture.place("AwkwardSigner", account).await;
    switch(fixture, account, AwkwardSigner::setModeCall { mode }).await;
}

/// Code that accepts any signature through ERC-1271 if it starts with more than `gas`.
pub fn signer_that_needs(gas: u32) -> String {
    // The magic value times the result of the comparison, returned as one word.
    format!("0x5a62{gas:06x}10631626ba7e0260e01b5f5260205ff3")
}

/// The price and the cutoff of a book that does not cross.
pub const NO_TRADE: (u64, u64) = (0, 0);

/// Plays a round in which `answer` is accepted, and every price and cutoff near it or near a limit
/// in the book is refused. Returns the round, paid out.
pub async fn clears(
    fixture: &Fixture,
    clients: &[Client],
    makers: &[Maker],
    answer: (u64, u64),
) -> Round {
    fixture.play_to(Phase::Closed, clients, makers).await;
    let (price, cutoff) = answer;
    let right = resolveCall { price, cutoff, ..fixture.resolution().await };

    let limits = clients.iter().map(|client| client.order.limit);
    let quotes = makers.iter().flat_map(|maker| [maker.market.bid, maker.market.offer]);
    let neighbours = [price, cutoff].into_iter().flat_map(|at| [at.saturating_sub(1), at + 1]);
    let near = std::collections::BTreeSet::from_iter(limits.chain(quotes).chain(neighbours));
    for other in near.into_iter().chain([0]) {
        if other != price {
            let wrong = resolveCall { price: other, ..right.clone() };
            fixture.send(KEEPER, wrong).await.reverts(WrongPrice { price: other });
        }
        if other != cutoff {
            let wrong = resolveCall { cutoff: other, ..right.clone() };
            fixture.send(KEEPER, wrong).await.reverts(WrongCutoff { cutoff: other });
        }
    }

    fixture.send(KEEPER, right.clone()).await.succeeds();
    fixture.finish().await;
    fixture.view().await.ledger.round(right.round).expect("the round was played")
}

/// A well-formed call of each function that changes state.
pub fn every_call(round: u64) -> [Vec<u8>; 19] {
    let spend = Spend { proof: [U256::ZERO; 8], root: U256::ZERO, serial: U256::ZERO, expiry: 0 };
    let [buyer, _] = pair();
    [
        registerCall { leaf: U256::ONE }.abi_encode(),
        checkpointCall {}.abi_encode(),
        withdrawCall { spend, recipient: STRANGER, relayer: RELAYER }.abi_encode(),
        commitOrdersCall { round, relayer: RELAYER, commits: Vec::new() }.abi_encode(),
        commitMarketCall { round, marketHash: B256::repeat_byte(1) }.abi_encode(),
        revealOrderCall { order: buyer.order, newLeaf: U256::ZERO }.abi_encode(),
        revealMarketCall { market: maker().market }.abi_encode(),
        postLastCallCall { round }.abi_encode(),
        closeCall { round }.abi_encode(),
        resolveCall { round, price: 0, cutoff: 0, orders: Bytes::new() }.abi_encode(),
        settleOrdersCall { round, previous: B256::ZERO, orders: Bytes::new() }.abi_encode(),
        settleMarketsCall { round, count: 1 }.abi_encode(),
        claimCall { token: QUOTE, recipient: STRANGER }.abi_encode(),
        registerAndPrepayCall { leaf: U256::ONE }.abi_encode(),
        prepayCall { owner: STRANGER }.abi_encode(),
        withdrawPrepaidCall { recipient: STRANGER, amount: U256::ZERO }.abi_encode(),
        postEnvelopesCall { round, envelopes: Bytes::new() }.abi_encode(),
        revealOrdersCall { round, reveals: Vec::new() }.abi_encode(),
        revealMarketsCall { round, reveals: Vec::new() }.abi_encode(),
    ]
}

/// A call of the exchange with any bytes.
pub fn raw(data: &[u8]) -> Call {
    Call { to: Some(EXCHANGE), data: data.to_vec().into(), ..Call::default() }
}

/// The state of an idle exchange with no notes.
pub fn idle(round: u64) -> State {
    fairtradex_harness::fixture::idle_state(round, 0, 0)
}

pub fn committed(round: u64, commit: &Commit) -> OrderCommitted {
    OrderCommitted { round, serial: commit.spend.serial, orderHash: commit.orderHash, memo: MEMO }
}

pub fn skipped(round: u64, commit: &Commit, reason: SkipReason) -> CommitSkipped {
    CommitSkipped { round, serial: commit.spend.serial, reason }
}

/// The event of the client's reveal in round 1, with the amount after clipping.
pub fn revealed(index: u32, client: &Client, amount: u128) -> OrderRevealed {
    let Order { serial, isBuy, limit, maxWidth, .. } = client.order;
    OrderRevealed { round: 1, index, owner: client.owner, serial, isBuy, amount, limit, maxWidth }
}

/// The event of the maker's reveal in round 1, when no size is clipped.
pub fn market_revealed(index: u32, maker: &Maker) -> MarketRevealed {
    let Market { bid, bidSize, offer, offerSize, salt } = maker.market;
    MarketRevealed { round: 1, index, maker: maker.address, bid, bidSize, offer, offerSize, salt }
}

pub fn order_skipped(entry: &SignedOrder, reason: RevealSkipReason) -> OrderRevealSkipped {
    OrderRevealSkipped { round: 1, serial: entry.order.serial, reason }
}

pub fn market_skipped(entry: &SignedMarket, reason: RevealSkipReason) -> MarketRevealSkipped {
    MarketRevealSkipped { round: 1, maker: entry.maker, reason }
}

pub fn charged(owner: Address, amount: u128) -> PrepaidCharged {
    PrepaidCharged { owner, amount: U256::from(amount) }
}

/// The close of round 1 by its last reveal.
pub const ALL_REVEALED: RoundClosed =
    RoundClosed { round: 1, ordersForfeited: 0, marketsForfeited: 0 };

/// Asserts that a batch of this one entry is skipped for `reason`, and that nothing else happens.
pub async fn order_is_skipped(fixture: &Fixture, entry: &SignedOrder, reason: RevealSkipReason) {
    let before = (fixture.state().await, position(fixture, entry.owner).await);
    let outcome = fixture.submit_orders(std::slice::from_ref(entry)).await;
    outcome.emits(&[&order_skipped(entry, reason)]);
    assert_eq!(outcome.logs.len(), 1, "a token moved: {:?}", outcome.logs);
    assert_eq!((fixture.state().await, position(fixture, entry.owner).await), before);
}

/// As [`order_is_skipped`].
pub async fn market_is_skipped(fixture: &Fixture, entry: &SignedMarket, reason: RevealSkipReason) {
    let before = (fixture.state().await, position(fixture, entry.maker).await);
    let outcome = fixture.submit_markets(std::slice::from_ref(entry)).await;
    outcome.emits(&[&market_skipped(entry, reason)]);
    assert_eq!(outcome.logs.len(), 1, "a token moved: {:?}", outcome.logs);
    assert_eq!((fixture.state().await, position(fixture, entry.maker).await), before);
}

/// All that a signed reveal can change for its owner: its gains, prepaid balance and credit in quote.
pub async fn position(fixture: &Fixture, owner: Address) -> (Gains, U256, U256) {
    (fixture.gains(owner).await, fixture.prepaid(owner).await, fixture.credit(owner, QUOTE).await)
}
