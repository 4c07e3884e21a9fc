//! `fairtradex playground`.

use std::collections::BTreeMap;
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::json;

use super::error::CliError;
use super::flags::ProvingKeyArg;
use super::output::Output;
use super::signal::interrupted;
use crate::demo::playground::{Options, Playground, PortTaken};
use crate::deployment::Edition;
use crate::trader::ProverSource;

/// The wallet that it encrypts lasts only as long as the playground.
const PASSWORD: &str = "only-for-the-playground";

#[derive(clap::Args)]
pub struct Args {
    /// The chain's port on 127.0.0.1. The relayer, the beacon and any page take the next; 0 takes free ones
    #[arg(long, default_value_t = 8545, value_parser = clap::value_parser!(u16).range(..=65533))]
    port: u16,
    /// Which contract to deploy
    #[arg(long, value_enum, default_value_t = Edition::Stylus)]
    edition: Edition,
    /// How long a round takes orders, from 20 to 3600. It has three times as long to reveal them
    #[arg(long, value_name = "SECONDS", default_value_t = Options::SHORTEST_WINDOW, value_parser = clap::value_parser!(u32).range(i64::from(Options::SHORTEST_WINDOW)..=3_600))]
    commit_window: u32,
    /// Start no simulated traders, so that the only orders are yours
    #[arg(long)]
    quiet: bool,
    /// Also serve the built page in this folder, with settings for this playground
    #[arg(long, value_name = "DIR")]
    app: Option<PathBuf>,
    #[command(flatten)]
    proving_key: ProvingKeyArg,
}

pub async fn run(args: Args, output: Output) -> Result<()> {
    // One listener for the whole run, so that no signal falls between two.
    let mut stop = std::pin::pin!(interrupted());
    let mut playground = tokio::select! {
        biased;
        () = &mut stop => return Ok(()),
        started = start(&args, output) => started?,
    };
    let outcome = tokio::select! {
        () = stop => Ok(()),
        error = playground.failure() => Err(error),
    };
    playground.stop().await;
    outcome
}

async fn start(args: &Args, output: Output) -> Result<Playground> {
    let mut options = Options::new(args.proving_key.load().await?);
    (options.edition, options.port) = (args.edition, args.port);
    options.commit_window = args.commit_window;
    options.proving_key = args.proving_key.file()?;
    options.app.clone_from(&args.app);
    if args.quiet {
        options.traders = 0;
    }
    let playground = Playground::start(&options, &output.progress()).await.map_err(|error| {
        match error.downcast_ref() {
            Some(&PortTaken(port)) => CliError::PortTaken(port).into(),
            None => error,
        }
    })?;
    announce(
        &playground,
        &options,
        &variables(&playground, args.proving_key.path().as_deref())?,
        output,
    )?;
    Ok(playground)
}

/// All that the other commands need. The home folder is the playground's, so no real wallet is touched.
fn variables(
    playground: &Playground,
    key: Option<&Path>,
) -> Result<BTreeMap<&'static str, String>> {
    let text = |path: &Path| {
        let absolute = path::absolute(path)?.into_os_string().into_string().ok();
        absolute.with_context(|| format!("{} is not a Unicode path", path.display()))
    };
    let mut variables = BTreeMap::from([
        ("ETH_RPC_URL", playground.rpc_url().to_owned()),
        ("FAIRTRADEX_DEPLOYMENT", text(&playground.deployment_path())?),
        ("FAIRTRADEX_HOME", text(&playground.folder().join("home"))?),
        ("FAIRTRADEX_PASSWORD", PASSWORD.to_owned()),
        ("FAIRTRADEX_RELAYERS", playground.relayer_url().to_owned()),
    ]);
    if let Some(key) = key {
        variables.insert("FAIRTRADEX_PROVING_KEY", text(key)?);
    }
    Ok(variables)
}

fn announce(
    playground: &Playground,
    Options { edition, traders, .. }: &Options,
    variables: &BTreeMap<&str, String>,
    output: Output,
) -> Result<()> {
    let deployment = &playground.deployment().deployment;
    let json = json!({
        "env": variables, "chain_id": deployment.chain_id, "exchange": deployment.address,
        "edition": edition, "beacon": playground.beacon_url(), "simulated_traders": traders,
        "app": playground.app_url(),
    });
    let exports: Vec<_> = variables.iter().map(|(name, value)| export(name, value)).collect();
    let company = match traders {
        0 => "The only orders will be yours".to_owned(),
        count => format!("{count} simulated traders place orders now and then"),
    };
    let page = playground.app_url().map(|url| format!("Or trade from a browser: open {url}\n\n"));
    let text = format!(
        "The {edition} exchange is running with test money, a relayer, a keeper and two makers who quote WETH\n\
         near 1540 USDC. {company}. In another terminal, paste:\n\n{}\n\nThen trade:\n\n\
         fairtradex wallet new\nfairtradex faucet\nfairtradex register\n\
         fairtradex buy 5000 USDC --limit 1545 --detach\n\n\
         {}Ctrl-C stops everything, and forgets the chain and that wallet.",
        exports.join("\n"),
        page.unwrap_or_default()
    );
    output.say(&json, text)
}

/// The line that sets a variable in this platform's usual shell.
fn export(name: &str, value: &str) -> String {
    if cfg!(windows) {
        format!("$env:{name} = '{}'", value.replace('\'', "''"))
    } else {
        format!("export {name}='{}'", value.replace('\'', r"'\''"))
    }
}
