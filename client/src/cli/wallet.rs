//! `fairtradex wallet` and `fairtradex recover`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use serde_json::json;

use super::flags::{HomeArg, RouteArgs, SeedArgs, WalletArgs, Work};
use super::holdings::Holdings;
use super::output::Output;
use super::trades::Trades;
use crate::wallet::{Seed, Stage, Trade};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a wallet, and show the mnemonic that backs it up
    New(Args),
    /// Show the account that trades
    Address(Args),
    /// Show the mnemonic again
    Mnemonic(Args),
}

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    home: HomeArg,
    #[command(flatten)]
    seed: SeedArgs,
}

#[derive(clap::Args)]
pub struct RecoverArgs {
    /// A file that holds the mnemonic [default: use the wallet that is there, or ask]
    #[arg(long, value_name = "FILE")]
    mnemonic_file: Option<PathBuf>,
    /// Only report; leave unfinished orders to `resume`
    #[arg(long)]
    no_resume: bool,
    #[command(flatten)]
    routes: RouteArgs,
    #[command(flatten)]
    wallet: WalletArgs,
}

pub fn run(command: Command, output: Output) -> Result<()> {
    match command {
        Command::New(args) => {
            let seed = Seed::generate()?;
            args.seed.store(&seed, &args.home.path()?)?;
            let (address, words) = (seed.account()?.address(), seed.phrase());
            output.say(
                &json!({"address": address, "mnemonic": words}),
                format_args!(
                    "Write these words down. They restore every note and order, and whoever has them can spend it all.\n\n{words}\n\nThe wallet's account is {address}"
                ),
            )
        }
        Command::Address(args) => {
            let from_seed = || args.seed.unlock(&args.home.path()?)?.account();
            let address = args.seed.account.signer()?.map_or_else(from_seed, Ok)?.address();
            output.say(&json!({"address": address}), address)
        }
        Command::Mnemonic(args) => {
            let seed = args.seed.unlock(&args.home.path()?)?;
            output.say(&json!({"mnemonic": seed.phrase()}), seed.phrase())
        }
    }
}

pub async fn recover(args: RecoverArgs, output: Output) -> Result<()> {
    let stakes = args.wallet.exchange.stakes()?;
    stakes.guard(restore_and_resume(args, output)).await
}

async fn restore_and_resume(args: RecoverArgs, output: Output) -> Result<()> {
    let exchange = args.wallet.exchange.connect_to_finish(Work::Orders, output).await?;
    let trader = args.wallet.open_with(exchange.clone(), &restore_seed(&args)?)?;
    let trader = args.routes.apply(trader, &args.wallet)?;
    let (ledger, progress) = (trader.sync_patiently().await?.ledger, exchange.progress());
    let mut orders = trader.wallet().unfinished(&ledger)?;
    let foreign = trader.wallet().check_no_foreign_stake(&ledger);
    drop(ledger);
    let is_sealed = |order: &Trade| order.stage == Stage::Sealed;
    if let Err(error) = &foreign {
        progress.warn_of(error);
    }
    if foreign.is_ok() && !orders.iter().any(is_sealed) {
        progress.step(format!(
            "no order is waiting to be revealed. If one went to a relayer in the last {} s it may yet land: run `fairtradex resume` before and after that time is up",
            2 * u64::from(exchange.params().commitWindow)
        ));
    } else if args.no_resume && orders.iter().any(is_sealed) {
        progress.warn(
            "an order is not revealed yet; run `fairtradex resume` now, or its escrow is lost",
        );
    }
    if !args.no_resume {
        orders = trader.resume().await?;
    }

    let (holdings, orders) = (Holdings::read(&trader).await?, Trades::new(&trader, &orders).await?);
    let mut json = json!(holdings);
    json["orders"] = json!(orders.orders);
    output.say(&json, format_args!("{holdings}\n{orders}"))
}

fn restore_seed(args: &RecoverArgs) -> Result<Seed> {
    let (home, file) = (args.wallet.exchange.home.path()?, args.mnemonic_file.as_deref());
    if !Seed::path(&home).exists() {
        let seed = SeedArgs::read_mnemonic(file)?;
        args.wallet.seed.store(&seed, &home)?;
        return Ok(seed);
    }
    let seed = args.wallet.seed.unlock(&home)?;
    ensure!(
        file.is_none() || SeedArgs::read_mnemonic(file)?.phrase() == seed.phrase(),
        "{} holds a different wallet; choose another --home",
        home.display()
    );
    Ok(seed)
}
