//! What the exchange should hold and have paid, worked out from the protocol's rules.
//!
//! Events say what happened. The amounts that follow from that are never taken from them, except
//! for what an owner revealed, which payments failed, and the charges that a forecast has checked.

use std::collections::{BTreeMap, BTreeSet};

use alloy::primitives::{Address, U256};
use anyhow::{Context, Result, bail, ensure};
use fairtradex::abi::IFairTraDEX::{IFairTraDEXCalls, RoundResolved};
use fairtradex::abi::{Event, Params};
use fairtradex::ledger::Round;
use fairtradex_auction::{Fill, Limit, MaxWidth, Order, Rule, Side, Tick};

use super::instance::Instance;
use super::is_signed_batch;
use super::world::RELAYER;
use crate::contracts::{BASE, EXCHANGE, NATIVE, QUOTE};

/// Quote, base and the native coin.
pub type Amounts = [i128; 3];

pub const TOKENS: [Address; 3] = [QUOTE, BASE, NATIVE];

pub struct Accounts {
    params: Params,
    tick: Tick,
    players: Vec<Address>,
    gains: BTreeMap<Address, Amounts>,
    credits: BTreeMap<(Address, Address), u128>,
    prepaid: BTreeMap<Address, u128>,
    /// The fees of a signed renewal, from its new note until its charge.
    renewal_fees: u128,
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
    pub fn new(instance: &Instance, players: Vec<Address>) -> Self {
        Self {
            params: instance.params.clone(),
            tick: instance.tick(),
            gains: players.iter().map(|&account| (account, [0; 3])).collect(),
            prepaid: players.iter().map(|&account| (account, 0)).collect(),
            players,
            renewal_fees: 0,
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
    pub fn credits(&self) -> impl Iterator<Item = ((Address, Address), u128)> {
        self.credits.iter().map(|(&key, &credit)| (key, credit))
    }

    /// The prepaid balance of every player, and of anyone else who has had one.
    pub fn prepaid(&self) -> impl Iterator<Item = (Address, u128)> {
        self.prepaid.iter().map(|(&owner, &balance)| (owner, balance))
    }

    pub fn prepaid_of(&self, owner: Address) -> u128 {
        self.prepaid.get(&owner).copied().unwrap_or_default()
    }

    pub fn players(&self) -> &[Address] {
        &self.players
    }

    /// What this round has revealed, and which of its orders are paid.
    pub fn book(&self) -> &Round {
        &self.round.revealed
    }

    /// What the exchange holds for this many unspent notes.
    pub fn behind_notes(&self, notes: u128) -> Amounts {
        let Params { clientEscrow, relayerFee, resolverFee, .. } = self.params;
        sum([quote(notes * clientEscrow), native(notes * (relayerFee + resolverFee))])
    }

    pub fn owed(&self) -> Amounts {
        let round = &self.round;
        let standing = [self.behind_notes(self.live_notes), native(self.prepaid.values().sum())];
        let pending = [quote(round.escrows), native(round.pool), round.deposits];
        let payouts = round.payouts.values().map(|(_, _, payout)| *payout);
        let credits = self.credits.iter().map(|(&(_, token), &credit)| of(token, credit));
        sum(standing.into_iter().chain(pending).chain(payouts).chain(credits))
    }

    /// Books one event of a call that `sender` made.
    pub fn record(
        &mut self,
        sender: Address,
        call: &IFairTraDEXCalls,
        event: &Event,
    ) -> Result<()> {
        let Params { clientEscrow, makerEscrow, relayerFee, resolverFee, noteFee, .. } =
            self.params;
        let deadline_fee = self.round.commits * resolverFee / 8;
        match event {
            Event::NoteAdded(_) => {
                let fees = relayerFee + resolverFee + noteFee;
                match self.round.revealed.orders.last().filter(|_| is_signed_batch(call)) {
                    Some(order) => {
                        self.take(order.owner, quote(clientEscrow));
                        self.renewal_fees = fees;
                    }
                    None => self.take(sender, sum([quote(clientEscrow), native(fees)])),
                }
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
                self.pay(RELAYER, native(relayerFee));
            }
            Event::MarketCommitted(_) => {
                self.take(sender, sum([quote(makerEscrow), native(resolverFee)]));
                self.seal(makerEscrow);
            }
            Event::OrderRevealed(e) => {
                let owner = if is_signed_batch(call) { e.owner } else { sender };
                self.reveal(owner, clientEscrow, of(if e.isBuy { QUOTE } else { BASE }, e.amount))?;
                self.round.revealed.orders.push(e.clone());
            }
            Event::MarketRevealed(e) => {
                let maker = if is_signed_batch(call) { e.maker } else { sender };
                self.reveal(maker, makerEscrow, sum([quote(e.bidSize), of(BASE, e.offerSize)]))?;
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
                self.round.revealed.order_fills.insert(e.index, fill);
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
            Event::Prepaid(e) => {
                let owner =
                    if let IFairTraDEXCalls::prepay(call) = call { call.owner } else { sender };
                self.take(sender, native(e.amount.to()));
                *self.prepaid.entry(owner).or_default() += e.amount.to::<u128>();
            }
            Event::PrepaidCharged(e) => {
                let fee = self.draw(e.owner, e.amount)? - std::mem::take(&mut self.renewal_fees);
                self.pay(sender, native(fee));
            }
            Event::PrepaidWithdrawn(_) => {
                let IFairTraDEXCalls::withdrawPrepaid(call) = call else {
                    bail!("nobody asked for it")
                };
                let amount = self.draw(sender, call.amount)?;
                self.pay(call.recipient, native(amount));
            }
            _ => {}
        }
        Ok(())
    }

    fn draw(&mut self, owner: Address, amount: U256) -> Result<u128> {
        let (balance, amount) = (self.prepaid.entry(owner).or_default(), amount.saturating_to());
        *balance = balance.checked_sub(amount).context("the prepaid balance is overdrawn")?;
        Ok(amount)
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
        let (tick, book) = (self.tick, &self.round.revealed);
        let clearing = book.clear_under(Rule::V2, tick)?;
        let price = clearing.proposal().price.map_or(0, |price| price.ticks());
        let answer = (price, clearing.proposal().cutoff.ticks());
        ensure!((resolved.price, resolved.cutoff) == answer, "the price and cutoff are {answer:?}");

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
        let product = |a: u128, b: u128| U256::from(a) * U256::from(b);
        let within =
            product(fill.spent.saturating_sub(1), spent) <= product(fill.received + 1, received);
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
