//! `fairtradex maker`.

mod shape;
mod source;
mod tally;

use std::sync::OnceLock;

use alloy::signers::local::PrivateKeySigner;
use anyhow::{Context, Result, bail};
use serde_json::json;
use tokio::sync::Notify;

use super::error::CliError;
use super::flags::{AccountArgs, ConfirmationsArg, ExchangeArgs, Work};
use super::log::LogArgs;
use super::monitor::MetricsArg;
use super::output::Output;
use super::signal::interrupted;
use crate::chain::Sender;
use crate::maker::{Maker, Opening, Report, Stake, Strategy, stakes_in, unfinished_markets_in};
use crate::storage::FolderStorage;
use crate::token::Token;
use shape::{GuardArgs, MarketArgs, SpreadArgs};
use source::SourceArgs;
use tally::Tally;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    pub log: LogArgs,
    #[command(flatten)]
    metrics: MetricsArg,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Quote one round, from the sealed market to the fill
    Quote(Box<QuoteArgs>),
    /// Quote every round around a price
    Run(Box<RunArgs>),
    /// Finish the market that was interrupted
    Resume(Box<ResumeArgs>),
    /// Take back the fee that is prepaid for the safety net
    TakeBack(Box<MakerArgs>),
}

#[derive(clap::Args)]
struct MakerArgs {
    /// Post no envelope, from which a keeper could reveal the market if this program is gone
    #[arg(long, help_heading = None)]
    no_envelope: bool,
    #[command(flatten)]
    confirmations: ConfirmationsArg,
    #[command(flatten)]
    exchange: ExchangeArgs,
    #[command(flatten)]
    account: AccountArgs,
}

#[derive(clap::Args)]
struct ResumeArgs {
    /// Let this account quote again after it stopped at a lost escrow or at --max-loss
    // Not a flag of `run`, where a service would repeat it at every restart.
    #[arg(long)]
    clear_stop: bool,
    #[command(flatten)]
    maker: MakerArgs,
}

#[derive(clap::Args)]
struct QuoteArgs {
    #[command(flatten)]
    market: MarketArgs,
    /// Wait for a round that has a client's commit, instead of opening one
    #[arg(long)]
    join: bool,
    #[command(flatten)]
    guard: GuardArgs,
    #[command(flatten)]
    maker: MakerArgs,
}

#[derive(clap::Args)]
struct RunArgs {
    #[command(flatten)]
    spread: SpreadArgs,
    /// Stop after quoting this many rounds
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    rounds: Option<u64>,
    /// Stop once this run has lost more than this, in quote. It always stops at a lost escrow
    #[arg(long, value_name = "AMOUNT")]
    max_loss: Option<String>,
    /// Also quote rounds that no client is in, and pay to open them
    #[arg(long)]
    open_rounds: bool,
    #[command(flatten)]
    guard: GuardArgs,
    #[command(flatten)]
    maker: MakerArgs,
    #[command(flatten)]
    source: SourceArgs,
}

/// One run of a command, as far as stopping it is concerned.
struct Session {
    home: FolderStorage,
    /// Set once it has connected. Until then, the home folder says what is unfinished.
    maker: OnceLock<Maker>,
    stop: Notify,
    output: Output,
}

pub async fn run(args: Args, output: Output) -> Result<()> {
    let common = args.command.common();
    let home = FolderStorage::new(common.exchange.home.path()?);
    let session = Session { home, maker: OnceLock::new(), stop: Notify::new(), output };
    let outcome = async {
        let _server = args.metrics.serve(output).await?;
        // Before listening for Ctrl-C, which would then no longer end a prompt for a password.
        let signer = common.account.signer()?.ok_or(CliError::NoAccount)?;
        tokio::select! {
            biased;
            stopped = session.until_told_to_stop() => stopped,
            done = session.play(&args.command, signer) => done,
        }
    };
    outcome.await.map_err(|error| session.with_stakes(error))
}

