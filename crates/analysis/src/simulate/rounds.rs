//! Drawing rounds of client orders, and playing makers' quotes against them.

use fairtradex_auction::{Book, Error, Limit, Market, Order, Price, Rule, Side, tightest};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::model::Model;

/// Each draw is played in eight equally likely mirror images: with the clients' luck, the notes'
/// lean and the price's move each reversed or not. That cancels most of the noise and no signal.
const MIRRORS: usize = 8;

/// Rounds that every quote is played against, so that luck favours none.
pub struct Rounds<'a> {
    model: &'a Model,
    rounds: Vec<Round>,
}

pub struct Round {
    orders: Vec<Order>,
    /// Buyers less sellers among the live notes, as a share of them all.
    pub lean: f64,
    /// The fair price once the round has ended, at which makers value what they hold.
    mark: Price,
    /// Stands in for the makers' salts.
    turn: usize,
}

/// Sums over rounds, in quote atoms.
#[derive(Default)]
pub struct Tally {
    pub rounds: i128,
    /// What clients offered, and how much of it traded.
    pub flow: i128,
    pub filled: i128,
    /// The profit of the maker whose market was given first, and of all makers.
    pub first: i128,
    pub all: i128,
    /// The makers' largest loss in one round.
    pub worst_loss: i128,
}

impl<'a> Rounds<'a> {
    /// Each `stream` of the model's seed gives independent rounds.
    pub fn draw(model: &'a Model, notes: u32, stream: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(model.seed);
        rng.set_stream(stream);
        let mut rounds = Vec::new();
        for turn in 0..model.rounds.div_ceil(MIRRORS) {
            let seed = rng.r#gen();
            rounds.extend((0..MIRRORS).map(|mirror| Round::draw(model, notes, seed, turn, mirror)));
        }
        Self { model, rounds }
    }

    /// Clears every round with the markets that `quote` shows in it.
    pub fn play(&self, quote: impl Fn(&Round) -> Vec<Market> + Sync) -> Result<Tally, Error> {
        let tallies = self.rounds.par_iter().map(|round| round.play(self.model, &quote(round)));
        tallies.try_reduce(Tally::default, |a, b| {
            Ok(Tally {
                rounds: a.rounds + b.rounds,
                flow: a.flow + b.flow,
                filled: a.filled + b.filled,
                first: a.first + b.first,
                all: a.all + b.all,
                worst_loss: a.worst_loss.max(b.worst_loss),
            })
        })
    }
}

impl Round {
    fn draw(model: &Model, notes: u32, seed: u64, turn: usize, mirror: usize) -> Self {
        let [luck_reversed, lean_reversed, move_reversed] = [1, 2, 4].map(|bit| mirror & bit != 0);
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let shock = rng.sample::<f64, _>(StandardNormal) * if move_reversed { -1.0 } else { 1.0 };
        let buyers = heads(&mut rng, notes);
        let mut buyers = if lean_reversed { notes - buyers } else { buyers };
        let lean = 2.0 * f64::from(buyers) / f64::from(notes) - 1.0;

        let order = |notes_left: u32| {
            let luck = rng.gen_range(0..notes_left);
            let holds_quote = if luck_reversed { notes_left - 1 - luck } else { luck } < buyers;
            buyers -= u32::from(holds_quote);
            let buys =
                if rng.gen_ratio(model.informed.into(), 100) { shock > 0.0 } else { holds_quote };
            model.order(
                if buys { Side::Buy } else { Side::Sell },
                rng.gen_range(1..=model.order_size),
            )
        };
        let orders = (1..=notes).rev().take(model.clients).map(order).collect();
        Self { orders, lean, mark: model.price_times(1.0 + shock * model.volatility / 1e4), turn }
    }

    fn play(&self, model: &Model, markets: &[Market]) -> Result<Tally, Error> {
        let tick = model.scale.tick();
        let winner = tightest(markets, |index| (index + self.turn) % markets.len());
        let book = Book { tick, orders: &self.orders, markets, winner };
        let settlement = book.clear_under(Rule::V2)?;
        let worth = |side, atoms, price| match side {
            Side::Buy => atoms as i128,
            Side::Sell => tick.to_quote_down(atoms, price) as i128,
        };

        let mut tally = Tally { rounds: 1, ..Tally::default() };
        for order in &self.orders {
            tally.flow += worth(order.side, order.amount, model.price);
            tally.filled += worth(order.side, settlement.fill_order(order).spent, model.price);
        }
        for (index, market) in markets.iter().enumerate() {
            let (bid, offer) = settlement.fill_market(index, market);
            let profit = worth(Side::Sell, bid.received, self.mark) - bid.spent as i128
                + offer.received as i128
                - worth(Side::Sell, offer.spent, self.mark);
            tally.all += profit;
            tally.first += if index == 0 { profit } else { 0 };
        }
        Ok(Tally { worst_loss: (-tally.all).max(0), ..tally })
    }
}

impl Model {
    /// A market of at most `ppm` in width, whose geometric centre is `centre` times the fair price.
    pub(super) fn market_around(&self, centre: f64, ppm: u32) -> Market {
        let bid = self.price_times(centre / (1.0 + f64::from(ppm) / 1e6).sqrt()).ticks();
        self.market(bid, (u128::from(bid) * u128::from(ppm) / 1_000_000) as u64)
    }

    /// A market of `spread` ticks, with twice the round's greatest possible flow on each side: the
    /// least maker's escrow that the protocol allows.
    pub(super) fn market(&self, bid: u64, spread: u64) -> Market {
        let size = 2 * self.clients as u128 * self.order_size;
        let offer_size = self.scale.tick().to_base_up(size, self.price);
        Market { bid: price(bid), bid_size: size, offer: price(bid + spread), offer_size }
    }

    fn order(&self, side: Side, worth: u128) -> Order {
        let amount = match side {
            Side::Buy => worth,
            Side::Sell => self.scale.tick().to_base_down(worth, self.price),
        };
        Order { side, amount, limit: Limit::Market, max_width: self.max_width }
    }

    fn price_times(&self, factor: f64) -> Price {
        price((self.price.ticks() as f64 * factor).round() as u64)
    }
}

fn price(ticks: u64) -> Price {
    Price::new(ticks.max(1)).unwrap_or(Price::MAX)
}

/// How many of so many fair coins show heads.
fn heads(rng: &mut impl Rng, coins: u32) -> u32 {
    let binomial = rand_distr::Binomial::new(coins.into(), 0.5).expect("0.5 is a probability");
    rng.sample(binomial) as u32
}

/// The option with the highest score, and that score. Among equals the first wins.
pub fn best<T: Copy>(
    first: T,
    others: impl IntoIterator<Item = T>,
    mut score: impl FnMut(T) -> Result<i128, Error>,
) -> Result<(T, i128), Error> {
    others.into_iter().try_fold((first, score(first)?), |best, option| {
        let score = score(option)?;
        Ok(if score > best.1 { (option, score) } else { best })
    })
}
