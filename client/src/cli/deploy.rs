//! `fairtradex deploy`.

use std::path::{Path, PathBuf};

use alloy::primitives::{Address, U256};
use anyhow::{Context, Result, ensure};
use fairtradex_circuits::VerifyingKey;
use serde_json::{Value, json};

use super::error::CliError;
use super::flags::{AccountArgs, ProvingKeyArg, RpcArgs};
use super::output::Output;
use crate::beacon::BeaconSettings;
use crate::chain::{Chain, Sender};
use crate::deploy::{self, Config, Job, Plan, StylusBuild};
use crate::deployment::{Deployment, DeploymentFile, Edition};
use crate::token::Token;
use crate::version::Version;

#[derive(clap::Args)]
pub struct Args {
    /// The parameters, such as deploy/anvil.toml
    #[arg(short, long, value_name = "FILE")]
    config: PathBuf,
    /// Where to write the deployment file. One that exists is never overwritten
    #[arg(short, long, default_value = "deployment.json", value_name = "FILE")]
    out: PathBuf,
    /// Which contract to deploy [default: Stylus where it can be activated, else Solidity]
    #[arg(long)]
    edition: Option<Edition>,
    /// Deploy this WASM from `cargo stylus build`, in place of this release's Stylus program
    #[arg(long, value_name = "FILE")]
    program: Option<PathBuf>,
    /// A clone of this release with its npm packages, for the files that explorers take [default: here or above, or where the program was built]
    #[arg(long, value_name = "FOLDER")]
    sources: Option<PathBuf>,
    /// A relay of the beacon, in place of those in the parameters; may be repeated
    #[arg(long, value_name = "URL", value_delimiter = ',')]
    beacon_url: Vec<String>,
    /// Print the plan and its cost, and send nothing
    #[arg(long)]
    dry_run: bool,
    /// On a local chain, top this account up with test tokens and gas money; may be repeated
    #[arg(long, value_name = "ADDRESS", value_delimiter = ',', conflicts_with = "dry_run")]
    fund: Vec<Address>,
    #[command(flatten)]
    proving_key: ProvingKeyArg,
    /// Allow the development proving key on a chain that is not local. Its maker can take every escrow
    #[arg(long)]
    unsafe_development_key: bool,
    #[command(flatten)]
    rpc: RpcArgs,
    #[command(flatten)]
    account: AccountArgs,
}

pub async fn run(args: Args, output: Output) -> Result<()> {
    let (mut config, key) = (Config::load(&args.config)?, args.verifying_key()?);
    if !args.beacon_url.is_empty() {
        config.set_beacon_relays(args.beacon_url.clone());
    }
    if let Some(path) = &args.program {
        config.set_program(StylusBuild::load(path)?);
    }
    let chain = args.rpc.connect(output).await?;
    let local = deploy::is_local(&chain).await?;
    if !args.fund.is_empty() {
        deploy::ensure_can_fund(&chain).await?;
        ensure!(
            !args.fund.contains(&Address::ZERO),
            "the zero address cannot be funded; name an account"
        );
    }
    let job = Job {
        sender: &args.sender(&chain, local)?,
        config: &config,
        key: &key,
        allow_unsafe_key: args.unsafe_development_key,
        edition: args.edition,
        out: &args.out,
        progress: &output.progress(),
    };

    let new = job.finished().await?.is_none();
    if new && args.dry_run {
        let plan = job.plan().await?;
        print_plan(&plan, output)?;
        return plan.check_funds();
    }
    let deployment = job.run().await?;
    if deployment.edition == Edition::Stylus && !args.dry_run {
        cache(&job, deployment.address, local).await?;
    }
    let mut funded = Vec::new();
    for &account in &args.fund {
        funded.push((account, deploy::fund(job.sender, &deployment, account).await?));
    }
    let verification = if args.dry_run { None } else { write_verification(&job, &args).await };
    let file = DeploymentFile::load(&args.out)?;
    print_result(&file, &args.out, verification.as_deref(), new, &funded, output)
}

/// The exchange stands without these files, so a failure is only a warning.
async fn write_verification(job: &Job<'_>, args: &Args) -> Option<PathBuf> {
    let written = job.write_verification(args.sources.as_deref()).await;
    let written = written.context("the files for verifying it are not complete");
    written.inspect_err(|error| job.progress.warn_of(error)).ok()?
}

async fn cache(job: &Job<'_>, program: Address, local: bool) -> Result<()> {
    if local {
        return deploy::cache_program(job.sender, program).await;
    }
    job.progress.step(format!(
        "every call costs less once the program is cached: run `cargo stylus cache bid {program} 0`"
    ));
    Ok(())
}