impl Command {
    fn common(&self) -> &MakerArgs {
        match self {
            Self::Quote(args) => &args.maker,
            Self::Run(args) => &args.maker,
            Self::Resume(args) => &args.maker,
            Self::TakeBack(args) => args,
        }
    }
}

impl Session {
    async fn play(&self, command: &Command, signer: PrivateKeySigner) -> Result<()> {
        let (common, account) = (command.common(), signer.address());
        let exchange = common.exchange.connect_to_finish(Work::Markets, self.output).await?;
        let (chain, deployment) = (exchange.chain(), exchange.deployment());
        let sender = Sender::new(chain.clone(), signer);
        let maker = Maker::new(exchange.clone(), sender, &common.exchange.home.path()?)
            .with_confirmations(common.confirmations.confirmations);
        let maker = if common.no_envelope { maker.without_envelopes() } else { maker };
        self.maker.get_or_init(|| maker.clone());

        let opening = |opens| if opens { Opening::ByAnyone } else { Opening::ByClients };
        let (mut tally, stop) = (Tally::new(&exchange, self.output), self.stop.notified());
        let print = |report: &Report| tally.print(report);
        match command {
            Command::Quote(args) => {
                let held = deployment.base.balance(chain, account).await?.saturating_to();
                let strategy = Strategy::Fixed(args.market.market(&exchange, held)?);
                let maker = args.guard.apply(maker, &exchange)?;
                maker.run(&strategy, opening(!args.join), Some(1), stop, print).await
            }
            Command::Run(args) => {
                let oracle = args.source.oracle(exchange.progress())?;
                let spread = args.spread.spread(&exchange)?;
                let mut maker = args.guard.apply(maker, &exchange)?;
                if args.spread.size.is_none() {
                    maker = maker.covering_rounds();
                }
                if let Some(loss) = &args.max_loss {
                    maker =
                        maker.with_max_loss(deployment.quote.parse(loss).context("--max-loss")?);
                }
                let opening = opening(args.open_rounds);
                maker.run_around(&*oracle, &spread, opening, args.rounds, stop, print).await
            }
            Command::Resume(args) => {
                if args.clear_stop {
                    exchange.progress().step(match maker.clear_stop().await? {
                        Some(reason) => format!("cleared the stop, which was because {reason}"),
                        None => "this maker had not stopped".to_owned(),
                    });
                }
                let reports = maker.follow().await?;
                if reports.is_empty() {
                    exchange.progress().step("no market is unfinished");
                }
                reports.iter().for_each(print);
                tally.check_escrows()
            }
            Command::TakeBack(_) => {
                let (sent, native) = (maker.take_back_prepaid().await?, Token::native());
                self.output.say(
                    &json!({"sent": native.format(sent), "recipient": account}),
                    format_args!("sent {} to {account}", native.show(sent)),
                )
            }
        }
    }

    /// The first signal ends the run only if no market is unfinished, and the second ends it regardless.
    async fn until_told_to_stop(&self) -> Result<()> {
        interrupted().await;
        let in_home = || unfinished_markets_in(&self.home) > 0;
        if !self.maker.get().map_or_else(in_home, Maker::has_unfinished) {
            return Ok(());
        }
        self.stop.notify_one();
        let progress = self.output.progress();
        let announce = async {
            progress
                .step("stopping once the committed market is finished; Ctrl-C again stops at once");
            // A service manager that loses patience kills without a word, so the word comes now.
            self.stakes().iter().for_each(|stake| progress.warn(stake.to_string()));
        };
        // It listens first, since a signal that nobody listens for is lost.
        tokio::join!(biased; interrupted(), announce);
        bail!(CliError::Interrupted(None))
    }

    fn stakes(&self) -> Vec<Stake> {
        self.maker.get().map_or_else(|| stakes_in(&self.home), Maker::stakes)
    }

    fn with_stakes(&self, error: anyhow::Error) -> anyhow::Error {
        self.stakes().iter().fold(error, |error, stake| {
            error.context(format!("{stake}; run `fairtradex maker resume` now. It stopped early"))
        })
    }
}
