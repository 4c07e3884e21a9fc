//! Real proofs under the development key, each made once.
//!
//! They are kept in `target/proofs`, by the hash of the key and the public inputs. The contracts
//! verify whatever is read from there, so a damaged file can only fail a test.

use std::collections::HashMap;
use std::io::Write;
use std::path::Path;
use std::sync::{Arc, LazyLock, Mutex, OnceLock};

use alloy::primitives::{B256, U256, keccak256};
use alloy::sol_types::SolValue;
use fairtradex::abi::Spend;
use fairtradex::deployment::key_hash;
use fairtradex_circuits::{MerklePath, Note, Prover, VerifyingKey};

type Words = [U256; 8];

static KEY: LazyLock<VerifyingKey> = LazyLock::new(VerifyingKey::development);
static PROVER: LazyLock<Prover> = LazyLock::new(Prover::development);
static PROOFS: LazyLock<Mutex<HashMap<B256, Arc<OnceLock<Words>>>>> = LazyLock::new(Mutex::default);

/// The verifying key of every fixture.
pub fn key() -> &'static VerifyingKey {
    &KEY
}

/// A proof that spends `note` on what `binding` stands for.
pub async fn spend(note: &Note, path: MerklePath, binding: U256, expiry: u64) -> Spend {
    let (note, root, serial) = (note.clone(), path.root, note.serial());
    let name = keccak256((key_hash(key()), root, serial, binding).abi_encode());
    // A test that wants the proof that another is making waits for it.
    let cell = PROOFS.lock().expect("nothing panics under it").entry(name).or_default().clone();
    let prove = move || {
        let file = crate::root().join("target/proofs").join(format!("{name:x}"));
        *cell.get_or_init(|| {
            load(&file).unwrap_or_else(|| {
                let proof = PROVER.prove(&note, &path, binding).expect("the path is the note's").0;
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
