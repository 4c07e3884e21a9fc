//! Times our prover beside snarkjs, ark-groth16 and taceo-groth16, on both circuits. `--json` prints one
//! object, with our own circuit's figures at the top and Semaphore's under `semaphore`.
//!
//! Every time is a median. Ours include computing the witness and verifying the proof, and snarkjs's the
//! witness. The two native peers are handed the witness, and their proofs are verified off the clock.

#[expect(dead_code, reason = "only the sample statements are needed")]
#[path = "../tests/circuits/support.rs"]
mod support;

use std::error::Error;
use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;
use std::{env, fs};

use ark_bn254::{Bn254, Fr};
use ark_ff::UniformRand;
use ark_groth16::{Groth16, Proof, ProvingKey};
use fairtradex_circuits::{Prover, SEMAPHORE_KEY};
use rand::rngs::OsRng;
use serde_json::{Value, json};
use support::{Statement, ZKEY, semaphore_file, semaphore_prover};
use taceo_groth16::ConstraintMatrices;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const RUNS: usize = 9;

/// snarkjs at its best: the files are in memory, the witness generator is compiled once, and two
/// proofs warm it up. It prints its times and the witness.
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
    const witness = (await generator.calculateWitness(inputs)).map(String);
    process.stdout.write(JSON.stringify([times.slice(2), witness]), () => process.exit());
})()"#;

/// One circuit, and how to prove its sample statement.
struct Case {
    name: &'static str,
    statement: fn() -> Statement,
    load: fn() -> Prover,
    wasm: PathBuf,
    zkey: PathBuf,
}

fn main() -> Result<()> {
    let artifacts = Path::new(env!("CARGO_MANIFEST_DIR")).join("artifacts");
    let own = Case {
        name: "membership",
        statement: Statement::sample,
        load: Prover::development,
        wasm: artifacts.join("membership.wasm"),
        zkey: artifacts.join(ZKEY),
    };
    let semaphore = Case {
        name: "semaphore",
        statement: Statement::semaphore,
        load: semaphore_prover,
        wasm: semaphore_file("semaphore-26.wasm"),
        zkey: semaphore_file(SEMAPHORE_KEY.name),
    };

    let has_flag = |flag: &str| env::args().any(|argument| argument == flag);
    if has_flag("--once") {
        let case = if has_flag(semaphore.name) { semaphore } else { own };
        (case.statement)().prove(&(case.load)());
        println!("{}", json!(peak_mb()));
        return Ok(());
    }

    let (mut report, second) = (measure(&own)?, measure(&semaphore)?);
    if has_flag("--json") {
        report[semaphore.name] = second;
        println!("{report}");
    } else {
        println!("{:<20} {:>10} {:>10}", "", own.name, semaphore.name);
        for (name, value) in report.as_object().into_iter().flatten() {
            println!("{name:<20} {:>10} {:>10}", value.to_string(), second[name].to_string());
        }
    }
    Ok(())
}

fn measure(case: &Case) -> Result<Value> {
    let statement = (case.statement)();
    let (snarkjs, witness) = run_snarkjs(case, &statement)?;
    let peers = Peers::new(&case.zkey, witness)?;
    let (prover, portable) = ((case.load)(), (case.load)().without_avx512());

    // The provers take turns, so that other load on the machine falls on all. The first turn warms them up.
    let (mut turns, mut peak) = (Vec::new(), None::<u64>);
    for _ in 0..=RUNS {
        let (cold, printed) =
            timed(|| output(Command::new(env::current_exe()?).args(["--once", case.name])));
        peak = peak.max(serde_json::from_slice(&printed?)?);
        let [warm, portable] = [&prover, &portable].map(|it| timed(|| statement.prove(it)).0);
        turns.push([warm, cold, portable, peers.time_arkworks()?, peers.time_taceo()?]);
    }
    let [warm, cold, portable, arkworks, taceo] =
        std::array::from_fn(|i| median(turns[1..].iter().map(|turn| turn[i]).collect()));
    let native = arkworks.min(taceo);

    Ok(json!({
        "warm_ms": rounded(warm),
        "cold_ms": rounded(cold),
        "portable_warm_ms": rounded(portable),
        "snarkjs_warm_ms": rounded(snarkjs),
        "ark_groth16_warm_ms": rounded(arkworks),
        "taceo_warm_ms": rounded(taceo),
        "native_warm_ms": rounded(native),
        "peak_mb": peak,
        "speedup": rounded(snarkjs / warm),
        "native_speedup": rounded(native / warm),
        "cold_over_warm": rounded(cold / warm),
        "threads": rayon::current_num_threads(),
    }))
}

