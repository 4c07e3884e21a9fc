//! Times our prover beside snarkjs, on the same statement and key. `--json` prints one object.
//!
//! Every time is a median, and includes computing the witness. Ours also includes verifying the proof.

#[expect(dead_code, reason = "only the sample statement is needed")]
#[path = "../tests/circuits/support.rs"]
mod support;

use std::error::Error;
use std::process::{Command, Stdio};
use std::time::Instant;
use std::{env, fs};

use fairtradex_circuits::Prover;
use serde_json::json;
use support::{Statement, ZKEY};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const RUNS: usize = 9;

/// snarkjs at its best: the files are in memory, the witness generator is compiled once, and two
/// proofs warm it up.
const SNARKJS: &str = r#"(async () => {
    const [wasm, zkey] = process.argv.slice(1, 3).map((path) => require("fs").readFileSync(path));
    const [inputs, runs] = process.argv.slice(3).map((text) => JSON.parse(text));
    const generator = await require("circom_runtime").WitnessCalculatorBuilder(wasm);
    const times = [];
    while (times.length < runs + 2) {
        const start = performance.now();
        await require("snarkjs").groth16.prove(zkey, await generator.calculateWTNSBin(inputs));
        times.push(performance.now() - start);
    }
    process.stdout.write(JSON.stringify(times.slice(2)), () => process.exit());
})()"#;

fn main() -> Result<()> {
    let has_flag = |flag: &str| env::args().any(|argument| argument == flag);
    let (statement, prover) = (Statement::sample(), Prover::development());
    statement.prove(&prover);
    if has_flag("--once") {
        println!("{}", json!(peak_mb()));
        return Ok(());
    }

    // Warm and cold runs alternate, so that other load on the machine falls on both.
    let (mut warm, mut cold, mut peak) = (vec![], vec![], None::<u64>);
    for _ in 0..RUNS {
        let start = Instant::now();
        statement.prove(&prover);
        warm.push(milliseconds_since(start));

        let start = Instant::now();
        let printed = output(Command::new(env::current_exe()?).arg("--once"))?;
        cold.push(milliseconds_since(start));
        peak = peak.max(serde_json::from_slice(&printed)?);
    }
    let (warm, cold, snarkjs) = (median(warm), median(cold), median(snarkjs_times(&statement)?));

    let report = json!({
        "warm_ms": rounded(warm),
        "cold_ms": rounded(cold),
        "snarkjs_warm_ms": rounded(snarkjs),
        "peak_mb": peak,
        "speedup": rounded(snarkjs / warm),
        "cold_over_warm": rounded(cold / warm),
        "threads": rayon::current_num_threads(),
    });
    if has_flag("--json") {
        println!("{report}");
    } else {
        for (name, value) in report.as_object().into_iter().flatten() {
            println!("{name:<16} {value}");
        }
    }
    Ok(())
}

fn snarkjs_times(statement: &Statement) -> Result<Vec<f64>> {
    let mut node = Command::new("node");
    node.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/artifacts"))
        .args(["-e", SNARKJS, "membership.wasm", ZKEY])
        .args([statement.circom_inputs().to_string(), RUNS.to_string()]);
    let printed = output(&mut node)
        .map_err(|error| format!("snarkjs needs Node and `npm ci` in the root: {error}"))?;
    Ok(serde_json::from_slice(&printed)?)
}

fn output(command: &mut Command) -> Result<Vec<u8>> {
    let output = command.stderr(Stdio::inherit()).output()?;
    if output.status.success() { Ok(output.stdout) } else { Err(output.status.to_string().into()) }
}

/// The most memory that this process has held. Only Linux tells.
fn peak_mb() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    let kibibytes: u64 = line.trim_end_matches("kB").trim().parse().ok()?;
    Some((kibibytes * 1024).div_ceil(1_000_000))
}

fn milliseconds_since(start: Instant) -> f64 {
    start.elapsed().as_secs_f64() * 1e3
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn rounded(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}
