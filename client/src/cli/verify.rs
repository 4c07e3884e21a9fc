//! `fairtradex verify`.

use std::fmt::Write;
use std::path::PathBuf;

use anyhow::Result;
use fairtradex_circuits::VerifyingKey;
use serde_json::{Value, json};

use super::flags::ExchangeArgs;
use super::output::Output;
use crate::beacon::{BeaconSettings, Network};
use crate::deploy::StylusBuild;
use crate::deployment::{Deployment, DeploymentFile, Edition, KeyOrigin};
use crate::error::Error;
use crate::exchange::Exchange;
use crate::token::Token;
use crate::verify::{self, UNCHECKED, Verdict};
use crate::version::Version;

#[derive(clap::Args)]
pub struct Args {
    /// Compare a Stylus exchange with this WASM from `cargo stylus build`, not with this release's
    #[arg(long, value_name = "FILE")]
    program: Option<PathBuf>,
    #[command(flatten)]
    exchange: ExchangeArgs,
}

pub async fn run(args: Args, output: Output) -> Result<()> {
    let own_build = args.program.as_deref().map(StylusBuild::load).transpose()?;
    let (file, chain) = args.exchange.locate(output).await?;
    let (deployment, progress) = (&file.deployment, output.progress());
    anyhow::ensure!(
        own_build.is_none() || deployment.edition == Edition::Stylus,
        "this exchange is of the Solidity edition; leave out --program"
    );
    let wasm = own_build.as_ref().map(StylusBuild::wasm);
    let verdict = verify::inspect(&chain, deployment, file.version, wasm, &progress).await?;
    if verdict.is_known() {
        // This checks the tokens' decimals, on which every amount below depends. A program that cannot be
        // called now still has a verdict.
        match Exchange::connect(chain, deployment.clone(), None, progress.clone()).await {
            Err(error) if matches!(error.downcast_ref(), Some(Error::WrongDeployment { .. })) => {
                return Err(error);
            }
            Err(error) => progress.warn_of(&error),
            Ok(_) => {}
        }
    }
    let report = Report { file: &file, verdict: &verdict, own_build: wasm.is_some() };
    output.say(&report.json()?, report.text()?)?;
    verdict.require_known()
}

struct Report<'a> {
    file: &'a DeploymentFile,
    verdict: &'a Verdict,
    own_build: bool,
}

