//! A search of every named case and of many random scenarios, as tables and as JSON.

use std::fmt;

use fairtradex_auction::{MaxWidth, Order, Rule, Side};
use fairtradex_protocol::units::{Scale, format_amount, format_width};
use serde::Serialize;

use super::cases::cases;
use super::draw::Draw;
use super::play::{Coalition, Party, Played};
use super::promise;
use super::scenario::Scenario;
use super::search::{Counts, Find, Goal, Search, mean_gain};
use super::sweep::{self, Flow};
use crate::book::side_name;
use crate::report::{rule_name, table};
use crate::simulate::error::SimulationError;

/// What a coalition can gain under one rule, and whether it can break the promise.
#[derive(Serialize)]
pub struct Survey {
    rule: &'static str,
    accounts: usize,
    /// The best find in each named case.
    cases: Vec<BestFind>,
    /// The attempts on the promise, by the kind of flow.
    promise: Vec<Attempts>,
    /// All books, of the cases too.
    total: Counts,
    /// The first random scenario in which the promise was broken.
    breach: Option<BestFind>,
}

/// A [`Find`] in whole tokens. Gains are means over the flows, at the fair price.
#[derive(Serialize)]
struct BestFind {
    name: String,
    about: String,
    coalition_gain: String,
    clients_gain: String,
    honest_maker_gain: String,
    stale_makers_gain: String,
    /// How to clear the books again, once [`Survey::with_clear_flags`] has said.
    clear_flags: Option<String>,
    #[serde(skip)]
    terms: (Rule, Scale),
    rounds: Vec<Round>,
    #[serde(skip)]
    entries: Vec<String>,
}

#[derive(Serialize)]
struct Round {
    price: Option<String>,
    outside_band: bool,
    covered: bool,
    coalition_gain: String,
    /// What was revealed, as CSV.
    book: String,
}

#[derive(Serialize)]
struct Attempts {
    flow: &'static str,
    scenarios: u64,
    /// The scenarios in which the promise applied to some book.
    scenarios_promised: u64,
    scenarios_broken: u64,
    #[serde(flatten)]
    counts: Counts,
}

impl Survey {
    /// Runs `search` on each named case, and on so many random `scenarios`.
    ///
    /// # Errors
    /// If a parameter of the search is out of range.
    pub fn run(search: Search, scenarios: usize) -> Result<Self, SimulationError> {
        let (rule, mut total) = (search.rule, Counts::default());
        let mut finds = Vec::new();
        for case in cases() {
            let find = search.run(&case.scenario, case.goal)?;
            total += find.counts;
            finds.push(BestFind::new(case.name, case.about, rule, &case.scenario, &find));
        }

        let (mut attempts, mut breach) = (Flow::ALL.map(Attempts::new), None);
        for number in 0..scenarios {
            let draw = &mut Draw::new(search.seed, number as u64);
            let (flow, scenario) = sweep::scenario(number, search.accounts, draw);
            let find = Search { seed: draw.seed(), ..search }.run(&scenario, Goal::BreakPromise)?;
            attempts[flow as usize].add(find.counts);
            total += find.counts;
            if find.counts.broken > 0 && breach.is_none() {
                let fair = scenario.instance.scale.format_price(scenario.fair);
                let about = format!("It breaks the promise. The fair price is {fair}.");
                let name = format!("scenario {number}");
                breach = Some(BestFind::new(&name, &about, rule, &scenario, &find));
            }
        }
        let (rule, accounts) = (rule_name(rule), search.accounts);
        Ok(Self { rule, accounts, cases: finds, promise: attempts.into(), total, breach })
    }

    /// Adds to each find the arguments with which the caller's program clears its books again.
    #[must_use]
    pub fn with_clear_flags(mut self, flags: impl Fn(Rule, Scale) -> String) -> Self {
        for find in self.cases.iter_mut().chain(&mut self.breach) {
            find.clear_flags = Some(flags(find.terms.0, find.terms.1));
        }
        self
    }

    /// The numbers of all books that were tried.
    pub fn total(&self) -> Counts {
        self.total
    }
}

impl Attempts {
    fn new(flow: Flow) -> Self {
        let (flow, counts) = (flow.name(), Counts::default());
        Self { flow, scenarios: 0, scenarios_promised: 0, scenarios_broken: 0, counts }
    }

    fn add(&mut self, counts: Counts) {
        self.scenarios += 1;
        self.scenarios_promised += u64::from(counts.promised > 0);
        self.scenarios_broken += u64::from(counts.broken > 0);
        self.counts += counts;
    }

    fn row(&self) -> Vec<String> {
        let Counts { books, promised, broken } = self.counts;
        let numbers = [self.scenarios, self.scenarios_broken, books, promised, broken];
        [self.flow.into()].into_iter().chain(numbers.map(|it| it.to_string())).collect()
    }
}

