//! Buying on the exchange beside an honest maker, with the adversary as a client and as a maker.

use alloy::primitives::{Address, U256};
use alloy::sol_types::SolCall;
use anyhow::{Context, Result, ensure};
use fairtradex::abi::IFairTraDEX as abi;
use fairtradex::deployment::Edition;
use fairtradex_auction::{Book, Limit, Market, MaxWidth, Order, Side, tightest};

use super::report::{Attack, Refusal, Sighting, Trial, Usdc, Venue};
use crate::bench::pair::{self, fair_price_plus, price};
use crate::bench::solo::{self, SLIPPAGE_BPS, Solo, used};
use crate::cast::{RELAYER, STRANGER as ADVERSARY};
use crate::{Client, Maker, Outcome};

/// What a buyer whom nobody attacks loses against the fair price.
pub fn loss(amount: u128, honest: Market) -> i128 {
    let received = pair::tick().to_base_down(amount, honest.offer);
    -pair::worth(-amount.cast_signed(), received.cast_signed())
}

/// The trial with no attack comes first.
pub async fn trials(edition: Edition, amount: u128, honest: Market) -> Result<Vec<Trial>> {
    let mut alone = Play::open(edition, amount, honest, Attack::None, &[]).await?;
    alone.land_commit().await;
    alone.end_commits().await;
    let mut trials = vec![alone.finish().await, sandwich(edition, amount, honest).await?];

    let undercut = solo::market(price(honest.bid.ticks() + 1), price(honest.offer.ticks() - 1));
    for (attack, market) in [
        (Attack::MakerUndercuts, undercut),
        (Attack::MakerGuessesRight, best_market(Side::Buy, amount, honest)?),
        (Attack::MakerGuessesWrong, best_market(Side::Sell, amount, honest)?),
    ] {
        trials.push(
            make_market(Play::open(edition, amount, honest, attack, &[]).await?, market).await?,
        );
    }
    Ok(trials)
}

/// Buys just before the pending commit and sells as much just after it, having guessed its side and
/// size. Once the reveal is pending, tries to act on what that shows.
async fn sandwich(edition: Edition, amount: u128, honest: Market) -> Result<Trial> {
    let bought = pair::tick().to_base_down(amount, honest.offer);
    let notes = [Client::buy(1, amount), Client::sell(2, bought), Client::buy(3, amount)]
        .map(|client| client.owned_by(ADVERSARY));
    let mut play = Play::open(edition, amount, honest, Attack::FullSandwich, &notes).await?;
    let [front, back, late] = &notes;

    let mut gas = used(play.round.bed.commit(&notes[..1]).await);
    play.land_commit().await;
    gas += used(play.round.bed.commit(&notes[1..2]).await);
    play.end_commits().await;

    let bed = &play.round.bed;
    let mut changed = front.clone();
    changed.order.amount /= 2;
    let attempts = [
        ("commit a new order", bed.relay(vec![bed.seal(late).await]).await),
        ("reveal a changed order", bed.reveal(&changed).await),
        ("copy the reveal", bed.reveal(&play.round.buyer.clone().owned_by(ADVERSARY)).await),
    ];
    gas += used(bed.reveal(front).await) + used(bed.reveal(back).await);
    bed.withdraw(late).await.succeeds();

    play.refuse(attempts)?;
    Ok(Trial { adversary_gas: gas, ..play.finish().await })
}

/// Commits `market` after the pending commit. Once the reveal is pending, tries to raise its prices.
async fn make_market(mut play: Play, market: Market) -> Result<Trial> {
    let maker = Maker { address: ADVERSARY, ..solo::maker(1, market) };
    play.land_commit().await;
    let mut gas = used(play.round.bed.commit_market(&maker).await);
    play.end_commits().await;

    let (bed, limit) = (&play.round.bed, price(play.round.buyer.order.limit));
    let raised = solo::maker(1, solo::market(limit, limit));
    let attempts = [
        ("commit a new market", bed.commit_market(&raised).await),
        (
            "reveal a changed market",
            bed.reveal_market(&Maker { address: ADVERSARY, ..raised }).await,
        ),
    ];
    gas += used(bed.reveal_market(&maker).await);

    play.refuse(attempts)?;
    Ok(Trial { adversary_gas: gas, ..play.finish().await })
}

/// The market that gains most from an order on `side`, for one who knows the order and the honest
/// market. It tries every bid within the order's slippage, with offers up to the widest that wins.
fn best_market(side: Side, amount: u128, honest: Market) -> Result<Market> {
    let [lowest, highest] = [-1, 1].map(|sign| fair_price_plus(sign * i64::from(SLIPPAGE_BPS)));
    let (amount, limit) = match side {
        Side::Buy => (amount, highest),
        Side::Sell => (pair::tick().to_base_down(amount, fair_price_plus(0)), lowest),
    };
    let order = Order { side, amount, limit: Limit::At(limit), max_width: MaxWidth::ANY };
    let markets = (lowest.ticks()..=highest.ticks()).flat_map(|bid| {
        let widest = (bid * honest.offer.ticks()).div_ceil(honest.bid.ticks()) - 1;
        [bid, bid.midpoint(widest), widest].map(|offer| solo::market(price(bid), price(offer)))
    });
    markets.max_by_key(|&market| gain(order, [honest, market])).context("there is no market to try")
}

/// What the second maker gains, by the clearing rules.
fn gain(order: Order, markets: [Market; 2]) -> Option<i128> {
    let winner = tightest(&markets, |_| ());
    let book = Book { tick: pair::tick(), orders: &[order], markets: &markets, winner };
    let (bid, offer) = book.clear().ok()?.fill_market(1, &markets[1]);
    let net = |received: u128, spent: u128| received.cast_signed() - spent.cast_signed();
    Some(pair::worth(net(offer.received, bid.spent), net(bid.received, offer.spent)))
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
        let round = Solo::open(edition, amount, honest, notes).await?;
        Ok(Self { round, trial: Trial::new(Venue::Fairtradex, amount, attack) })
    }

    async fn land_commit(&mut self) {
        let sealed = self.round.bed.seal(&self.round.buyer).await;
        let round = self.round.bed.state().await.round;
        let commits = vec![sealed.clone()];
        self.see("commit", RELAYER, abi::commitOrdersCall { round, relayer: RELAYER, commits });
        self.round.commit(sealed).await;
    }

    /// Leaves the buyer's reveal pending.
    async fn end_commits(&mut self) {
        self.round.bed.end_commits().await;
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

    async fn finish(self) -> Trial {
        let Solo { bed, buyer, .. } = &self.round;
        Trial {
            trader_gas: self.round.finish().await.total(),
            trader_loss: Usdc::lost(bed.gains(buyer.owner).await),
            adversary_gain: Usdc::gained(bed.gains(ADVERSARY).await),
            ..self.trial
        }
    }
}
