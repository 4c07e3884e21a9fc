//! Playing the rounds.

use std::collections::BTreeMap;
use std::num::NonZeroU32;

use anyhow::Result;
use fairtradex::demo::{self, Options, Played, Usage};
use fairtradex::progress::{Level, Progress};

use super::baselines;
use super::book::{MAKERS, book};
use super::figures::{Cost, Figures, Growth, Kind, Round, Step, Target, VERSION};
use super::verdicts::{BUDGET_CLIENTS, budget_size};
use crate::Client;
use crate::bench::pair::{LARGEST_ORDER, USDC};
use crate::bench::solo::{self, Solo};
use crate::cast::STRANGER;

/// Orders in whole USDC, and notes in the tree.
const GROWTH: [(u64, u64); 3] = [(10, 16), (LARGEST_ORDER, 16), (10, 1_024)];

/// Proofs take the time, so a size past the budgets' gets no second round, and only the size at which
/// the budgets are judged gets one-off clients.
pub async fn all(targets: &[Target], sizes: &[u16]) -> Result<Figures> {
    eprintln!("a Uniswap v3 swap and a Semaphore insertion");
    let (uniswap_v3_swap, semaphore_insertion) = baselines::measure().await?;
    let (mut rounds, mut growth) = (Vec::new(), Vec::new());
    for &target in targets.iter().filter(|&&target| target != Target::StylusUncached) {
        for (order_usdc, notes) in GROWTH {
            growth.push(play_alone(target, order_usdc, notes).await?);
        }
    }
    for &clients in sizes {
        let visits = [Kind::Renewing, Kind::Returning];
        let visits = &visits[..if clients <= BUDGET_CLIENTS { 2 } else { 1 }];
        for &target in targets {
            if budget_size(sizes.iter().copied()) == Some(clients) {
                rounds.extend(play(target, clients, &[Kind::OneOff]).await?);
            }
            rounds.extend(play(target, clients, visits).await?);
        }
    }
    Ok(Figures { version: VERSION, rounds, uniswap_v3_swap, semaphore_insertion, growth })
}

/// Plays a round for each of `kinds`, on one exchange.
async fn play(target: Target, clients: u16, kinds: &[Kind]) -> Result<Vec<Round>> {
    eprintln!("{target}: {clients} {} clients", kinds[0]);
    let mut options = Options::new(target.edition());
    options.cached = target == Target::StylusCached;
    options.rounds = NonZeroU32::new(kinds.len() as u32).filter(|_| kinds != [Kind::OneOff]);
    options.chain.anvil = crate::node::anvil();
    let progress = Progress::new(move |level, message| {
        if level == Level::Warning || (level == Level::Step && clients >= BUDGET_CLIENTS) {
            eprintln!("  {message}");
        }
    });

    let played = demo::play(&book(clients), &options, &progress).await?;
    let round = |(played, &kind): (&Played, &Kind)| Round {
        target,
        clients,
        kind,
        gas: averages(played, clients, |usage| usage.gas),
        bytes: averages(played, clients, |usage| usage.bytes),
        largest: played.steps.values().fold(Cost::default(), |most, usage| Cost {
            gas: most.gas.max(usage.max_gas),
            bytes: most.bytes.max(usage.max_bytes),
        }),
    };
    Ok(played.iter().zip(kinds).map(round).collect())
}

fn averages(played: &Played, clients: u16, of: fn(&Usage) -> u64) -> BTreeMap<Step, u64> {
    use demo::Step::{Commit, MakerCommit, MakerReveal, MakerSettle, Register, Reveal, Settle};

    let each = |steps: &[demo::Step], count: u16| {
        let mean = |step: &demo::Step| played.steps.get(step).map_or(0, of) / u64::from(count);
        steps.iter().map(mean).sum::<u64>()
    };
    let average = |step| match step {
        Step::Register => each(&[Register], clients),
        Step::Commit => each(&[Commit], clients),
        Step::Reveal => each(&[Reveal], clients),
        Step::Settle => each(&[Settle], clients),
        Step::ClientTotal => each(&[Register, Commit, Reveal, Settle], clients),
        Step::MakerCommit => each(&[MakerCommit], MAKERS),
        Step::MakerReveal => each(&[MakerReveal], MAKERS),
        Step::MakerSettle => each(&[MakerSettle], MAKERS),
        Step::MakerTotal => each(&[MakerCommit, MakerReveal, MakerSettle], MAKERS),
    };
    Step::ALL.map(|step| (step, average(step))).into()
}

async fn play_alone(target: Target, order_usdc: u64, notes: u64) -> Result<Growth> {
    eprintln!("{target}: an order of {order_usdc} USDC among {notes} notes");
    let crowd: Vec<_> = (1..notes).map(|note| Client::buy(note, 0).owned_by(STRANGER)).collect();
    let amount = u128::from(order_usdc) * USDC;
    let mut round = Solo::open(target.edition(), amount, solo::centred_market(5), &crowd).await?;
    Ok(Growth { target, order_usdc, notes, gas: round.play().await })
}
