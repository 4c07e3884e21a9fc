//! Several keepers on one exchange.

use std::time::Duration;

use fairtradex::clock::Clock;
use fairtradex::reveal::Presence;
use fairtradex_harness::wait::until;
use fairtradex_harness::{Client, Maker};
use futures::future::join_all;

use super::fixture::{KeeperFixture, TICK};

const KEEPERS: usize = 4;
const ROUNDS: u64 = 8;

/// All see each beacon at the same moment. Time moves a block at a time, and only while all of them
/// sleep, so two collide only if they wake in the same block. Without their waits they would in every
/// round; with them they do in about one of fifteen.
#[tokio::test]
async fn keepers_that_see_the_same_beacon_seldom_send_the_same_reveals() {
    let fixture = KeeperFixture::start().await;
    for round in 0..ROUNDS {
        // It never reveals. Otherwise a second batch would revert in simulation, and prove nothing.
        fixture.commit_market(&Maker::new(round, 99, 101)).await.succeeds();
        fixture.leave(&[Client::buy(round, 1_000)]).await;
        fixture.warp_to_beacon(Presence::Leaves).await;
        let mut keepers = Vec::new();
        for number in 1..=KEEPERS {
            keepers.push(fixture.keeper(number).await);
        }

        let running = join_all(keepers.iter().map(|it| it.run(Duration::MAX, |_, _| ())));
        let ticking = async {
            // Longer than any keeper's wait.
            let end = fixture.clock.now() + Duration::from_secs(9);
            while fixture.clock.now() < end {
                tokio::time::sleep(Duration::from_millis(1)).await;
                until("every keeper to sleep", async || fixture.clock.sleepers() >= KEEPERS).await;
                fixture.clock.advance(TICK);
            }
            until("the reveal", async || fixture.state().await.ordersRevealed == 1).await;
        };
        tokio::select! {
            _ = running => unreachable!("keepers never stop"),
            () = ticking => {}
        }
        fixture.finish().await;
    }

    let wasted = fixture.batches().len() as u64 - ROUNDS;
    println!("{wasted} batches were wasted in {ROUNDS} rounds");
    assert!(wasted <= 5, "{wasted} batches were wasted");
}
