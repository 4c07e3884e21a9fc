//! The promise of version 2, as code.
//!
//! Take an honest market with bid b and offer o, around the fair price. If it [covers](is_covered)
//! the round, then a price [outside its band](is_outside_band) earns all other makers and their
//! clients, [taken together](gain_of_others), nothing.

use fairtradex_auction::{Market, Price, Side};

use super::play::{Party, Played};
use super::scenario::{Scenario, total};

/// The least and the greatest price, in ticks, that lie in [b × b/o, o × o/b] give or take a tick.
pub fn band(honest: &Market) -> (u128, u128) {
    let (bid, offer) = (u128::from(honest.bid.ticks()), u128::from(honest.offer.ticks()));
    ((bid * bid).div_ceil(offer) - 1, offer * offer / bid + 1)
}

/// Whether the round traded at a price outside the honest market's [`band`].
pub fn is_outside_band(scenario: &Scenario, played: &Played) -> bool {
    let (least, greatest) = band(&scenario.honest);
    played.price.is_some_and(|price| !(least..=greatest).contains(&price.ticks().into()))
}

/// The promise's precondition: each honest side is worth at least the clients' orders on the other
/// side, plus the round's volume divided by the clearing price in ticks.
///
/// Sells are valued at the honest bid and the honest offer at its own price, in whole quote atoms
/// rounded against the honest maker. Every order from outside the coalition counts, whether it
/// trades or not. The volume includes what the coalition trades with itself.
pub fn is_covered(scenario: &Scenario, played: &Played) -> bool {
    let (tick, honest) = (scenario.instance.tick(), &scenario.honest);
    let clients = played.orders.iter().filter(|(party, _)| *party == Party::Clients);
    let flow = |side| total(clients.clone().map(|&(_, order)| order), side);
    let one_tick = played.volume.div_ceil(played.price.map_or(1, Price::ticks).into());
    let covers = |size: u128, flow: u128| size >= flow.saturating_add(one_tick);
    covers(honest.bid_size, tick.to_quote_up(flow(Side::Sell), honest.bid))
        && covers(tick.to_quote_down(honest.offer_size, honest.offer), flow(Side::Buy))
}

/// Whether the promise says anything about this round.
pub fn applies(scenario: &Scenario, played: &Played) -> bool {
    is_outside_band(scenario, played) && is_covered(scenario, played)
}

/// What the coalition and any stale makers gained together, in quote atoms. The promise is broken
/// if it [`applies`] and this is above zero.
pub fn gain_of_others(scenario: &Scenario, played: &Played) -> i128 {
    scenario.worth(played.holdings(Party::Coalition) + played.holdings(Party::StaleMakers))
}
