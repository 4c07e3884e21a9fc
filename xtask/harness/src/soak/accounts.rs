//! What the exchange should hold and have paid, worked out from the protocol's rules.
//!
//! Events say what happened. The amounts that follow from that are never taken from them, except
//! for what an owner revealed and which payments failed.

use std::collections::{BTreeMap, BTreeSet};

use alloy::primitives::{Address, U256};
use anyhow::{Context, Result, ensure};
use fairtradex::abi::IFairTraDEX::RoundResolved;
use fairtradex::abi::{Event, Params};
use fairtradex::ledger::Round;
use fairtradex_auction::{Fill, Limit, MaxWidth, Order, Side, Tick};

use crate::contracts::{BASE, EXCHANGE, NATIVE, QUOTE};

/// Quote, base and the native coin.
pub type Amounts = [i128; 3];

const TOKENS: [Address; 3] = [QUOTE, BASE, NATIVE];

pub struct Accounts {
    params: Params,
    /// The one that every commit names.
    relayer: Address,
    gains: BTreeMap<Address, Amounts>,
    credits: BTreeMap<(Address, Address), u128>,
    spent: BTreeSet<U256>,
    live_notes: u128,
    /// Forfeits, burned fees and dust: the exchange's for ever.
    kept: Amounts,
    round: Ongoing,
}

#[derive(Default)]
struct Ongoing {
    revealed: Round,
    commits: u128,
    /// The escrows behind what is still sealed.
    escrows: u128,
    /// What is left of the resolver fees.
    pool: u128,
    /// The revealed amounts, until the round is resolved.
    deposits: Amounts,
    /// From then on, each unpaid entry's owner, fills and payout.
    payouts: BTreeMap<Entry, (Address, Vec<Fill>, Amounts)>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Entry {
    Order(u32),
    Market(u32),
}

impl Accounts {
    pub fn new(params: Params, relayer: Address, watched: Vec<Address>) -> Self {
        Self {
            params,
            relayer,
            gains: watched.into_iter().map(|account| (account, [0; 3])).collect(),
            credits: BTreeMap::new(),
            spent: BTreeSet::new(),
            live_notes: 0,
            kept: [0; 3],
            round: Ongoing::default(),
        }
    }

    /// What each account should have gained. The exchange holds what it owes and what it keeps.
    pub fn gains(&self) -> impl Iterator<Item = (Address, Amounts)> {
        let others = self.gains.iter().map(|(&account, &gains)| (account, gains));
        others.chain([(EXCHANGE, sum([self.owed(), self.kept]))])
    }

    /// Every credit there has been, by owner and token.
    pub fn credits(&self) -> impl Iterator<Item = ((Address, Address), U256)> {
        self.credits.iter().map(|(&key, &credit)| (key, U256::from(credit)))
    }

    pub fn owed(&self) -> Amounts {
        let (params, round) = (&self.params, &self.round);
        let notes = [
            quote(self.live_notes * params.clientEscrow),
            native(self.live_notes * (params.relayerFee + params.resolverFee)),
        ];
        let pending = [quote(round.escrows), native(round.pool), round.deposits];
        let payouts = round.payouts.values().map(|(_, _, payout)| *payout);
        let credits = self.credits.iter().map(|(&(_, token), &credit)| of(token, credit));
        sum(notes.into_iter().chain(pending).chain(payouts).chain(credits))
    }

