//! Playing the rounds.

use std::collections::BTreeMap;
use std::num::NonZeroU32;

use anyhow::Result;
use fairtradex::book::BookFile;
use fairtradex::demo::{self, Funding, Options, Played, Usage};
use fairtradex::local::LocalChain;
use fairtradex::progress::{Level, Progress};
use fairtradex_harness::Client;
use fairtradex_harness::participants::STRANGER;
use fairtradex_harness::real_tokens::RealTokens;

use super::baselines;
use super::book::{MAKERS, book};
use super::figures::{Cost, Figures, Growth, Kind, Round, Step, Target, Tokens, VERSION};
use super::verdicts::BUDGET_CLIENTS;
use crate::pair::{LARGEST_ORDER, USDC};
use crate::solo::{self, Solo};

/// Orders in whole USDC, and notes in the tree.
const GROWTH: [(u64, u64); 3] = [(10, 16), (LARGEST_ORDER, 16), (10, 1_024)];

/// Proofs take the time, so a size past the budgets' gets one round, of renewing clients. How gas grows
/// with the order and the tree does not depend on the tokens, and is measured on plain ones only.
pub async fn all(targets: &[Target], sizes: &[u16], tokens: Tokens) -> Result<Figures> {
    eprintln!("a Uniswap v3 swap and a Semaphore insertion");
    let (uniswap_v3_swap, semaphore_insertion) = baselines::measure(tokens).await?;
    let (mut rounds, mut growth) = (Vec::new(), Vec::new());
    for &target in targets {
        if tokens == Tokens::Plain && target != Target::StylusUncached {
            for (order_usdc, notes) in GROWTH {
                growth.push(play_alone(target, order_usdc, notes).await?);
            }
        }
    }
    for &clients in sizes {
        let runs: &[&[Kind]] = if clients <= BUDGET_CLIENTS {
            &[&[Kind::OneOff], &[Kind::Renewing, Kind::Returning]]
        } else {
            &[&[Kind::Renewing]]
        };
        for &target in targets {
            for kinds in runs {
                rounds.extend(play(target, clients, kinds, tokens).await?);
            }
        }
    }
    Ok(Figures { version: VERSION, tokens, rounds, uniswap_v3_swap, semaphore_insertion, growth })
}

/// Plays a round for each of `kinds`, on one exchange.
async fn play(target: Target, clients: u16, kinds: &[Kind], tokens: Tokens) -> Result<Vec<Round>> {
    eprintln!("{target}: {clients} {} clients", kinds[0]);
    let mut options = Options::new(target.edition());
    options.cached = target == Target::StylusCached;
    options.rounds = NonZeroU32::new(kinds.len() as u32).filter(|_| kinds != [Kind::OneOff]);
    options.chain.anvil = fairtradex_harness::node::anvil();
    let progress = Progress::new(move |level, message| {
        if level == Level::Warning || (level == Level::Step && clients >= BUDGET_CLIENTS) {
            eprintln!("  {message}");
        }
    });

    let played = match tokens {
        Tokens::Plain => demo::play(&book(clients), &options, &progress).await?,
        Tokens::Real => play_on_real_tokens(&book(clients), &options, &progress).await?,
    };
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

async fn play_on_real_tokens(
    book: &BookFile,
    options: &Options,
    progress: &Progress,
) -> Result<Vec<Played>> {
    let local = LocalChain::start(options.edition, options.chain.clone()).await?;
    let tokens = RealTokens::deploy(local.chain()).await?;
    let fund = async |funding: &Funding| {
        tokens.fund(local.chain(), &funding.accounts, funding.quote, funding.base).await
    };
    demo::play_on(&local, [&tokens.weth, &tokens.usdc], fund, book, options, progress).await
}

fn averages(played: &Played, clients: u16, of: fn(&Usage) -> u64) -> BTreeMap<Step, u64> {
    use demo::Step::{Commit, MakerCommit, MakerReveal, MakerSettle, Register, Reveal, Settle};

    // The demo counts envelopes with the commits. Here they are steps of their own.
    let sum = |step| played.steps.get(&step).map_or(0, of);
    let (envelopes, maker_envelopes) = (of(&played.envelopes), of(&played.maker_envelopes));
    let client_steps = [
        (Step::Register, sum(Register)),
        (Step::Commit, sum(Commit) - envelopes),
        (Step::Envelope, envelopes),
        (Step::Reveal, sum(Reveal)),
        (Step::Settle, sum(Settle)),
    ];
    let maker_steps = [
        (Step::MakerCommit, sum(MakerCommit) - maker_envelopes),
        (Step::MakerEnvelope, maker_envelopes),
        (Step::MakerReveal, sum(MakerReveal)),
        (Step::MakerSettle, sum(MakerSettle)),
    ];
    let mut averages = BTreeMap::new();
    for (steps, count, total) in
        [(&client_steps[..], clients, Step::ClientTotal), (&maker_steps, MAKERS, Step::MakerTotal)]
    {
        for &(step, sum) in steps {
            averages.insert(step, sum / u64::from(count));
            *averages.entry(total).or_default() += sum / u64::from(count);
        }
    }
    averages
}

async fn play_alone(target: Target, order_usdc: u64, notes: u64) -> Result<Growth> {
    eprintln!("{target}: an order of {order_usdc} USDC among {notes} notes");
    let crowd: Vec<_> = (1..notes).map(|note| Client::buy(note, 0).owned_by(STRANGER)).collect();
    let amount = u128::from(order_usdc) * USDC;
    let mut round = Solo::open(target.edition(), amount, solo::centred_market(5), &crowd).await?;
    Ok(Growth { target, order_usdc, notes, gas: round.play().await })
}
