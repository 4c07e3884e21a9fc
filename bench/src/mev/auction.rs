//! Buying on the exchange beside an honest maker, with the adversary as a client and as a maker.

use alloy::primitives::{Address, U256};
use alloy::sol_types::SolCall;
use anyhow::{Result, ensure};
use fairtradex::abi::IFairTraDEX as abi;
use fairtradex::deployment::Edition;
use fairtradex::simulate::coalition::{Coalition, Entry, Goal, Instance, Party, Scenario, Search};
use fairtradex::units::Scale;
use fairtradex_auction::{Limit, Market, MaxWidth, Order, Rule, Side};
use fairtradex_harness::participants::{RELAYER, STRANGER as ADVERSARY};
use fairtradex_harness::{Client, Maker, Outcome};

use super::replay;
use super::report::{Attack, Refusal, Sighting, Trial, Usdc, Venue};
use crate::pair::{self, fair_price_plus, price};
use crate::solo::{self, SLIPPAGE_BPS, Solo, used};

/// What a buyer whom nobody attacks loses against the fair price.
pub fn loss(amount: u128, honest: Market) -> i128 {
    let received = pair::tick().to_base_down(amount, honest.offer);
    -pair::worth(-amount.cast_signed(), received.cast_signed())
}

/// The trial with no attack comes first.
pub async fn trials(edition: Edition, amount: u128, honest: Market) -> Result<Vec<Trial>> {
    let [buy, sell] = [Side::Buy, Side::Sell].map(|side| scenario(side, amount, honest));
    let best = |search: Search, scenario| search.run(scenario, Goal::Gain).map(|it| it.coalition);
    let search = Search::new(Rule::V2);
    let (clients_only, one_maker) =
        (Search { accounts: 0, ..search }, Search { accounts: 1, orders: 0, ..search });
    let terms = solo::market(price(honest.bid.ticks() + 1), price(honest.offer.ticks() - 1));
    let markets = vec![Entry { terms, hidden_from: None }];

    let mut trials = Vec::new();
    for (attack, coalition) in [
        (Attack::None, Coalition::default()),
        (Attack::BestSandwich, best(clients_only, &buy)?),
        (Attack::MakerUndercuts, Coalition { markets, ..Coalition::default() }),
        (Attack::MakerGuessesRight, best(one_maker, &buy)?),
        (Attack::MakerGuessesWrong, best(one_maker, &sell)?),
        (Attack::Coalition, best(search, &buy)?),
        (Attack::CoalitionOnVersion1, best(Search::new(Rule::V1), &buy)?),
    ] {
        trials.push(collude(edition, attack, &buy, &coalition).await?);
    }
    trials.insert(2, sandwich(edition, amount, honest).await?);
    Ok(trials)
}

/// The round as the search takes it, with one order that is worth `amount` and allows the slippage.
fn scenario(side: Side, amount: u128, honest: Market) -> Scenario {
    let (params, fair, slippage) = (solo::params(), fair_price_plus(0), i64::from(SLIPPAGE_BPS));
    let instance = Instance {
        scale: Scale::new(pair::tick(), 18, 6),
        client_escrow: params.clientEscrow,
        max_sell: params.maxSell,
        min_notional: params.minNotional,
        maker_escrow: params.makerEscrow,
    };
    let (amount, limit) = match side {
        Side::Buy => (amount, fair_price_plus(slippage)),
        Side::Sell => (pair::tick().to_base_down(amount, fair), fair_price_plus(-slippage)),
    };
    let order = Order { side, amount, limit: Limit::At(limit), max_width: MaxWidth::ANY };
    Scenario { instance, fair, honest, stale: Vec::new(), flows: vec![vec![order]] }
}

/// Buys just before the pending commit and sells as much just after it, having guessed its side and
/// size. Once the reveal is pending, tries to act on what that shows.
async fn sandwich(edition: Edition, amount: u128, honest: Market) -> Result<Trial> {
    let bought = pair::tick().to_base_down(amount, honest.offer);
    let notes = [Client::buy(1, amount), Client::sell(2, bought), Client::buy(3, amount)]
        .map(|client| client.owned_by(ADVERSARY));
    let mut play = Play::open(edition, amount, honest, Attack::FullSandwich, &notes).await?;
    let [front, back, late] = &notes;

    let mut gas = used(play.round.fixture.commit(&notes[..1]).await);
    play.land_commit().await;
    gas += used(play.round.fixture.commit(&notes[1..2]).await);
    play.end_commits().await;

    let fixture = &play.round.fixture;
    let mut changed = front.clone();
    changed.order.amount /= 2;
    let attempts = [
        ("commit a new order", fixture.relay(vec![fixture.seal(late).await]).await),
        ("reveal a changed order", fixture.reveal(&changed).await),
        ("copy the reveal", fixture.reveal(&play.round.buyer.clone().owned_by(ADVERSARY)).await),
    ];
    gas += used(fixture.reveal(front).await) + used(fixture.reveal(back).await);
    fixture.withdraw(late).await.succeeds();

    play.refuse(attempts)?;
    play.finish(&[ADVERSARY]).await;
    Ok(Trial { adversary_gas: gas, ..play.trial })
}

