//! A sample statement for each circuit, and the real snarkjs in a folder of its own.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use fairtradex_circuits::{
    Circuit, DEPTH, MerklePath, Note, Proof, Prover, PublicInputs, SEMAPHORE_KEY, poseidon,
};
use ruint::aliases::{U256, U512};
use ruint::uint;
use serde_json::{Value, json};
use tempfile::TempDir;

pub const ZKEY: &str = "development-UNSAFE.zkey";
pub const VKEY: &str = "development-UNSAFE.vkey.json";

pub static PROVER: LazyLock<Prover> = LazyLock::new(Prover::development);

const K: u8 = 11;
const R: u8 = 12;
/// A secret scalar of Semaphore's, of full length.
pub const SECRET: U256 =
    uint!(0x05a3c91e70b4d62f817aec9537d20e6b148f9a2753c6ed1048b97f25a61c3e0d_U256);

/// One of the files in Semaphore's npm package.
pub fn semaphore_file(name: &str) -> PathBuf {
    let package = "../node_modules/@zk-kit/semaphore-artifacts";
    Path::new(env!("CARGO_MANIFEST_DIR")).join(package).join(name)
}

pub fn semaphore_prover() -> Prover {
    let zkey = fs::read(semaphore_file(SEMAPHORE_KEY.name)).expect("run `npm ci`");
    Prover::from_zkey(&zkey).unwrap()
}

/// The entropy that reduces to `number`.
pub fn entropy(number: U256) -> [u8; 64] {
    U512::from(number).to_be_bytes()
}

/// A note deep in a crowded tree, with left and right turns on its path.
pub struct Statement {
    pub note: Note,
    pub path: MerklePath,
    pub public: PublicInputs,
}

impl Statement {
    pub fn sample() -> Self {
        Self::of(Note::from_entropy(&entropy(U256::from(K)), &entropy(U256::from(R))))
    }

    pub fn semaphore() -> Self {
        Self::of(Note::semaphore(&entropy(SECRET)))
    }

    fn of(note: Note) -> Self {
        let index = 0x2b4_c6d2;
        let siblings: [U256; DEPTH] = std::array::from_fn(|i| poseidon(U256::from(i), U256::ONE));
        let root = siblings.iter().enumerate().fold(note.leaf(), |node, (level, &sibling)| {
            if (index >> level) & 1 == 1 {
                poseidon(sibling, node)
            } else {
                poseidon(node, sibling)
            }
        });
        let public = PublicInputs { root, serial: note.serial(), binding: U256::MAX >> 8 };
        Self { note, path: MerklePath { root, index, siblings }, public }
    }

    pub fn prove(&self, prover: &Prover) -> Proof {
        prover.prove(&self.note, &self.path, self.public.binding).unwrap()
    }

    /// The inputs of circom's witness generator.
    pub fn circom_inputs(&self) -> Value {
        let siblings = self.path.siblings.map(|sibling| sibling.to_string());
        if self.note.circuit() == Circuit::Semaphore {
            return json!({
                "secret": SECRET.to_string(),
                "merkleProofLength": DEPTH,
                "merkleProofIndex": self.path.index,
                "merkleProofSiblings": siblings,
                "message": self.public.binding.to_string(),
                "scope": 0,
            });
        }
        json!({
            "root": self.public.root.to_string(),
            "serial": self.public.serial.to_string(),
            "binding": self.public.binding.to_string(),
            "k": K,
            "r": R,
            "siblings": siblings,
            "isRight": (0..DEPTH).map(|level| (self.path.index >> level) & 1).collect::<Vec<_>>(),
        })
    }
}

/// A temporary folder that starts with a copy of the artifacts.
pub struct Workspace(TempDir);

impl Workspace {
    pub fn new() -> Self {
        let folder = TempDir::new().unwrap();
        for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("artifacts")).unwrap()
        {
            let entry = entry.unwrap();
            fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
        }
        Self(folder)
    }

    /// What snarkjs printed, as an error if it failed.
    pub fn snarkjs(&self, arguments: &str) -> Result<String, String> {
        let mut command = self.command("snarkjs");
        let output = command.args(arguments.split(' ')).output().expect("snarkjs: run `npm ci`");
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        if output.status.success() { Ok(text) } else { Err(text) }
    }

    pub fn command(&self, tool: &str) -> Command {
        let tools = Path::new(env!("CARGO_MANIFEST_DIR")).join("../node_modules/.bin");
        let mut command = Command::new(tools.join(tool));
        command.current_dir(&self.0);
        command
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    pub fn read_json(&self, name: &str) -> Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), content).unwrap();
    }
}

/// Where the content of a section starts, in a file of snarkjs's binary format.
pub fn section_start(file: &[u8], id: u8) -> usize {
    let mut at = 12;
    while file[at] != id {
        at += 12 + u64::from_le_bytes(file[at + 4..at + 12].try_into().unwrap()) as usize;
    }
    at + 12
}