/// What the two native peers prove from, as ark-circom reads it.
struct Peers {
    key: ProvingKey<Bn254>,
    matrices: ConstraintMatrices<Fr>,
    witness: Vec<Fr>,
}

impl Peers {
    fn new(zkey: &Path, witness: Vec<Fr>) -> Result<Self> {
        let (key, read) = ark_circom::read_zkey(&mut Cursor::new(fs::read(zkey)?))?;
        let matrices = ConstraintMatrices {
            num_instance_variables: read.num_instance_variables,
            num_witness_variables: witness.len() - read.num_instance_variables,
            num_constraints: read.num_constraints,
            a_num_non_zero: read.a_num_non_zero,
            b_num_non_zero: read.b_num_non_zero,
            c_num_non_zero: read.c_num_non_zero,
            a: read.a,
            b: read.b,
            c: read.c,
        };
        Ok(Self { key, matrices, witness })
    }

    fn time_arkworks(&self) -> Result<f64> {
        let ConstraintMatrices { a, b, c, num_instance_variables, num_constraints, .. } =
            &self.matrices;
        let matrices = [a, b, c].map(Clone::clone);
        self.time(|r, s| {
            Ok(Groth16::<Bn254, ark_circom::CircomReduction>::create_proof_with_reduction_and_matrices(
                &self.key,
                r,
                s,
                &matrices,
                *num_instance_variables,
                *num_constraints,
                &self.witness,
            )?)
        })
    }

    fn time_taceo(&self) -> Result<f64> {
        use taceo_groth16::{CircomReduction, Groth16};
        self.time(|r, s| {
            Ok(Groth16::prove::<CircomReduction>(&self.key, r, s, &self.matrices, &self.witness)?)
        })
    }

    fn time(&self, prove: impl FnOnce(Fr, Fr) -> Result<Proof<Bn254>>) -> Result<f64> {
        let (time, proof) = timed(|| prove(Fr::rand(&mut OsRng), Fr::rand(&mut OsRng)));
        let public = &self.witness[1..self.matrices.num_instance_variables];
        taceo_groth16::Groth16::verify(&self.key.vk, &proof?, public)?;
        Ok(time)
    }
}

/// Its time for a proof, and the witness.
fn run_snarkjs(case: &Case, statement: &Statement) -> Result<(f64, Vec<Fr>)> {
    let mut node = Command::new("node");
    node.current_dir(env!("CARGO_MANIFEST_DIR"))
        .args(["-e", SNARKJS])
        .args([&case.wasm, &case.zkey])
        .args([statement.circom_inputs().to_string(), RUNS.to_string()]);
    let printed = output(&mut node)
        .map_err(|error| format!("snarkjs needs Node and `npm ci` in the root: {error}"))?;
    let (times, witness): (_, Vec<String>) = serde_json::from_slice(&printed)?;
    let witness: Option<_> = witness.iter().map(|wire| wire.parse().ok()).collect();
    Ok((median(times), witness.ok_or("the witness is not a list of numbers")?))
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

/// How many milliseconds `work` takes, and its result.
fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let result = work();
    (start.elapsed().as_secs_f64() * 1e3, result)
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn rounded(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}
