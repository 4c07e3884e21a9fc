//! Static analysis of the Solidity sources. Each result must be explained in the manual.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use crate::shell::{command, root, run};
use crate::tools;

const SLITHER: &str = "0.11.6";
/// The part of Slither that drives forge. Slither itself accepts a range of its versions.
const CRYTIC_COMPILE: &str = "0.4.2";
const EXPLANATIONS: &str = "docs/static-analysis.md";

/// What Slither writes with `--json`.
#[derive(Deserialize)]
struct Report {
    success: bool,
    error: Option<String>,
    results: Results,
}

#[derive(Deserialize)]
struct Results {
    #[serde(default)]
    detectors: Vec<Finding>,
}

#[derive(Deserialize)]
struct Finding {
    check: String,
    description: String,
    elements: Vec<Element>,
}

/// A contract, or something inside one.
#[derive(Deserialize)]
struct Element {
    name: String,
    type_specific_fields: Option<Fields>,
}

#[derive(Deserialize)]
struct Fields {
    parent: Option<Box<Element>>,
}

/// A detector, and one place where its results are explained: `Contract.member`, or a whole `Contract`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Explanation {
    detector: String,
    place: String,
}

/// Fails on a result without an explanation, and on an explanation without a result.
pub fn check() -> Result<()> {
    let manual = fs::read_to_string(root().join(EXPLANATIONS))
        .with_context(|| format!("reading {EXPLANATIONS}"))?;
    let findings = analyse()?;
    let problems = problems(&findings, &explanations(&manual));
    ensure!(
        problems.is_empty(),
        "Slither and {EXPLANATIONS} disagree. Mend the code, or else the table.\n\n{}",
        problems.join("\n")
    );
    eprintln!("Slither has {} results, and {EXPLANATIONS} explains each.", findings.len());
    Ok(())
}

fn analyse() -> Result<Vec<Finding>> {
    install()?;
    let report = root().join("target/slither.json");
    // Slither does not write over an earlier report.
    if report.exists() {
        fs::remove_file(&report)?;
    }
    eprintln!("$ slither .");
    let output = python()
        .env("FOUNDRY_PROFILE", "slither")
        .args(["-m", "slither", ".", "--filter-paths", "node_modules", "--fail-none"])
        .args(["--show-ignored-findings", "--json"])
        .arg(&report)
        .output()?;
    let log = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "Slither failed ({}):\n{log}", output.status);

    let report: Report = serde_json::from_slice(&fs::read(report)?)?;
    ensure!(report.success, "Slither failed: {}", report.error.unwrap_or_default());
    Ok(report.results.detectors)
}

fn install() -> Result<()> {
    let mut version = python();
    version.args(["-m", "slither", "--version"]).stderr(Stdio::null());
    if version.output().is_ok_and(|output| output.stdout.trim_ascii() == SLITHER.as_bytes()) {
        return Ok(());
    }
    let create = || run(command("python3").args(["-m", "venv", "--clear"]).arg(environment()));
    if create().is_err() {
        tools::apt(&["python3-venv"]).context("install Python 3.10 or later, with venv")?;
        create()?;
    }
    run(python().args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]).args([
        format!("slither-analyzer=={SLITHER}"),
        format!("crytic-compile=={CRYTIC_COMPILE}"),
    ]))
}

fn environment() -> PathBuf {
    root().join("target/tools/slither")
}

fn python() -> Command {
    command(environment().join("bin/python"))
}

/// Reads the table's rows: a detector in the first column, and its places in the second, all in backticks.
fn explanations(manual: &str) -> BTreeSet<Explanation> {
    let quoted = |cell: &str| -> Vec<String> {
        cell.split('`').skip(1).step_by(2).map(str::to_owned).collect()
    };
    let mut explanations = BTreeSet::new();
    for row in manual.lines() {
        let ["", detectors, places, why, ""] = row.split('|').collect::<Vec<_>>()[..] else {
            continue;
        };
        if let ([detector], false) = (&quoted(detectors)[..], why.trim().is_empty()) {
            let explain = |place| Explanation { detector: detector.clone(), place };
            explanations.extend(quoted(places).into_iter().map(explain));
        }
    }
    explanations
}

fn problems(findings: &[Finding], explanations: &BTreeSet<Explanation>) -> Vec<String> {
    let unexplained = findings
        .iter()
        .filter(|finding| !explanations.iter().any(|explanation| explanation.covers(finding)))
        .map(|finding| {
            let Finding { check, description, .. } = finding;
            format!("unexplained: `{check}` in `{}`: {description}", finding.place())
        });
    let unused = explanations
        .iter()
        .filter(|explanation| !findings.iter().any(|finding| explanation.covers(finding)))
        .map(|Explanation { detector, place }| {
            format!("no longer reported: `{detector}` in `{place}`")
        });
    unexplained.chain(unused).collect()
}

impl Explanation {
    fn covers(&self, finding: &Finding) -> bool {
        let place = finding.place();
        let contract = place.split('.').next();
        self.detector == finding.check && (self.place == place || contract == Some(&self.place))
    }
}

impl Finding {
    /// The contract and the member that the result is about.
    fn place(&self) -> String {
        let outwards = std::iter::successors(self.elements.first(), |element| {
            element.type_specific_fields.as_ref()?.parent.as_deref()
        });
        let names: Vec<&str> = outwards.map(|element| element.name.as_str()).collect();
        names.into_iter().rev().take(2).collect::<Vec<_>>().join(".")
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    const MANUAL: &str = "\
| detector | where | why it stays |
|---|---|---|
| `timestamp` | `Rounds.phase`, `Spends` | Deadlines are in `block.timestamp`. |
| `tx-origin` | `Rounds.phase` | |";

    /// A result about a local variable of `contract.function`.
    fn finding(check: &str, contract: &str, function: &str) -> Finding {
        let inside =
            |name, parent| json!({ "name": name, "type_specific_fields": { "parent": parent } });
        let element = inside("local", inside(function, json!({ "name": contract })));
        let finding = json!({ "check": check, "description": "text", "elements": [element] });
        serde_json::from_value(finding).unwrap()
    }

    #[test]
    fn a_row_explains_only_its_own_detector_in_its_own_places_and_needs_a_reason() {
        let findings = [
            finding("timestamp", "Rounds", "phase"),
            finding("timestamp", "Spends", "withdraw"),
            finding("timestamp", "Rounds", "close"),
            finding("tx-origin", "Rounds", "phase"),
        ];
        assert_eq!(
            problems(&findings, &explanations(MANUAL)),
            [
                "unexplained: `timestamp` in `Rounds.close`: text",
                "unexplained: `tx-origin` in `Rounds.phase`: text"
            ]
        );
    }

    #[test]
    fn an_explanation_of_nothing_is_a_problem() {
        let findings = [finding("timestamp", "Rounds", "phase")];
        assert_eq!(
            problems(&findings, &explanations(MANUAL)),
            ["no longer reported: `timestamp` in `Spends`"]
        );
    }
}