/// Commits the coalition's orders and markets after the pending commit, and checks that everyone is
/// paid what the search predicts. Once the reveal is pending, its first maker tries to raise its prices.
async fn collude(
    edition: Edition,
    attack: Attack,
    scenario: &Scenario,
    coalition: &Coalition,
) -> Result<Trial> {
    let played = &scenario.play(attack.version().rule(), coalition)?[0];
    let orders = (1..).zip(&coalition.orders);
    let notes: Vec<_> = orders.map(|(number, it)| replay::client(number, it.terms)).collect();
    let markets = (1..).zip(&coalition.markets);
    let mut makers: Vec<_> = markets.map(|(number, it)| solo::maker(number, it.terms)).collect();
    makers.push(solo::maker(0, scenario.honest));
    replay::break_tie(&mut makers, played);
    let (makers, honest) = makers.split_at(coalition.markets.len());

    let amount = scenario.flows[0][0].amount;
    let mut play = Play::open(edition, amount, scenario.honest, attack, &notes).await?;
    play.land_commit().await;
    let mut gas = 0;
    if !notes.is_empty() {
        gas += used(play.round.fixture.commit(&notes).await);
    }
    for maker in makers {
        gas += used(play.round.fixture.commit_market(maker).await);
    }
    play.end_commits().await;
    if let Some(maker) = makers.first() {
        play.raise_prices(maker).await?;
    }

    let Solo { fixture, buyer, .. } = &play.round;
    let mut adversaries = Vec::new();
    for note in &notes {
        gas += used(fixture.reveal(note).await);
        adversaries.push(note.owner);
    }
    for maker in makers {
        gas += used(fixture.reveal_market(maker).await);
        adversaries.push(maker.address);
    }
    play.trial.adversary_gas = gas;
    let mut accounts = vec![(Party::Clients, buyer.owner), (Party::HonestMaker, honest[0].address)];
    accounts.extend(adversaries.iter().map(|&address| (Party::Coalition, address)));

    play.finish(&adversaries).await;
    replay::check(&play.round.fixture, &accounts, played).await?;
    Ok(play.trial)
}

/// A round, and the record of what the adversary saw and tried in it.
struct Play {
    round: Solo,
    trial: Trial,
}

impl Play {
    async fn open(
        edition: Edition,
        amount: u128,
        honest: Market,
        attack: Attack,
        notes: &[Client],
    ) -> Result<Self> {
        let round = Solo::open_version(edition, attack.version(), amount, honest, notes).await?;
        Ok(Self { round, trial: Trial::new(Venue::Fairtradex, amount, attack) })
    }

    async fn land_commit(&mut self) {
        let sealed = self.round.fixture.seal(&self.round.buyer).await;
        let round = self.round.fixture.state().await.round;
        let commits = vec![sealed.clone()];
        self.see("commit", RELAYER, abi::commitOrdersCall { round, relayer: RELAYER, commits });
        self.round.commit(sealed).await;
    }

    /// Leaves the buyer's reveal pending.
    async fn end_commits(&mut self) {
        self.round.fixture.end_commits().await;
        let Client { owner, order, .. } = self.round.buyer.clone();
        self.see("reveal", owner, abi::revealOrderCall { order, newLeaf: U256::ZERO });
    }

    fn see(&mut self, transaction: &'static str, sender: Address, call: impl SolCall) {
        let (buyer, data) = (&self.round.buyer, call.abi_encode());
        let sighting = Sighting::new(transaction, sender, &data, buyer.owner, buyer.order.amount);
        self.trial.seen.push(sighting);
    }

    fn refuse(
        &mut self,
        attempts: impl IntoIterator<Item = (&'static str, Outcome)>,
    ) -> Result<()> {
        for (attempt, outcome) in attempts {
            ensure!(outcome.revert.is_some(), "after the deadline, the adversary could {attempt}");
            let error = outcome.verdict().split('(').take(1).collect();
            self.trial.refused.push(Refusal { attempt, error });
        }
        Ok(())
    }

    /// Tries to quote the buyer's limit, as a new maker and in place of what `maker` committed.
    async fn raise_prices(&mut self, maker: &Maker) -> Result<()> {
        let (fixture, limit) = (&self.round.fixture, price(self.round.buyer.order.limit));
        let raised = Maker { address: ADVERSARY, ..solo::maker(0, solo::market(limit, limit)) };
        let attempts = [
            ("commit a new market", fixture.commit_market(&raised).await),
            (
                "reveal a changed market",
                fixture.reveal_market(&Maker { address: maker.address, ..raised }).await,
            ),
        ];
        self.refuse(attempts)
    }

    /// Ends the round, and records what the buyer lost and what the `adversaries` gained.
    async fn finish(&mut self, adversaries: &[Address]) {
        let Solo { fixture, buyer, .. } = &self.round;
        self.trial.trader_gas = self.round.finish().await.total();
        self.trial.trader_loss = Usdc::lost(fixture.gains(buyer.owner).await);
        for &adversary in adversaries {
            self.trial.adversary_gain.0 += Usdc::gained(fixture.gains(adversary).await).0;
        }
    }
}
