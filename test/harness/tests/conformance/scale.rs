//! The largest round, in the largest batches. The fixture gives no transaction more than Arbitrum's 32M gas
//! and 95,000 bytes, so each that succeeds is within both.

use fairtradex_auction::{MAX_MARKETS, MAX_ORDERS};
use fairtradex_harness::node::MAX_DATA_BYTES;
use fairtradex_harness::{Proofs, trapdoor};

use crate::support::*;

/// Enough for a registration, a prepayment or a maker's commit, however many came before it.
const SINGLE_GAS: u64 = 600_000;

/// The amounts are near the largest, because those make clearing dearest.
const LARGEST: Params = Params {
    clientEscrow: 1 << 99,
    maxSell: 1 << 92,
    minNotional: 1 << 110,
    makerEscrow: 1 << 111,
    ..PARAMS
};

fn client(number: u64) -> Client {
    let client = match number % 2 {
        0 => Client::buy(number, LARGEST.clientEscrow - u128::from(number)),
        _ => Client::sell(number, LARGEST.maxSell - u128::from(number)),
    };
    client.limit(99 + number % 4).max_width(u32::MAX - 1)
}

/// All but the first are equally tight, so each has to be ranked. The first crosses them, so all trade.
fn market_maker(number: u64) -> Maker {
    let (bid, offer) = if number == 0 { (102, 110) } else { (99, 101) };
    Maker::new(number, bid, offer).sizes(LARGEST.minNotional, LARGEST.minNotional / 100)
}

/// Sends `entries` in batches of as many as fit a transaction's bytes, and prints the dearest.
async fn in_largest_batches<T: Clone, C: SolCall>(
    fixture: &Fixture,
    from: Address,
    entries: &[T],
    call: impl Fn(Vec<T>) -> C,
) {
    let bytes = |count| call(entries[..count].to_vec()).abi_encode().len();
    let most = (MAX_DATA_BYTES - bytes(0)) / (bytes(1) - bytes(0));
    assert!(most < entries.len());

    let mut dearest = 0;
    for batch in entries.chunks(most) {
        let outcome = fixture.send(from, call(batch.to_vec())).await;
        outcome.succeeds();
        dearest = dearest.max(outcome.gas_used);
    }
    println!("{most} entries of {} took {dearest} gas on {}", C::SIGNATURE, fixture.edition());
}

/// Registers every client with the balance for a renewal, and seals its order.
async fn commits_of(fixture: &Fixture, clients: &[Client]) -> Vec<Commit> {
    let mut registrations = Vec::new();
    for client in clients {
        fixture.fund(client.owner).await;
        let call = Call::new(EXCHANGE, registerAndPrepayCall { leaf: client.note.leaf() });
        registrations.push((client.owner, call.with_value(word(FEES) + U256::from(RENEWAL))));
    }
    fixture.transact_all(&registrations, SINGLE_GAS).await;
    let [Event::Checkpointed(Checkpointed { root, .. })] =
        fixture.checkpoint().await.succeeds()[..]
    else {
        panic!("there was no checkpoint");
    };

    let mut commits = Vec::new();
    for Client { owner, order, .. } in clients {
        let hash = DOMAIN.order_hash(1, *owner, order);
        let binding = DOMAIN.commit_binding(1, hash, MEMO, RELAYER, NEVER);
        let spend = trapdoor::spend(fixture, root, order.serial, binding, NEVER).await;
        commits.push(Commit { spend, orderHash: hash, memo: MEMO });
    }
    commits
}

async fn commit_markets(fixture: &Fixture, makers: &[Maker]) {
    let mut commits = Vec::new();
    for maker in makers {
        fixture.fund(maker.address).await;
        let hash = DOMAIN.market_hash(1, maker.address, &maker.market);
        let call = Call::new(EXCHANGE, commitMarketCall { round: 1, marketHash: hash });
        commits.push((maker.address, call.with_value(word(RESOLVER_FEE))));
    }
    fixture.transact_all(&commits, SINGLE_GAS).await;
}

on_both_editions!(
    /// Its `resolve` is the dearest step that any instance allows.
    async fn a_round_of_2048_orders_and_1024_markets_completes_and_takes_no_more(edition: Edition) {
        let setup = Setup { params: LARGEST, proofs: Proofs::Trapdoor, ..Setup::default() };
        let fixture = Fixture::with_setup(edition, setup).await;
        let clients: Vec<_> = (0..=MAX_ORDERS as u64).map(client).collect();
        let makers: Vec<_> = (0..=MAX_MARKETS as u64).map(market_maker).collect();
        let (late_maker, makers) = makers.split_last().unwrap();

        let mut commits = commits_of(&fixture, &clients).await;
        let late = commits.pop().unwrap();
        let relay = |commits| commitOrdersCall { round: 1, relayer: RELAYER, commits };
        in_largest_batches(&fixture, RELAYER, &commits, relay).await;
        fixture.relay(vec![late.clone()]).await.emits(&[&skipped(1, &late, SkipReason::RoundFull)]);
        commit_markets(&fixture, makers).await;
        fixture.commit_market(late_maker).await.reverts(TooManyMarkets {});
        fixture
            .commit_market(&makers[0])
            .await
            .reverts(AlreadyCommitted { maker: makers[0].address });

        let post =
            |units: Vec<()>| postEnvelopesCall { round: 1, envelopes: envelopes(units.len()) };
        in_largest_batches(&fixture, RELAYER, &[(); MAX_ORDERS], post).await;
        assert_eq!(fixture.read(envelopesLeftCall { poster: RELAYER }).await, U256::ZERO);

        fixture.end_commits().await;
        let renewal = |(number, client): (u64, &Client)| client.signed(U256::from(number), FEE);
        let orders: Vec<_> = (1..).zip(&clients[..MAX_ORDERS]).map(renewal).collect();
        in_largest_batches(&fixture, SUBMITTER, &orders, |reveals| revealOrdersCall {
            round: 1,
            reveals,
        })
        .await;
        let markets: Vec<_> = makers.iter().map(|maker| maker.signed(1, 0)).collect();
        in_largest_batches(&fixture, SUBMITTER, &markets, |reveals| revealMarketsCall {
            round: 1,
            reveals,
        })
        .await;

        let resolved = fixture.resolve().await;
        println!("resolving took {} gas on {edition}", resolved.gas_used);
        resolved.succeeds();
        let state = fixture.state().await;
        assert_eq!(
            (state.ordersUnpaid, state.marketsUnpaid, state.leafCount),
            (2_048, 1_024, 4_097)
        );
        fixture.finish().await;

        let round = fixture.view().await.ledger.round(1).unwrap();
        let sold = |(_, offer): &&(_, fairtradex_auction::Fill)| offer.spent > 0;
        assert_eq!(round.market_fills.values().filter(sold).count(), MAX_MARKETS - 1);
        // What remains is an escrow for each live note, and under an atom for each side of an entry.
        let (quote, base) = traded(&fixture, EXCHANGE).await;
        for dust in [quote - 2_049 * LARGEST.clientEscrow as i128, base] {
            assert!((0..4_096).contains(&dust), "the dust is {dust}");
        }
        assert_eq!(fixture.gains(SUBMITTER).await.native, 2_048 * FEE as i128);
    }
);
