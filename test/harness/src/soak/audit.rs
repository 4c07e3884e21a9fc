//! Compares all that both chains show with the model, after every action.

use alloy::primitives::{Address, Bytes, U256};
use alloy::sol_types::SolValue;
use anyhow::{Result, bail, ensure};
use fairtradex::abi::{Phase, State};
use tokio::join;

use super::Model;
use super::accounts::TOKENS;
use super::probe::{self, Query};
use crate::Fixture;
use crate::contracts::EXCHANGE;

/// What the model says of one query.
enum Expected {
    Word(U256),
    /// A balance, less what the account was funded with.
    Gain(i128),
    State(State),
    /// The interface leaves it open, so the editions only have to agree.
    Same,
}

#[derive(Default)]
pub struct Auditor {
    installed: Vec<Query>,
}

impl Auditor {
    /// `answers` are what each probe gave after the action. They are stale if there is more to ask now.
    pub async fn check(
        &mut self,
        fixtures: &[Fixture; 2],
        model: &Model,
        mut answers: [Bytes; 2],
    ) -> Result<()> {
        let (queries, expected): (Vec<_>, Vec<_>) = expectations(model).into_iter().unzip();
        if queries != self.installed {
            answers = join!(
                probe::install(&fixtures[0], &queries),
                probe::install(&fixtures[1], &queries)
            )
            .into();
            self.installed = queries;
        }

        let mut at = 0;
        for (&query, expected) in self.installed.iter().zip(&expected) {
            let [first, second] = answers.each_ref().map(|answer| &answer[at..at + query.bytes()]);
            compare(&fixtures[0], query, first, expected)?;
            if first != second {
                compare(&fixtures[1], query, second, expected)?;
                bail!("the editions differ in {query:?}");
            }
            at += query.bytes();
        }
        Ok(())
    }
}

fn expectations(Model { accounts, counters, .. }: &Model) -> Vec<(Query, Expected)> {
    let word = |number: u128| Expected::Word(U256::from(number));
    let mut all = vec![
        (Query::State, Expected::State(counters.state())),
        (Query::LedgerHash, Expected::Word(counters.ledger_hash.into())),
    ];
    for (owner, gains) in accounts.gains() {
        let balance = |(token, gain)| (Query::Balance { owner, token }, Expected::Gain(gain));
        all.extend(TOKENS.into_iter().zip(gains).map(balance));
    }
    for ((owner, token), credit) in accounts.credits() {
        all.push((Query::Credit { owner, token }, word(credit)));
    }
    all.extend(
        accounts.prepaid().map(|(owner, balance)| (Query::Prepaid { owner }, word(balance))),
    );
    let is_closed = matches!(counters.phase(), Phase::Closed | Phase::Settling);
    for &poster in accounts.players() {
        let left =
            if is_closed { Expected::Same } else { word(counters.envelopes_left(poster) as u128) };
        all.push((Query::EnvelopesLeft { poster }, left));
    }
    all
}

fn compare(fixture: &Fixture, query: Query, answer: &[u8], expected: &Expected) -> Result<()> {
    let (edition, word) = (fixture.edition(), U256::from_be_slice(&answer[..32]));
    match (query, expected) {
        (Query::Balance { owner, token }, &Expected::Gain(gain)) => {
            let held = word.wrapping_to::<u128>().cast_signed();
            ensure!(
                held == gain,
                "on {edition}, {} has {held} of {token} and not {gain}",
                name(owner)
            );
        }
        (_, Expected::Word(expected)) => {
            ensure!(word == *expected, "on {edition}, {query:?} is {word} and not {expected}");
        }
        (_, Expected::State(expected)) => {
            let state = State::abi_decode(answer)?;
            ensure!(
                state == *expected,
                "on {edition}, the state is {state:?} and not {expected:?}"
            );
        }
        _ => {}
    }
    Ok(())
}

fn name(account: Address) -> String {
    if account == EXCHANGE { "the exchange".to_owned() } else { account.to_string() }
}
