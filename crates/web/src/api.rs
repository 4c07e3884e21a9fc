//! The commands that the page sends.

use std::rc::Rc;

use anyhow::{Context, Result};
use fairtradex_sdk::faucet;
use fairtradex_sdk::token::Token;
use fairtradex_sdk::trader::ProverSource;
use fairtradex_sdk::wallet::Seed;
use js_sys::Promise;
use serde::Deserialize;
use serde_json::{Value, json};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::{future_to_promise, spawn_local};

use crate::form::Form;
use crate::host::Host;
use crate::settings::Settings;
use crate::state::{Owner, State};
use crate::{cures, market, notes, orders, rounds, vault, watch};

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_name = reportError)]
    fn report_error(error: &js_sys::Error);
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Command {
    Connect {},
    CheckCode {},
    LoadProver {},
    Vault {},
    NewPhrase {},
    SavePhrase { phrase: String, password: String },
    Unlock { password: String },
    ShowPhrase { password: String },
    SetOwner { owner: Option<Owner> },
    Preview(Form),
    Place(Form),
    AllowKeeping { note: u32 },
    Costs { trades: u32 },
    ReadHistory {},
    HistoryCsv {},
    Rounds { count: usize },
    Audit { round: u64 },
    Transact(Transaction),
}

/// What changes the account's holdings.
#[derive(Deserialize)]
#[serde(tag = "action", rename_all = "snake_case")]
enum Transaction {
    Faucet,
    Approve,
    Register { trades: u32 },
    Withdraw { position: usize, recipient: String },
    TopUp { trades: u32 },
    TakeBack,
    Claim { recipient: String },
}

/// One tab's dealings with one exchange.
#[wasm_bindgen]
pub struct Session(Rc<State>);

#[wasm_bindgen]
impl Session {
    /// Reads the text of `settings.json`. Nothing is asked of the network yet.
    #[wasm_bindgen(constructor)]
    pub fn new(settings: &str, host: Host) -> Result<Self, JsError> {
        // A panic would otherwise end one task in silence, and an order may depend on that task.
        std::panic::set_hook(Box::new(|panic| {
            report_error(&js_sys::Error::new(&panic.to_string()))
        }));
        let settings =
            Settings::parse(settings).map_err(|it| JsError::new(&cures::explain(&it)))?;
        Ok(Self(Rc::new(State::new(settings, host))))
    }

    /// Carries out a command, and resolves with `{"result": …}` or `{"failure": …}`.
    pub fn run(&self, command: String) -> Promise {
        let state = self.0.clone();
        future_to_promise(async move {
            let answer = match run(&state, &command).await {
                Ok(result) => json!({ "result": result }),
                Err(error) => json!({ "failure": cures::failure(&error) }),
            };
            Ok(answer.to_string().into())
        })
    }
}

async fn run(state: &Rc<State>, command: &str) -> Result<Value> {
    // The cause is left out, since it could quote a password.
    let command = serde_json::from_str(command).ok().context("the page sent an unknown command")?;
    Ok(match command {
        Command::Connect {} => {
            state.connect().await?;
            spawn_local(watch::run(state.clone(), state.exchange()?.clone()));
            market::terms(state)?
        }
        Command::CheckCode {} => json!(state.exchange()?.check_code().await?),
        Command::LoadProver {} => {
            json!(state.exchange()?.check_key(state.key.load().await?.verifying_key())?)
        }
        Command::Vault {} => vault::describe(state)?,
        Command::NewPhrase {} => json!(Seed::generate()?.phrase()),
        Command::SavePhrase { phrase, password } => {
            json!(vault::save(state, &phrase, &password).await?)
        }
        Command::Unlock { password } => json!(vault::unlock(state, &password)?),
        Command::ShowPhrase { password } => {
            json!(Seed::load_from(&*state.storage, &password)?.phrase())
        }
        Command::SetOwner { owner } => {
            state.set_owner(owner);
            Value::Null
        }
        Command::Preview(form) => form.preview(state.exchange()?),
        Command::Place(form) => {
            let note = state.trader()?.place(&form.request(state.exchange()?)?).await?;
            state.wake.notify_one();
            json!(note)
        }
        Command::AllowKeeping { note } => json!(state.allow_keeping(note)),
        Command::Costs { trades } => {
            let (exchange, native) = (state.exchange()?, Token::native());
            let prepaid = market::cost_of(exchange, trades);
            let total = prepaid + exchange.params().note_fees();
            json!({ "prepaid": native.format(prepaid), "with_note": native.format(total) })
        }
        Command::ReadHistory {} => json!(orders::read_old(state).await?),
        Command::HistoryCsv {} => json!(orders::csv(state).await?),
        Command::Rounds { count } => json!(rounds::list(state.exchange()?, count).await?),
        Command::Audit { round } => rounds::audit(state.exchange()?, round).await?,
        Command::Transact(transaction) => {
            let outcome = transact(state, transaction).await;
            state.refresh_holdings();
            json!(outcome?)
        }
    })
}

async fn transact(state: &State, transaction: Transaction) -> Result<()> {
    let (exchange, owner) = (state.exchange()?, state.owner()?);
    match transaction {
        Transaction::Faucet => {
            faucet::fund(exchange.chain(), exchange.deployment(), owner).await.map(drop)
        }
        Transaction::Approve => {
            exchange.check_code().await?;
            Ok(exchange.approve(state.trader()?.owner()).await?)
        }
        Transaction::Register { trades } => notes::register(state, trades).await,
        Transaction::Withdraw { position, recipient } => {
            notes::withdraw(state, position, &recipient).await
        }
        Transaction::TopUp { trades } => {
            state.trader()?.top_up(market::cost_of(exchange, trades)).await
        }
        Transaction::TakeBack => state.trader()?.take_back(None, owner).await.map(drop),
        Transaction::Claim { recipient } => {
            exchange.claim(state.trader()?.owner(), notes::address(&recipient)?).await.map(drop)
        }
    }
}