impl Report<'_> {
    fn json(&self) -> Result<Value> {
        let Self { file: DeploymentFile { version, deployment, beacon, .. }, verdict, .. } = *self;
        let Deployment { chain_id, address, edition, key_hash, base, quote, params: p, .. } =
            deployment;
        let (native, (origin, key)) = (Token::native(), self.key());
        let (network, beacon_words) = beacon_words(beacon.as_ref());
        Ok(json!({
            "chain_id": chain_id, "address": address, "edition": edition, "version": version.number(),
            "known": verdict.is_known(), "pieces": verdict.pieces, "creation": verdict.creation,
            "wasm_sha256": verdict.wasm_sha256,
            "key": {"hash": key_hash, "origin": origin, "description": key},
            "beacon": {"network": network, "description": beacon_words, "settings": beacon},
            "parameters": {
                "base": base, "quote": quote, "tick": deployment.scale()?.format_tick(),
                "client_escrow": quote.format(p.clientEscrow), "max_sell": base.format(p.maxSell),
                "min_notional": quote.format(p.minNotional), "maker_escrow": quote.format(p.makerEscrow),
                "relayer_fee": native.format(p.relayerFee), "resolver_fee": native.format(p.resolverFee),
                "note_fee": native.format(p.noteFee), "max_orders": p.max_orders(),
                "commit_window": p.commitWindow, "reveal_window": p.revealWindow,
                "grace_window": p.graceWindow, "grace_blocks": p.graceBlocks,
            },
            "warnings": self.warnings(), "unchecked": UNCHECKED,
        }))
    }

    fn text(&self) -> Result<String> {
        let Self { file: DeploymentFile { version, deployment, beacon, .. }, verdict, .. } = *self;
        let Deployment { chain_id, address, edition, base, quote, .. } = deployment;
        let mut text = format!(
            "{}/{} at {address} on chain {chain_id} ({edition}, version {version})\n",
            base.symbol, quote.symbol
        );
        let mut line = |label: &str, value: &str| write!(text, "\n{label:<10}{value}");
        line("code", self.headline())?;
        for piece in &verdict.pieces {
            let state = piece.fault.as_deref().unwrap_or("ok");
            line("", &format!("{:<15}{}  {state}", piece.name, piece.address))?;
        }
        if let Some(creation) = &verdict.creation {
            let (block, hash) = (creation.block, creation.transaction);
            line("created", &format!("by {} in block {block}, with {hash}", creation.sender))?;
        }
        line("key", &self.key().1)?;
        line("beacon", &beacon_words(beacon.as_ref()).1)?;
        for (label, words) in terms(deployment)? {
            line(label, &words)?;
        }
        self.warnings().into_iter().try_for_each(|warning| line("warning", warning))?;
        write!(text, "\n\nThis cannot show:")?;
        UNCHECKED.iter().try_for_each(|what| write!(text, "\n- {what}"))?;
        Ok(text)
    }

    fn headline(&self) -> &'static str {
        match (self.verdict.is_known(), self.own_build) {
            (true, false) => "known: a build of this release, with nothing planted at its creation",
            (true, true) => "the program that you gave, with nothing planted at its creation",
            (false, _) => "NOT KNOWN: do not deposit. What follows is only what the file states",
        }
    }

    /// The key's origin as a fixed word, and in plain words.
    fn key(&self) -> (&'static str, String) {
        // Contributions leave the key's first point as the first phase made it.
        let first_phase = &VerifyingKey::development().words()[..2];
        let derived = self.verdict.key.is_some_and(|key| key.starts_with(first_phase));
        match KeyOrigin::of(self.file.deployment.key_hash) {
            origin @ KeyOrigin::Development => ("development", origin.to_string()),
            origin @ KeyOrigin::Semaphore => ("semaphore", origin.to_string()),
            _ if derived => (
                "from_development",
                "made from the development key, so it is unsafe for real money".to_owned(),
            ),
            origin => ("unknown", origin.to_string()),
        }
    }

    fn warnings(&self) -> Vec<&'static str> {
        let params = &self.file.deployment.params;
        let warnings = [
            (
                self.file.version == Version::V1,
                "on version 1, two maker accounts can move the price: always give a limit",
            ),
            (
                params.clientEscrow > params.minNotional,
                "one order can be larger than a maker must show, so a maker can gain by withholding a market",
            ),
        ];
        warnings.into_iter().filter_map(|(applies, warning)| applies.then_some(warning)).collect()
    }
}

/// The beacon's network as a fixed word, and in plain words. Only the deployment file names it.
fn beacon_words(beacon: Option<&BeaconSettings>) -> (Option<&'static str>, String) {
    let Some(beacon) = beacon else {
        return (None, "none: there are no envelopes, so stay online until your reveal".to_owned());
    };
    let (network, words) = if beacon.network == Network::quicknet() {
        ("quicknet", "drand's quicknet, whose operators could together open an envelope early")
    } else if beacon.is_local() {
        ("local", "the local beacon, whose key everyone knows; only for a local chain")
    } else {
        ("unknown", "not drand's quicknet: whoever holds its key can read every envelope at once")
    };
    (Some(network), words.to_owned())
}

/// The parameters in plain words.
fn terms(deployment: &Deployment) -> Result<Vec<(&'static str, String)>> {
    let (Deployment { base, quote, params: p, .. }, native) = (deployment, Token::native());
    let token = |token: &Token| {
        format!("{} at {}, with {} decimals", token.symbol, token.address, token.decimals)
    };
    let [escrow, least, most] =
        [p.clientEscrow, p.minNotional, p.makerEscrow].map(|atoms| quote.show(atoms));
    let [relayer, resolver, burned] =
        [p.relayerFee, p.resolverFee, p.noteFee].map(|wei| native.show(wei));
    let (sell, tick) = (base.show(p.maxSell), deployment.scale()?.format_tick());
    Ok(vec![
        ("base", token(base)),
        ("quote", token(quote)),
        ("a note", format!("holds {escrow}, which is lost if its order is never revealed")),
        ("its fees", format!("{relayer} for a relayer, {resolver} for keepers, {burned} burned")),
        ("an order", format!("spends up to {escrow} or {sell}, with prices in steps of {tick}")),
        ("a maker", format!("deposits {most}, and shows {least} to {most} on each side")),
        (
            "a round",
            format!("takes {} orders, which are sealed for {} s", p.max_orders(), p.commitWindow),
        ),
        (
            "a reveal",
            format!(
                "has {} s, and after a last call {} s and {} blocks more",
                p.revealWindow, p.graceWindow, p.graceBlocks
            ),
        ),
    ])
}