impl BestFind {
    fn new(name: &str, about: &str, rule: Rule, scenario: &Scenario, find: &Find) -> Self {
        let scale = scenario.instance.scale;
        let quote = |atoms: i128| format_amount(atoms, scale.quote_decimals());
        let gain = |party| quote(mean_gain(scenario, &find.rounds, party));
        let round = |played: &Played| Round {
            price: played.price.map(|price| scale.format_price(price)),
            outside_band: promise::is_outside_band(scenario, played),
            covered: promise::is_covered(scenario, played),
            coalition_gain: quote(scenario.worth(played.holdings(Party::Coalition))),
            book: csv(scale, played),
        };
        Self {
            name: name.into(),
            about: about.into(),
            coalition_gain: gain(Party::Coalition),
            clients_gain: gain(Party::Clients),
            honest_maker_gain: gain(Party::HonestMaker),
            stale_makers_gain: gain(Party::StaleMakers),
            clear_flags: None,
            terms: (rule, scale),
            rounds: find.rounds.iter().map(round).collect(),
            entries: entries(scale, &find.coalition),
        }
    }

    fn row(&self) -> Vec<String> {
        let prices = self.rounds.iter().map(|round| round.price.as_deref().unwrap_or("none"));
        let outside = self.rounds.iter().any(|round| round.outside_band);
        vec![
            self.name.clone(),
            if outside { "outside" } else { "inside" }.into(),
            prices.collect::<Vec<_>>().join(" or "),
            self.coalition_gain.clone(),
            self.clients_gain.clone(),
            self.honest_maker_gain.clone(),
            self.stale_makers_gain.clone(),
        ]
    }
}

/// The round as a book file. The winner comes first, since offline the first of equals wins.
fn csv(scale: Scale, played: &Played) -> String {
    let row = |party, index: usize, role, order: Order| {
        let party = match party {
            Party::Coalition => "coalition",
            Party::StaleMakers => "stale",
            Party::HonestMaker | Party::Clients => "honest",
        };
        let (side, (amount, limit)) = (side_name(order.side), terms(scale, order));
        let width = format_width(order.max_width);
        format!("{party}-{role}-{index},{role},{side},{amount},{limit},{width}\n")
    };
    let mut markets: Vec<_> = played.markets.iter().enumerate().collect();
    markets.swap(0, played.winner);
    let makers = markets.into_iter().flat_map(|(index, &(party, market))| {
        [Side::Buy, Side::Sell].map(|side| row(party, index, "maker", market.order(side)))
    });
    let orders = played.orders.iter().enumerate();
    let clients = orders.map(|(index, &(party, order))| row(party, index, "client", order));
    let header = "id,role,side,amount,price,max_width_bps\n".to_owned();
    [header].into_iter().chain(makers).chain(clients).collect()
}

/// A line for each of the coalition's markets and orders.
fn entries(scale: Scale, coalition: &Coalition) -> Vec<String> {
    let order = |order: Order| {
        let (amount, limit) = terms(scale, order);
        let verb = if order.side == Side::Buy { "buys for" } else { "sells" };
        match order.max_width {
            MaxWidth::ANY => format!("{verb} {amount} at {limit}"),
            width => format!("{verb} {amount} at {limit}, within {} bps", format_width(width)),
        }
    };
    let hiding = |flow: Option<usize>| {
        flow.map_or(String::new(), |flow| format!("; hidden from flow {}", flow + 1))
    };
    let markets = coalition.markets.iter().map(|entry| {
        let [bid, offer] = [Side::Buy, Side::Sell].map(|side| order(entry.terms.order(side)));
        format!("a maker {bid} and {offer}{}", hiding(entry.hidden_from))
    });
    let orders = coalition.orders.iter();
    let orders = orders.map(|it| format!("a client {}{}", order(it.terms), hiding(it.hidden_from)));
    markets.chain(orders).collect()
}

/// An order's amount and limit, as a book file has them.
fn terms(scale: Scale, order: Order) -> (String, String) {
    (format_amount(order.amount, scale.decimals(order.side)), scale.format_limit(order.limit))
}

impl fmt::Display for BestFind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", self.name, self.about)?;
        self.entries.iter().try_for_each(|entry| write!(f, "\n  {entry}"))
    }
}

impl fmt::Display for Survey {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { rule, accounts, total: Counts { books, promised, broken }, .. } = self;
        writeln!(f, "The best coalitions of up to {accounts} makers, under rule {rule}\n")?;
        self.cases.iter().try_for_each(|case| writeln!(f, "{case}"))?;

        writeln!(f, "\nWhat each party gains, in USDC at the fair price\n")?;
        let header =
            ["case", "band", "price", "coalition", "clients", "honest maker", "stale maker"];
        table::write(f, &header, 2..header.len(), self.cases.iter().map(BestFind::row))?;

        writeln!(f, "\n\nAttempts to break the promise\n")?;
        let header =
            ["flow", "scenarios", "broken", "books", "covered and outside the band", "broken"];
        table::write(f, &header, 1..header.len(), self.promise.iter().map(Attempts::row))?;
        write!(
            f,
            "\n\nThe promise applied to {promised} of all {books} books, and {broken} broke it."
        )?;
        if let Some(breach) = &self.breach {
            let books = breach.rounds.iter().map(|round| round.book.trim_end());
            write!(f, "\n\n{breach}\n\n")?;
            if let Some(flags) = &breach.clear_flags {
                writeln!(f, "Clear these books with {flags}")?;
            }
            f.write_str(&books.collect::<Vec<_>>().join("\n\n"))?;
        }
        Ok(())
    }
}
