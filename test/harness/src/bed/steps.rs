//! Each step of the protocol, as an honest participant takes it.

use alloy::primitives::{Address, B256, U256};
use fairtradex::abi::{Commit, IFairTraDEX as abi, Phase, Spend};
use fairtradex::ledger::Round;
use fairtradex_auction::{Rule, Tick};
use fairtradex_circuits::Note;

use super::{Bed, DOMAIN, Proofs};
use crate::cast::{KEEPER, MEMO, NEVER, RELAYER};
use crate::{Client, Maker, Outcome, proofs, trapdoor};

/// Calls that are ready to send, or to spoil first.
impl Bed {
    /// A proof for `note` against the newest checkpoint.
    pub async fn spend(&self, note: &Note, binding: U256, expiry: u64) -> Spend {
        let (ledger, leaf) = (self.view().await.ledger, note.leaf());
        let position = ledger.leaves().iter().position(|other| *other == leaf);
        let path = ledger.path(position.expect("the note is registered"));
        let path = path.expect("the contract's root is the client's").expect("it is checkpointed");
        match self.setup.proofs {
            Proofs::Real => proofs::spend(note, path, binding, expiry).await,
            Proofs::Trapdoor => {
                trapdoor::spend(self, path.root, note.serial(), binding, expiry).await
            }
        }
    }

    /// A withdrawal.
    pub async fn withdrawal(
        &self,
        note: &Note,
        recipient: Address,
        relayer: Address,
        expiry: u64,
    ) -> abi::withdrawCall {
        let binding = DOMAIN.withdrawal_binding(recipient, relayer, expiry);
        abi::withdrawCall { spend: self.spend(note, binding, expiry).await, recipient, relayer }
    }

    /// A commit of any hash.
    pub async fn seal_hash(
        &self,
        note: &Note,
        order_hash: B256,
        round: u64,
        relayer: Address,
        expiry: u64,
    ) -> Commit {
        let binding = DOMAIN.commit_binding(round, order_hash, MEMO, relayer, expiry);
        Commit { spend: self.spend(note, binding, expiry).await, orderHash: order_hash, memo: MEMO }
    }

    /// A commit of the client's order for the present round.
    pub async fn seal_for(&self, client: &Client, relayer: Address, expiry: u64) -> Commit {
        let round = self.state().await.round;
        let hash = DOMAIN.order_hash(round, client.owner, &client.order);
        self.seal_hash(&client.note, hash, round, relayer, expiry).await
    }

    /// As [`Self::seal_for`], through [`RELAYER`] and with no expiry.
    pub async fn seal(&self, client: &Client) -> Commit {
        self.seal_for(client, RELAYER, NEVER).await
    }

    /// The present round's events.
    pub async fn round(&self) -> Round {
        let view = self.view().await;
        view.ledger.round(view.state.round).expect("a round is open")
    }

    /// The right answer for what has been revealed, by the rule of the exchange's version.
    pub async fn resolution(&self) -> abi::resolveCall {
        resolution_of(&self.round().await, self.exchange.rule(), self.exchange.scale().tick())
    }

    /// The payout of the last `count` unpaid orders, or of all if there are fewer.
    pub async fn settlement(&self, count: usize) -> abi::settleOrdersCall {
        settlement_of(&self.round().await, count)
    }
}

pub(crate) fn resolution_of(round: &Round, rule: Rule, tick: Tick) -> abi::resolveCall {
    let proposal = round.clear_under(rule, tick).expect("it clears").proposal();
    abi::resolveCall {
        round: round.number,
        price: proposal.price.map_or(0, |price| price.ticks()),
        cutoff: proposal.cutoff.ticks(),
        orders: round.packed_orders(0..round.orders.len()).expect("they are in range").1,
    }
}

pub(crate) fn settlement_of(round: &Round, count: usize) -> abi::settleOrdersCall {
    let unpaid = round.orders.len() - round.order_fills.len();
    let run = unpaid.saturating_sub(count)..unpaid;
    let (previous, orders) = round.packed_orders(run).expect("they are in range");
    abi::settleOrdersCall { round: round.number, previous, orders }
}

/// One transaction each.
impl Bed {
    /// Funds the client's owner, who registers its note.
    pub async fn register(&self, client: &Client) -> Outcome {
        self.fund(client.owner).await;
        let call = abi::registerCall { leaf: client.note.leaf() };
        self.send_value(client.owner, call, self.params().note_fees()).await
    }

    /// Checkpoints the tree.
    pub async fn checkpoint(&self) -> Outcome {
        self.send(KEEPER, abi::checkpointCall {}).await
    }

    /// Withdraws the client's note to its owner, through [`RELAYER`].
    pub async fn withdraw(&self, client: &Client) -> Outcome {
        self.send(RELAYER, self.withdrawal(&client.note, client.owner, RELAYER, NEVER).await).await
    }

    /// Submits commits to the present round, as [`RELAYER`].
    pub async fn relay(&self, commits: Vec<Commit>) -> Outcome {
        let round = self.state().await.round;
        self.send(RELAYER, abi::commitOrdersCall { round, relayer: RELAYER, commits }).await
    }

