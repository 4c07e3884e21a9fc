//! Real proofs under the development key or Semaphore's, each made once.
//!
//! They are kept in `target/proofs`, by the hash of the key and the public inputs. The contracts
//! verify whatever is read from there, so a damaged file can only fail a test.

use std::collections::HashMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex, OnceLock};

use alloy::primitives::{B256, U256, keccak256};
use alloy::sol_types::SolValue;
use fairtradex::abi::Spend;
use fairtradex::deployment::{KeyOrigin, key_hash};
use fairtradex_circuits::{Circuit, MerklePath, Note, Prover, SEMAPHORE_KEY, VerifyingKey};

type Words = [U256; 8];

static KEY: LazyLock<VerifyingKey> = LazyLock::new(VerifyingKey::development);
static PROVER: LazyLock<Prover> = LazyLock::new(Prover::development);
static PROOFS: LazyLock<Mutex<HashMap<B256, Arc<OnceLock<Words>>>>> = LazyLock::new(Mutex::default);

/// Semaphore's proving key, in its npm package. Its keys for other depths are beside it.
pub fn semaphore_key_path() -> PathBuf {
    crate::root().join("node_modules/@zk-kit/semaphore-artifacts").join(SEMAPHORE_KEY.name)
}

/// The prover of Semaphore's key.
pub fn semaphore_prover() -> &'static Prover {
    static PROVER: LazyLock<Prover> = LazyLock::new(|| {
        let zkey = std::fs::read(semaphore_key_path()).expect("run `npm ci`");
        Prover::from_zkey(&zkey).expect("the package has the pinned key")
    });
    &PROVER
}

/// The verifying key of a default fixture.
pub fn key() -> &'static VerifyingKey {
    &KEY
}

/// A proof that spends `note` on what `binding` stands for, under the key of the note's circuit.
pub async fn spend(note: &Note, path: MerklePath, binding: U256, expiry: u64) -> Spend {
    let (note, root, serial) = (note.clone(), path.root, note.serial());
    let (hash, prover): (_, fn() -> &'static Prover) = match note.circuit() {
        Circuit::Membership => (key_hash(key()), || &PROVER),
        Circuit::Semaphore => (KeyOrigin::SEMAPHORE_HASH, semaphore_prover),
    };
    let name = keccak256((hash, root, serial, binding).abi_encode());
    // A test that wants the proof that another is making waits for it.
    let cell = PROOFS.lock().expect("nothing panics under it").entry(name).or_default().clone();
    let prove = move || {
        let file = crate::root().join("target/proofs").join(format!("{name:x}"));
        *cell.get_or_init(|| {
            load(&file).unwrap_or_else(|| {
                let proof =
                    prover().prove(&note, &path, binding).expect("the path is the note's").0;
                store(&file, &proof).unwrap_or_else(|e| panic!("writing {}: {e}", file.display()));
                proof
            })
        })
    };
    let proof = tokio::task::spawn_blocking(prove).await.expect("proving succeeds");
    Spend { proof, root, serial, expiry }
}

fn load(file: &Path) -> Option<Words> {
    Words::abi_decode(&std::fs::read(file).ok()?).ok()
}

fn store(file: &Path, proof: &Words) -> std::io::Result<()> {
    let folder = file.parent().unwrap_or(file);
    std::fs::create_dir_all(folder)?;
    let mut draft = tempfile::NamedTempFile::new_in(folder)?;
    draft.write_all(&proof.abi_encode())?;
    draft.persist(file)?;
    Ok(())
}
