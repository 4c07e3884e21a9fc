//! The largest round of markets. The bed gives no transaction more than Arbitrum's 32M gas and
//! 95,000 bytes, so each that succeeds is within both.

use fairtradex_auction::MAX_MARKETS;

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
