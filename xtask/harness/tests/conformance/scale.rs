//! The largest rounds. The bed gives no transaction more than Arbitrum's 32M gas and
//! 95,000 bytes, so each that succeeds is within both.

use alloy::primitives::keccak256;
use alloy::sol_types::SolValue;
use fairtradex_auction::{self as auction, MAX_MARKETS, MAX_ORDERS};

use crate::support::*;

/// Enough for a maker's commit or reveal, however many came before it.
const MAKER_GAS: u64 = 250_000;

fn commit(maker: &Maker) -> (Address, Call) {
    let hash = DOMAIN.market_hash(1, maker.address, &maker.market);
    let call = Call::new(EXCHANGE, commitMarketCall { round: 1, marketHash: hash });
    (maker.address, call.with_value(word(RESOLVER_FEE)))
}

fn reveal(maker: &Maker) -> (Address, Call) {
    (maker.address, Call::new(EXCHANGE, revealMarketCall { market: maker.market.clone() }))
}

on_both_editions!(
    /// The markets are equally tight, so that each has to be ranked.
    async fn a_round_of_1024_markets_completes_and_takes_no_more(edition: Edition) {
        let bed = Bed::start(edition).await;
        let makers: Vec<_> = (0..=MAX_MARKETS as u64).map(|at| Maker::new(at, 99, 101)).collect();
        let (late, makers) = makers.split_last().unwrap();
        bed.play_to(Phase::Commit, &pair(), &[]).await;
        for maker in makers {
            bed.fund(maker.address).await;
        }

        bed.transact_all(&Vec::from_iter(makers.iter().map(commit)), MAKER_GAS).await;
        bed.commit_market(late).await.reverts(TooManyMarkets {});
        bed.commit_market(&makers[0]).await.reverts(AlreadyCommitted { maker: makers[0].address });
        bed.end_commits().await;
        for client in pair() {
            bed.reveal(&client).await.succeeds();
        }
        bed.transact_all(&Vec::from_iter(makers.iter().map(reveal)), MAKER_GAS).await;
        let resolved = bed.resolve().await;
        bed.finish().await;

        println!("resolving 1,024 markets on {edition} took {} gas", resolved.gas_used);
        let Event::RoundResolved(RoundResolved { winner, .. }) = resolved.succeeds()[0] else {
            panic!("the round was not resolved");
        };
        assert_eq!(traded(&bed, winner).await, (606, -6));
        assert_eq!(traded(&bed, pair()[0].owner).await, (-1_010, 10));
        assert_eq!(bed.gains(EXCHANGE).await, gains(0, 0, 2 * NOTE_FEE));
    }
);

/// The dearest step that any instance allows. Foundry's `Limits.t.sol` has it for Solidity. Proving 2,048
/// orders takes too long, so the closed round is written straight into the program's storage.
#[tokio::test]
async fn the_largest_round_resolves_in_one_transaction_on_stylus() {
    let bed = Bed::start(Edition::Stylus).await;
    let price = |ticks| auction::Price::new(ticks).unwrap();
    let order = |at: usize| auction::Order {
        side: [auction::Side::Buy, auction::Side::Sell][at % 2],
        amount: MAX_AMOUNT - at as u128,
        limit: auction::Limit::At(price(99 + at as u64 % 3)),
        max_width: auction::MaxWidth::from_ppm(u32::MAX - 1),
    };
    let orders: Vec<_> = (0..MAX_ORDERS).map(order).collect();
    let packed: Vec<_> = orders.iter().map(|order| order.pack([7; 20])).collect();
    let market = auction::Market {
        bid: price(99),
        bid_size: 1 << 100,
        offer: price(101),
        offer_size: 1 << 100,
    };
    let tick = bed.exchange().scale().tick();
    let answer = auction::Book { tick, orders: &orders, markets: &[market], winner: Some(0) }
        .solve()
        .unwrap();

    // The slots are those of `Exchange`, and the fields those of `Status` and of a stored market.
    let fields = |fields: &[(u128, usize)]| {
        fields.iter().map(|&(value, bit)| U256::from(value) << bit).sum()
    };
    let (order_count, market_count) = (MAX_ORDERS as u128, MAX_MARKETS as u128);
    let status = [
        (1, 104),
        (order_count, 152),
        (order_count, 168),
        (market_count, 200),
        (market_count, 216),
        (2, 248),
    ];
    let book_hash =
        packed.iter().fold(B256::ZERO, |hash, order| keccak256([&hash[..], order].concat()));
    bed.set_storage(EXCHANGE, B256::ZERO, fields(&status)).await;
    bed.set_storage(EXCHANGE, B256::with_last_byte(2), book_hash.into()).await;
    for index in 0..market_count {
        let slot = |map: u128| keccak256((index, map).abi_encode());
        bed.set_storage(EXCHANGE, slot(6), fields(&[(99, 0), (101, 48), (index + 1, 96)])).await;
        bed.set_storage(EXCHANGE, slot(7), fields(&[(1 << 100, 0), (1 << 100, 128)])).await;
    }

    let (price, cutoff) = (answer.price.unwrap().ticks(), answer.cutoff.ticks());
    bed.send(KEEPER, resolveCall { round: 1, price, cutoff, orders: packed.concat().into() })
        .await
        .succeeds();

    let state = bed.state().await;
    assert_eq!((state.ordersUnpaid, state.marketsUnpaid), (2_048, 1_024));
}