    /// Seals the clients' orders and relays them in one batch.
    pub async fn commit(&self, clients: &[Client]) -> Outcome {
        let mut commits = Vec::new();
        for client in clients {
            commits.push(self.seal(client).await);
        }
        self.relay(commits).await
    }

    /// Funds the maker, who commits its market to the present round.
    pub async fn commit_market(&self, maker: &Maker) -> Outcome {
        self.fund(maker.address).await;
        let round = self.state().await.round;
        let hash = DOMAIN.market_hash(round, maker.address, &maker.market);
        let call = abi::commitMarketCall { round, marketHash: hash };
        self.send_value(maker.address, call, U256::from(self.params().resolverFee)).await
    }

    /// Reveals the client's order, and takes the escrow back.
    pub async fn reveal(&self, client: &Client) -> Outcome {
        let call = abi::revealOrderCall { order: client.order.clone(), newLeaf: U256::ZERO };
        self.send(client.owner, call).await
    }

    /// Reveals the client's order, and leaves the escrow behind `next`.
    pub async fn renew(&self, client: &Client, next: &Note) -> Outcome {
        let call = abi::revealOrderCall { order: client.order.clone(), newLeaf: next.leaf() };
        self.send_value(client.owner, call, self.params().note_fees()).await
    }

    /// Reveals the maker's market.
    pub async fn reveal_market(&self, maker: &Maker) -> Outcome {
        self.send(maker.address, abi::revealMarketCall { market: maker.market.clone() }).await
    }

    /// Posts the present round's last call, as [`KEEPER`].
    pub async fn post_last_call(&self) -> Outcome {
        self.send(KEEPER, abi::postLastCallCall { round: self.state().await.round }).await
    }

    /// Closes the present round, as [`KEEPER`].
    pub async fn close(&self) -> Outcome {
        self.send(KEEPER, abi::closeCall { round: self.state().await.round }).await
    }

    /// Proposes the right answer, as [`KEEPER`].
    pub async fn resolve(&self) -> Outcome {
        self.send(KEEPER, self.resolution().await).await
    }

    /// Pays the last `count` unpaid orders, as [`KEEPER`].
    pub async fn settle_orders(&self, count: usize) -> Outcome {
        self.send(KEEPER, self.settlement(count).await).await
    }

    /// Pays the last `count` unpaid markets, as [`KEEPER`].
    pub async fn settle_markets(&self, count: u32) -> Outcome {
        self.send(KEEPER, abi::settleMarketsCall { round: self.state().await.round, count }).await
    }
}

/// Several steps, all of which must succeed.
impl Bed {
    /// Registers the clients' notes and checkpoints them.
    pub async fn enrol(&self, clients: &[Client]) {
        for client in clients {
            self.register(client).await.succeeds();
        }
        self.checkpoint().await.succeeds();
    }

    /// Sets the clock to the first second of the reveals.
    pub async fn end_commits(&self) {
        self.warp(self.state().await.commitEnd).await;
    }

    /// Closes a round in which something stays sealed, as early as the rules allow.
    pub async fn close_by_last_call(&self) {
        let (view, params) = (self.view().await, self.params());
        if view.grace_end().is_none() {
            self.warp(view.reveal_end().max(view.head.timestamp)).await;
            self.post_last_call().await.succeeds();
        }
        let view = self.view().await;
        self.warp(view.grace_end().unwrap_or_default().max(view.head.timestamp)).await;
        self.mine_to(view.state.lastCallBlock + u64::from(params.graceBlocks) - 1).await;
        self.close().await.succeeds();
    }

    /// Brings the exchange from any state to its next round. What is not revealed is forfeited.
    pub async fn finish(&self) {
        /// Fits a transaction even if every transfer burns its whole allowance.
        const CHUNK: u32 = 64;
        loop {
            let state = self.state().await;
            match state.phase {
                Phase::Commit => self.end_commits().await,
                Phase::Reveal => self.close_by_last_call().await,
                Phase::Closed => _ = self.resolve().await.succeeds(),
                Phase::Settling if state.ordersUnpaid > 0 => {
                    self.settle_orders(CHUNK as usize).await.succeeds();
                }
                Phase::Settling => _ = self.settle_markets(CHUNK).await.succeeds(),
                _ => return,
            }
        }
    }

    /// Enrols the clients, and plays a round in which everyone is honest until `phase` begins.
    /// `Idle` is that of the next round.
    pub async fn play_to(&self, phase: Phase, clients: &[Client], makers: &[Maker]) {
        if !clients.is_empty() {
            self.enrol(clients).await;
            self.commit(clients).await.succeeds();
        }
        for maker in makers {
            self.commit_market(maker).await.succeeds();
        }
        if phase == Phase::Commit {
            return;
        }

        self.end_commits().await;
        if phase == Phase::Reveal {
            return;
        }

        for client in clients {
            self.reveal(client).await.succeeds();
        }
        for maker in makers {
            self.reveal_market(maker).await.succeeds();
        }
        match phase {
            Phase::Closed => {}
            Phase::Settling => _ = self.resolve().await.succeeds(),
            _ => self.finish().await,
        }
    }
}
