//! The network of a local chain.

use ark_bls12_381::{Fr, G2Affine};
use ark_ec::{AffineRepr, CurveGroup};
use ark_ff::PrimeField;
use sha2::{Digest, Sha256};

use crate::network::{Network, PUBLIC_KEY_BYTES, SIGNATURE_BYTES, identity_of, to_bytes};

const GENESIS_TIME: u64 = 1_000_000_000;
/// The same as quicknet's.
const PERIOD: u32 = 3;

/// A network whose secret key everyone knows, as everyone knows a local chain's accounts. Anyone can
/// decrypt for it at any time, so it is only for chains whose money is worthless.
#[derive(Clone, Debug)]
pub struct LocalNetwork {
    secret: Fr,
    network: Network,
}

impl Default for LocalNetwork {
    fn default() -> Self {
        let secret = Fr::from_be_bytes_mod_order(&Sha256::digest("FairTraDEX local beacon key"));
        let key: [u8; PUBLIC_KEY_BYTES] = to_bytes(&(G2Affine::generator() * secret).into_affine());
        // As drand computes a chain hash.
        let hash = Sha256::new()
            .chain_update(PERIOD.to_be_bytes())
            .chain_update(GENESIS_TIME.to_be_bytes())
            .chain_update(key)
            .chain_update(Self::group_hash())
            .chain_update(Self::ID)
            .finalize();
        let network = Network::new(hash.into(), &key, GENESIS_TIME, PERIOD);
        Self { secret, network: network.expect("the key is a multiple of the generator") }
    }
}

impl LocalNetwork {
    /// What drand's API calls its beacon ID.
    pub const ID: &str = "fairtradex-local";

    /// What drand's API calls its group hash.
    pub fn group_hash() -> [u8; 32] {
        Sha256::digest(Self::ID).into()
    }

    /// Its public side.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The signature of `round`, whether or not its time has come.
    pub fn sign(&self, round: u64) -> [u8; SIGNATURE_BYTES] {
        to_bytes(&(identity_of(round) * self.secret).into_affine())
    }

    /// What drand's API calls the randomness of the round that has this signature.
    pub fn randomness(signature: &[u8; SIGNATURE_BYTES]) -> [u8; 32] {
        Sha256::digest(signature).into()
    }
}
