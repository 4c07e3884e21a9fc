//! Notes, their tree, and the prover for both circuits: this project's own and Semaphore's.
//!
//! A proof shows that its maker knows a [`Note`] whose leaf is in a [`Tree`], and not which one.
//! The crate also builds for a browser, where it works on the calling thread alone.
//!
//! ```
//! use fairtradex_circuits::{Note, Prover, PublicInputs, Tree};
//! use ruint::aliases::U256;
//!
//! let note = Note::from_entropy(&[1; 64], &[2; 64]);
//! let mut tree = Tree::default();
//! tree.extend(&[note.leaf()])?;
//! let path = tree.path_at(0, tree.len()).expect("the tree has that leaf");
//!
//! let prover = Prover::development();
//! let binding = U256::from(7);
//! let proof = prover.prove(&note, &path, binding)?;
//!
//! let inputs = PublicInputs { root: path.root, serial: note.serial(), binding };
//! assert!(prover.verifying_key().verify(&proof, &inputs));
//! # Ok::<(), fairtradex_circuits::Error>(())
//! ```

mod babyjubjub;
mod circuit;
mod encoding;
mod error;
mod field;
mod key_file;
mod limits;
mod msm;
#[cfg(any(target_family = "wasm", test))]
mod narrow_field;
mod note;
mod poseidon;
mod proof;
mod prover;
mod quotient;
mod tree;
mod verifier;
mod witness;
mod zkey;

pub use circuit::Circuit;
pub use error::{Error, KeyError};
pub use key_file::{KeyFile, SEMAPHORE_KEY};
pub use limits::{DEPTH, MAX_ZKEY_BYTES, MODULUS};
pub use note::Note;
pub use poseidon::poseidon;
pub use proof::{Proof, PublicInputs};
pub use prover::Prover;
pub use tree::{MerklePath, Tree};
pub use verifier::VerifyingKey;
pub use witness::semaphore::SemaphoreInputs;
