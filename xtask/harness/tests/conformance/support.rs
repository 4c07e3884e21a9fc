//! What the tests share. Each new order costs a proof, so most of them play the same few.

pub use alloy::primitives::{Address, B256, Bytes, U256};
pub use alloy::sol_types::{SolCall, SolError};
pub use fairtradex::abi::Event;
pub use fairtradex::abi::IFairTraDEX::*;
pub use fairtradex::chain::Call;
pub use fairtradex::deployment::Edition;
pub use fairtradex_circuits::MODULUS;
pub use fairtradex_harness::bed::{DOMAIN, PARAMS};
pub use fairtradex_harness::cast::{KEEPER, MEMO, NEVER, RELAYER, STRANGER, note};
pub use fairtradex_harness::contracts::{AwkwardToken, BASE, EXCHANGE, NATIVE, QUOTE, TOOLSMITH};
pub use fairtradex_harness::node::GENESIS;
pub use fairtradex_harness::{Bed, Client, Gains, Maker, Outcome, on_both_editions};

use fairtradex::ledger::Round;

// The default instance, as gains.
pub const ESCROW: i128 = PARAMS.clientEscrow as i128;
pub const MAKER_ESCROW: i128 = PARAMS.makerEscrow as i128;
pub const RELAYER_FEE: i128 = PARAMS.relayerFee as i128;
pub const RESOLVER_FEE: i128 = PARAMS.resolverFee as i128;
pub const NOTE_FEE: i128 = PARAMS.noteFee as i128;
pub const FEES: i128 = RELAYER_FEE + RESOLVER_FEE + NOTE_FEE;

// The deadlines of a round that opens on a new bed.
pub const COMMIT_END: u64 = GENESIS + PARAMS.commitWindow as u64;
pub const REVEAL_END: u64 = COMMIT_END + PARAMS.revealWindow as u64;

pub const MAX_AMOUNT: u128 = (1 << 112) - 1;
pub const MAX_PRICE: u64 = (1 << 48) - 1;

/// With [`maker`] they clear at 101: the buyer gets 10 base, the seller 404 quote, and the maker
/// sells the other 6 for 606.
pub fn pair() -> [Client; 2] {
    [Client::buy(0, 1_010), Client::sell(1, 4)]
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

/// What `account` has gained in quote and in base.
pub async fn traded(bed: &Bed, account: Address) -> (i128, i128) {
    let Gains { quote, base, .. } = bed.gains(account).await;
    (quote, base)
}

/// Sets a switch of an awkward token or recipient.
pub async fn switch(bed: &Bed, contract: Address, call: impl SolCall) {
    bed.transact(TOOLSMITH, Call::new(contract, call)).await.succeeds();
}

pub async fn block(bed: &Bed, token: Address, account: Address, blocked: bool) {
    switch(bed, token, AwkwardToken::setBlockedCall { account, blocked }).await;
}

pub async fn pause(bed: &Bed, token: Address, paused: bool) {
    switch(bed, token, AwkwardToken::setPausedCall { paused }).await;
}

/// The price and the cutoff of a book that does not cross.
pub const NO_TRADE: (u64, u64) = (0, 0);

/// Plays a round in which `answer` is accepted, and every price and cutoff near it or near a limit
/// in the book is refused. Returns the round, paid out.
pub async fn clears(bed: &Bed, clients: &[Client], makers: &[Maker], answer: (u64, u64)) -> Round {
    bed.play_to(Phase::Closed, clients, makers).await;
    let (price, cutoff) = answer;
    let right = resolveCall { price, cutoff, ..bed.resolution().await };

    let limits = clients.iter().map(|client| client.order.limit);
    let quotes = makers.iter().flat_map(|maker| [maker.market.bid, maker.market.offer]);
    let neighbours = [price, cutoff].into_iter().flat_map(|at| [at.saturating_sub(1), at + 1]);
    let near = std::collections::BTreeSet::from_iter(limits.chain(quotes).chain(neighbours));
    for other in near.into_iter().chain([0]) {
        if other != price {
            let wrong = resolveCall { price: other, ..right.clone() };
            bed.send(KEEPER, wrong).await.reverts(WrongPrice { price: other });
        }
        if other != cutoff {
            let wrong = resolveCall { cutoff: other, ..right.clone() };
            bed.send(KEEPER, wrong).await.reverts(WrongCutoff { cutoff: other });
        }
    }

    bed.send(KEEPER, right.clone()).await.succeeds();
    bed.finish().await;
    bed.view().await.ledger.round(right.round).expect("the round was played")
}

/// A well-formed call of each function that changes state.
pub fn every_call(round: u64) -> [Vec<u8>; 13] {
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
    ]
}

/// A call of the exchange with any bytes.
pub fn raw(data: &[u8]) -> Call {
    Call { to: Some(EXCHANGE), data: data.to_vec().into(), ..Call::default() }
}

/// The state of an idle exchange with no notes.
pub fn idle(round: u64) -> State {
    State {
        round,
        phase: Phase::Idle,
        commitEnd: 0,
        lastCallTime: 0,
        lastCallBlock: 0,
        orderCommits: 0,
        marketCommits: 0,
        ordersRevealed: 0,
        marketsRevealed: 0,
        ordersUnpaid: 0,
        marketsUnpaid: 0,
        leafCount: 0,
        checkpointedLeaves: 0,
    }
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