    /// Books one event of a transaction that `sender` sent.
    pub fn record(&mut self, sender: Address, event: &Event) -> Result<()> {
        let Params { clientEscrow, makerEscrow, relayerFee, resolverFee, noteFee, .. } =
            self.params;
        let deadline_fee = self.round.commits * resolverFee / 8;
        match event {
            Event::NoteAdded(_) => {
                self.take(
                    sender,
                    sum([quote(clientEscrow), native(relayerFee + resolverFee + noteFee)]),
                );
                self.kept = sum([self.kept, native(noteFee)]);
                self.live_notes += 1;
            }
            Event::NoteWithdrawn(e) => {
                self.spend(e.serial)?;
                self.pay(e.recipient, sum([quote(clientEscrow), native(resolverFee)]));
                self.pay(e.relayer, native(relayerFee));
            }
            Event::OrderCommitted(e) => {
                self.spend(e.serial)?;
                self.seal(clientEscrow);
                self.pay(self.relayer, native(relayerFee));
            }
            Event::MarketCommitted(_) => {
                self.take(sender, sum([quote(makerEscrow), native(resolverFee)]));
                self.seal(makerEscrow);
            }
            Event::OrderRevealed(e) => {
                self.reveal(
                    sender,
                    clientEscrow,
                    of(if e.isBuy { QUOTE } else { BASE }, e.amount),
                )?;
                self.round.revealed.orders.push(e.clone());
            }
            Event::MarketRevealed(e) => {
                self.reveal(sender, makerEscrow, sum([quote(e.bidSize), of(BASE, e.offerSize)]))?;
                self.round.revealed.markets.push(e.clone());
            }
            Event::LastCallPosted(_) => self.reward(sender, deadline_fee)?,
            Event::RoundClosed(_) if self.round.escrows != 0 => {
                self.kept = sum([self.kept, quote(std::mem::take(&mut self.round.escrows))]);
                self.reward(sender, deadline_fee)?;
            }
            Event::RoundResolved(e) => self.resolve(sender, e)?,
            Event::OrderSettled(e) => {
                let fill = Fill { spent: e.spent, received: e.received };
                self.settle(sender, Entry::Order(e.index), &[fill])?;
            }
            Event::MarketSettled(e) => {
                let bid = Fill { spent: e.bidSpent, received: e.bidReceived };
                let offer = Fill { spent: e.offerSpent, received: e.offerReceived };
                self.settle(sender, Entry::Market(e.index), &[bid, offer])?;
            }
            Event::RoundFinished(_) => {
                let round = std::mem::take(&mut self.round);
                ensure!(round.payouts.is_empty() && round.pool == 0, "something is unpaid");
            }
            Event::Credited(e) => {
                self.take(e.owner, of(e.token, e.amount.to()));
                *self.credits.entry((e.owner, e.token)).or_default() += e.amount.to::<u128>();
            }
            Event::Claimed(e) => {
                let credit = self.credits.insert((e.owner, e.token), 0).unwrap_or_default();
                self.pay(e.recipient, of(e.token, credit));
            }
            _ => {}
        }
        Ok(())
    }

    fn pay(&mut self, account: Address, amounts: Amounts) {
        let gains = self.gains.entry(account).or_default();
        *gains = sum([*gains, amounts]);
    }

    fn take(&mut self, account: Address, amounts: Amounts) {
        self.pay(account, negated(amounts));
    }

    fn reward(&mut self, keeper: Address, fee: u128) -> Result<()> {
        self.round.pool = self.round.pool.checked_sub(fee).context("the pool is overdrawn")?;
        self.pay(keeper, native(fee));
        Ok(())
    }

    fn spend(&mut self, serial: U256) -> Result<()> {
        ensure!(self.spent.insert(serial), "the serial was spent before");
        self.live_notes = self.live_notes.checked_sub(1).context("there is no note to spend")?;
        Ok(())
    }

    fn seal(&mut self, escrow: u128) {
        self.round.commits += 1;
        self.round.escrows += escrow;
        self.round.pool += self.params.resolverFee;
    }

    fn reveal(&mut self, owner: Address, escrow: u128, deposit: Amounts) -> Result<()> {
        self.round.escrows = self.round.escrows.checked_sub(escrow).context("nothing is sealed")?;
        self.round.deposits = sum([self.round.deposits, deposit]);
        self.pay(owner, quote(escrow));
        self.take(owner, deposit);
        Ok(())
    }

