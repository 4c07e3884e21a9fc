//! The released bytes of version 1, and how they are told from version 2.

use crate::support::*;

on_both_editions!(
    async fn a_round_plays_on_the_released_bytes(edition: Edition) {
        let fixture = Fixture::released(edition).await;

        clears(&fixture, &pair(), &[maker()], (101, 101)).await;

        assert_eq!(traded(&fixture, pair()[0].owner).await, (-1_010, 10));
        assert_eq!(traded(&fixture, pair()[1].owner).await, (404, -4));
        assert_eq!(fixture.gains(EXCHANGE).await, gains(0, 0, 2 * NOTE_FEE));
    }

    async fn a_view_tells_the_versions_apart(edition: Edition) {
        assert_eq!(Fixture::start(edition).await.read(versionCall {}).await, 2);
        Fixture::released(edition).await.send(STRANGER, versionCall {}).await.reverts_with(&[]);
    }

    /// Renewals, a forfeit and every fee, with no markets that cross.
    async fn the_released_functions_log_and_pay_the_same_in_both_versions(edition: Edition) {
        let mut results = Vec::new();
        for fixture in [Fixture::released(edition).await, Fixture::start(edition).await] {
            let [buyer, seller] = pair();
            fixture.play_to(Phase::Reveal, &pair(), &two_makers()).await;
            fixture.renew(&buyer, &note(2)).await.succeeds();
            fixture.reveal(&seller).await.succeeds();
            fixture.reveal_market(&maker()).await.succeeds();
            fixture.finish().await;

            let filter = serde_json::json!({"fromBlock": "0x0"});
            let logs: Vec<alloy::rpc::types::Log> = fixture.request("eth_getLogs", [filter]).await;
            let traded =
                |log: &alloy::primitives::Log| [EXCHANGE, QUOTE, BASE].contains(&log.address);
            let logs: Vec<_> = logs.into_iter().map(|log| log.inner).filter(traded).collect();
            let accounts = [buyer.owner, seller.owner, maker().address, KEEPER, RELAYER, EXCHANGE];
            results.push((logs, fixture.gains_of(&accounts).await));
        }

        assert!(results[0].0.len() > 20);
        assert_eq!(results[0], results[1]);
    }
);
