//! Playing the search's best finds on a chain, and checking that they pay what it predicted.

use alloy::primitives::{Address, keccak256};
use anyhow::{Context, Result, ensure};
use fairtradex::abi::{Params, Phase};
use fairtradex::deployment::Edition;
use fairtradex::encoding::{rank, seed};
use fairtradex::simulate::coalition::{Holdings, Party, Played, Scenario, Search, cases, promise};
use fairtradex::version::Version;
use fairtradex_auction::{Market, Order, Side, tightest};
use fairtradex_harness::fixture::PARAMS;
use fairtradex_harness::{Client, Fixture, Maker, Setup};

use super::report::{Replay, Usdc};
use crate::solo;

/// Searches each named case under each version's rule, and plays every flow against the best find.
pub async fn best_finds(edition: Edition) -> Result<Vec<Replay>> {
    let mut replays = Vec::new();
    for case in cases() {
        eprintln!("searching and playing {}", case.name);
        let scenario = &case.scenario;
        for version in [Version::V1, Version::V2] {
            let find = Search::new(version.rule()).run(scenario, case.goal)?;
            ensure!(
                version == Version::V1 || find.counts.broken == 0,
                "a coalition broke the promise in {}",
                case.name
            );
            for (flow, played) in scenario.flows.iter().zip(&find.rounds) {
                play(edition, version, scenario, played)
                    .await
                    .with_context(|| format!("{} on version {version}", case.name))?;
                let gain = |party| scenario.worth(played.holdings(party));
                replays.push(Replay {
                    case: case.name,
                    version: version.number(),
                    clients: if flow[0].side == Side::Buy { "buy" } else { "sell" },
                    accounts: find.coalition.markets.len(),
                    price: played.price.map(|price| scenario.instance.scale.format_price(price)),
                    outside_band: promise::is_outside_band(scenario, played),
                    covered: promise::is_covered(scenario, played),
                    clients_loss: Usdc(-gain(Party::Clients)),
                    coalition_gain: Usdc(gain(Party::Coalition)),
                });
            }
        }
    }
    Ok(replays)
}

/// Plays the round on a new chain. Fails unless the price and each party's balances are as `played`.
async fn play(
    edition: Edition,
    version: Version,
    scenario: &Scenario,
    played: &Played,
) -> Result<()> {
    let setup = Setup { params: params(scenario), version, ..Setup::default() };
    let fixture = Fixture::with_setup(edition, setup).await;

    // What stays sealed comes after what is revealed.
    let hidden = played.hidden_orders.iter().map(|&order| (Party::Coalition, order));
    let (owners, orders): (Vec<_>, Vec<_>) = played.orders.iter().copied().chain(hidden).unzip();
    let clients: Vec<_> = (0..).zip(orders).map(|(number, order)| client(number, order)).collect();
    let hidden = played.hidden_markets.iter().map(|&market| (Party::Coalition, market));
    let (quoters, markets): (Vec<_>, Vec<_>) = played.markets.iter().copied().chain(hidden).unzip();
    let mut makers: Vec<_> = (0..).zip(markets).map(|(n, market)| solo::maker(n, market)).collect();
    break_tie(&mut makers[..played.markets.len()], played);

    fixture.play_to(Phase::Reveal, &clients, &makers).await;
    for client in &clients[..played.orders.len()] {
        fixture.reveal(client).await.succeeds();
    }
    for maker in &makers[..played.markets.len()] {
        fixture.reveal_market(maker).await.succeeds();
    }
    fixture.finish().await;

    let addresses = clients.iter().map(|it| it.owner).chain(makers.iter().map(|it| it.address));
    let accounts: Vec<_> = owners.into_iter().chain(quoters).zip(addresses).collect();
    check(&fixture, &accounts, played).await
}

/// Fails unless the first round's price, and the balances of each party's `accounts`, are as `played`.
pub async fn check(
    fixture: &Fixture,
    accounts: &[(Party, Address)],
    played: &Played,
) -> Result<()> {
    let price = fixture.view().await.ledger.round(1).context("no round was played")?.price();
    ensure!(
        price == played.price,
        "the price was {price:?}, and the search said {:?}",
        played.price
    );
    for party in Party::ALL {
        let own: Vec<_> = accounts.iter().filter(|it| it.0 == party).map(|it| it.1).collect();
        let mut held = Holdings::default();
        for account in own {
            let gains = fixture.gains(account).await;
            held = held + Holdings { quote: gains.quote, base: gains.base };
        }
        let predicted = played.holdings(party);
        ensure!(held == predicted, "{party:?} gained {held:?}, and the search said {predicted:?}");
    }
    Ok(())
}

/// The client with this number, who sends `order`.
pub fn client(number: u64, order: Order) -> Client {
    let client = match order.side {
        Side::Buy => Client::buy(number, order.amount),
        Side::Sell => Client::sell(number, order.amount),
    };
    client.limit(order.limit.ticks()).max_width(order.max_width.ppm())
}

/// Changes the first maker's salt until the lot among equally tight markets falls as it did in
/// `played`, whose markets `makers` are. A real coalition cannot, as it does not know every salt.
pub fn break_tie(makers: &mut [Maker], played: &Played) {
    let markets: Vec<Market> = played.markets.iter().map(|&(_, market)| market).collect();
    loop {
        let seed = seed(makers.iter().map(|maker| (maker.address, maker.market.salt)));
        if tightest(&markets, |index| rank(seed, makers[index].address)) == Some(played.winner) {
            return;
        }
        makers[0].market.salt = keccak256(makers[0].market.salt);
    }
}

fn params(Scenario { instance, .. }: &Scenario) -> Params {
    Params {
        tickNumerator: instance.scale.tick().numerator(),
        tickDenominator: instance.scale.tick().denominator(),
        clientEscrow: instance.client_escrow,
        maxSell: instance.max_sell,
        minNotional: instance.min_notional,
        makerEscrow: instance.maker_escrow,
        ..PARAMS
    }
}