    /// Turns the deposits into payouts and dust.
    fn resolve(&mut self, resolver: Address, resolved: &RoundResolved) -> Result<()> {
        let tick = Tick::new(self.params.tickNumerator, self.params.tickDenominator);
        let (tick, book) = (tick.context("the tick is out of range")?, &self.round.revealed);
        let clearing = book.clear(tick)?;
        let price = clearing.price.map_or(0, |price| price.ticks());
        ensure!(resolved.price == price, "the price is {price}");

        let mut entries = Vec::new();
        for (order, revealed) in book.book_orders()?.into_iter().zip(&book.orders) {
            let sides = vec![(order, clearing.fill_order(&order))];
            entries.push((Entry::Order(revealed.index), revealed.owner, sides));
        }
        for (market, revealed) in book.book_markets()?.iter().zip(&book.markets) {
            let (bid, offer) = clearing.fill_market(revealed.index as usize, market);
            let sides = vec![(market.order(Side::Buy), bid), (market.order(Side::Sell), offer)];
            entries.push((Entry::Market(revealed.index), revealed.maker, sides));
        }

        let mut dust = std::mem::take(&mut self.round.deposits);
        for (entry, owner, sides) in &entries {
            for (order, fill) in sides {
                check_terms(order, *fill, tick, book)?;
            }
            let payout = sum(sides.iter().map(|(order, fill)| payout(order, *fill)));
            let fills = sides.iter().map(|(_, fill)| *fill).collect();
            self.round.payouts.insert(*entry, (*owner, fills, payout));
            dust = sum([dust, negated(payout)]);
        }
        // Each side of an entry rounds away less than an atom of either token.
        let most = 2 * entries.len() as i128;
        ensure!(dust.iter().all(|dust| (0..=most).contains(dust)), "the dust is {dust:?}");
        self.kept = sum([self.kept, dust]);

        let for_settling = entries.len() as u128 * (self.params.resolverFee / 2);
        self.reward(resolver, self.round.pool.saturating_sub(for_settling))
    }

    fn settle(&mut self, keeper: Address, entry: Entry, fills: &[Fill]) -> Result<()> {
        let (owner, due, payout) = self.round.payouts.remove(&entry).context("it is not unpaid")?;
        ensure!(fills == due, "the fills are {due:?}");
        self.pay(owner, payout);
        self.reward(keeper, self.params.resolverFee / 2)
    }
}

/// Nobody trades through their limit, an atom of rounding aside, or against too wide a market.
fn check_terms(order: &Order, fill: Fill, tick: Tick, book: &Round) -> Result<()> {
    ensure!(fill.spent <= order.amount, "{order:?} spends {}", fill.spent);
    if fill == Fill::default() {
        return Ok(());
    }
    if let Limit::At(limit) = order.limit {
        let (quote, base) = (tick.denominator(), tick.numerator() * u128::from(limit.ticks()));
        let (spent, received) = if order.side == Side::Buy { (quote, base) } else { (base, quote) };
        let within = fill.spent.saturating_sub(1) * spent <= (fill.received + 1) * received;
        ensure!(within, "{order:?} trades through its limit with {fill:?}");
    }
    let allowed = 1_000_000 + u128::from(order.max_width.ppm());
    let mut widths = book.markets.iter().map(|it| (u128::from(it.bid), u128::from(it.offer)));
    let is_tight = widths.any(|(bid, offer)| offer * 1_000_000 <= bid * allowed);
    ensure!(is_tight || order.max_width == MaxWidth::ANY, "{order:?} trades in too wide a round");
    Ok(())
}

fn payout(order: &Order, fill: Fill) -> Amounts {
    let (spent, received) = if order.side == Side::Buy { (QUOTE, BASE) } else { (BASE, QUOTE) };
    sum([of(spent, order.amount - fill.spent), of(received, fill.received)])
}

fn of(token: Address, amount: u128) -> Amounts {
    TOKENS.map(|other| if other == token { amount.cast_signed() } else { 0 })
}

fn quote(amount: u128) -> Amounts {
    of(QUOTE, amount)
}

fn native(amount: u128) -> Amounts {
    of(NATIVE, amount)
}

fn negated(amounts: Amounts) -> Amounts {
    amounts.map(|amount| -amount)
}

fn sum(terms: impl IntoIterator<Item = Amounts>) -> Amounts {
    terms.into_iter().fold([0; 3], |sum, term| std::array::from_fn(|at| sum[at] + term[at]))
}