impl Args {
    /// A key whose own proofs fail would lock every escrow, so a new one is tried first.
    fn verifying_key(&self) -> Result<VerifyingKey> {
        let prover = self.proving_key.prover()?;
        if *prover.verifying_key() != VerifyingKey::development() {
            prover.self_test().context("--proving-key")?;
        }
        Ok(prover.verifying_key().clone())
    }

    fn sender(&self, chain: &Chain, local: bool) -> Result<Sender> {
        let first_account = || fairtradex_devnet::accounts().first().filter(|_| local).cloned();
        let signer = self.account.signer()?.or_else(first_account);

        Ok(Sender::new(chain.clone(), signer.ok_or(CliError::NoAccount)?))
    }
}

fn describe(
    deployment: &Deployment,
    version: Version,
    beacon: Option<&BeaconSettings>,
    output: Output,
) -> (Value, Vec<String>) {
    if version == Version::V1 {
        output.progress().warn(
            "an earlier release created this exchange, so it is of version 1, where two maker accounts can move the price; for a version 2 exchange, pass another --out",
        );
    }
    let Deployment { chain_id, edition, key_hash, base, quote, params, .. } = deployment;
    let json = json!({
        "chain_id": chain_id, "edition": edition, "key_hash": key_hash,
        "version": version.number(), "beacon": beacon,
    });
    let lines = vec![
        format!(
            "{}/{} on chain {chain_id}, {edition} edition, version {version}",
            base.symbol, quote.symbol
        ),
        format!(
            "a round takes {} orders of up to {} or {}, with {} s to commit and {} s to reveal",
            params.max_orders(),
            quote.show(params.clientEscrow),
            base.show(params.maxSell),
            params.commitWindow,
            params.revealWindow
        ),
        match beacon {
            Some(beacon) if beacon.is_local() => {
                format!("envelopes open with {beacon}; `fairtradex beacon` runs it")
            }
            Some(beacon) => format!("envelopes open with {beacon}"),
            None => "there is no beacon, so traders stay until their reveal".to_owned(),
        },
    ];
    (json, lines)
}

fn print_plan(plan: &Plan, output: Output) -> Result<()> {
    let (native, (mut json, mut lines)) =
        (Token::native(), describe(&plan.deployment, plan.version, plan.beacon.as_ref(), output));
    let mut steps = Vec::new();
    for step in &plan.steps {
        steps.push(json!({"create": step.name, "gas": step.gas, "activation_fee": native.format(step.value)}));
        let fee = (!step.value.is_zero())
            .then(|| format!(", and up to {} to activate it", native.show(step.value)));
        lines.push(format!(
            "  create the {}: {} gas{}",
            step.name,
            step.gas,
            fee.unwrap_or_default()
        ));
    }
    json["steps"] = steps.into();
    for (key, wei) in [("cost", plan.cost), ("needed", plan.needed), ("balance", plan.balance)] {
        json[key] = native.format(wei).into();
    }
    let [cost, needed, balance] =
        [plan.cost, plan.needed, plan.balance].map(|wei| native.show(wei));
    lines.push(format!("this costs about {cost}; the account needs {needed} and holds {balance}"));
    lines.push("nothing was sent".to_owned());
    output.say(&json, lines.join("\n"))
}

fn print_result(
    DeploymentFile { version, deployment, beacon }: &DeploymentFile,
    file: &Path,
    verification: Option<&Path>,
    new: bool,
    funded: &[(Address, Vec<(Token, U256)>)],
    output: Output,
) -> Result<()> {
    let ((mut json, mut lines), address) =
        (describe(deployment, *version, beacon.as_ref(), output), deployment.address);
    let verb = if new { "deployed" } else { "already deployed" };
    lines.push(format!("{verb} at {address}; the deployment file is {}", file.display()));
    lines.extend(
        verification.map(|folder| format!("explorers take the files in {}", folder.display())),
    );
    json["verification"] = json!(verification.map(Path::to_string_lossy));
    json["address"] = json!(address);
    json["file"] = json!(file.to_string_lossy());
    json["new"] = json!(new);
    for (account, held) in funded {
        let shown: Vec<_> = held.iter().map(|(token, atoms)| token.show(*atoms)).collect();
        lines.push(format!("{account} holds {}", shown.join(", ")));
        for (token, atoms) in held {
            json["funded"][format!("{account:#x}")][&token.symbol] = json!(token.format(*atoms));
        }
    }
    output.say(&json, lines.join("\n"))
}
