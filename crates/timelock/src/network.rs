//! A drand network: when its rounds come, and whether a signature is its own.

use ark_bls12_381::{Bls12_381, G1Affine, G1Projective, G2Affine, g1};
use ark_ec::AffineRepr;
use ark_ec::hashing::HashToCurve;
use ark_ec::hashing::curve_maps::wb::WBMap;
use ark_ec::hashing::map_to_curve_hasher::MapToCurveBasedHasher;
use ark_ec::pairing::Pairing;
use ark_ff::Zero;
use ark_ff::field_hashers::DefaultFieldHasher;
use ark_serialize::{CanonicalDeserialize, CanonicalSerialize};
use sha2::{Digest, Sha256};

use crate::error::Error;

/// drand's name for the one scheme that is supported: each round is signed on its own, in G1.
pub const SCHEME: &str = "bls-unchained-g1-rfc9380";
/// A compressed point of G2.
pub const PUBLIC_KEY_BYTES: usize = 96;
/// A compressed point of G1.
pub const SIGNATURE_BYTES: usize = 48;

/// RFC 9380's domain separation tag for BLS signatures in G1.
const HASH_DOMAIN: &[u8] = b"BLS_SIG_BLS12381G1_XMD:SHA-256_SSWU_RO_NUL_";

type Hasher = MapToCurveBasedHasher<G1Projective, DefaultFieldHasher<Sha256>, WBMap<g1::Config>>;

/// What identifies a drand network.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Network {
    hash: [u8; 32],
    pub(crate) key: G2Affine,
    genesis_time: u64,
    period: u32,
}

/// A round's signature, checked against its network's key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Beacon {
    round: u64,
    pub(crate) signature: G1Affine,
}

impl Network {
    /// The network that a relay's `/info` describes with these four values.
    ///
    /// # Errors
    /// [`Error::InvalidPublicKey`] or [`Error::ZeroPeriod`].
    pub fn new(
        hash: [u8; 32],
        public_key: &[u8; PUBLIC_KEY_BYTES],
        genesis_time: u64,
        period: u32,
    ) -> Result<Self, Error> {
        let key = read_point(public_key).ok_or(Error::InvalidPublicKey)?;
        if period == 0 {
            return Err(Error::ZeroPeriod);
        }
        Ok(Self { hash, key, genesis_time, period })
    }

    /// The League of Entropy's quicknet, which has a round every three seconds.
    pub fn quicknet() -> Self {
        const HASH: [u8; 32] =
            from_hex("52db9ba70e0cc0f6eaf7803dd07447a1f5477735fd3f661792ba94600c84e971");
        const KEY: [u8; PUBLIC_KEY_BYTES] = from_hex(
            "83cf0f2896adee7eb8b5f01fcad3912212c437e0073e911fb90022d3e760183c8c4b450b6a0a6c3ac6a5776a2d106451\
             0d1fec758c921cc22b0e17e63aaf4bcb5ed66304de9cf809bd274ca73bab4af5a6e9c76a4bc09e76eae8991ef5ece45a",
        );
        Self::new(HASH, &KEY, 1_692_803_367, 3).expect("quicknet's key is a point of G2")
    }

    /// Its chain hash, which names it in a relay's URLs and in an age file.
    pub fn hash(&self) -> [u8; 32] {
        self.hash
    }

    /// The key that its beacons are checked against.
    pub fn public_key(&self) -> [u8; PUBLIC_KEY_BYTES] {
        to_bytes(&self.key)
    }

    /// The time of round 1, in seconds since 1970.
    pub fn genesis_time(&self) -> u64 {
        self.genesis_time
    }

    /// The seconds between two rounds.
    pub fn period(&self) -> u32 {
        self.period
    }

    /// When `round` is published.
    pub fn time_of(&self, round: u64) -> u64 {
        self.genesis_time.saturating_add(round.saturating_sub(1).saturating_mul(self.period.into()))
    }

    /// The newest round that is published at `time`, or 0 before the first.
    pub fn round_at(&self, time: u64) -> u64 {
        let age = time.checked_sub(self.genesis_time);
        age.map_or(0, |age| (age / u64::from(self.period)).saturating_add(1))
    }

    /// The first round that is published at `time` or later.
    pub fn first_round_from(&self, time: u64) -> u64 {
        time.saturating_sub(self.genesis_time).div_ceil(self.period.into()).saturating_add(1)
    }

    /// The beacon of `round`, if `signature` is this network's for it.
    ///
    /// # Errors
    /// [`Error::InvalidSignature`].
    pub fn verify(&self, round: u64, signature: &[u8]) -> Result<Beacon, Error> {
        let bytes: &[u8; SIGNATURE_BYTES] =
            signature.try_into().map_err(|_| Error::InvalidSignature)?;
        let signature: G1Affine = read_point(bytes).ok_or(Error::InvalidSignature)?;
        let quotient = Bls12_381::multi_pairing(
            [-signature, identity_of(round)],
            [G2Affine::generator(), self.key],
        );
        quotient.is_zero().then_some(Beacon { round, signature }).ok_or(Error::InvalidSignature)
    }
}

impl Beacon {
    /// The round that it signs.
    pub fn round(&self) -> u64 {
        self.round
    }
}

/// The point that a round's signature is a multiple of.
pub(crate) fn identity_of(round: u64) -> G1Affine {
    let hashed = Hasher::new(HASH_DOMAIN)
        .and_then(|hasher| hasher.hash(&Sha256::digest(round.to_be_bytes())));
    hashed.expect("every message maps to a point")
}

/// Reads a compressed point that is in the prime-order group and is not its zero.
pub(crate) fn read_point<P: AffineRepr + CanonicalDeserialize>(bytes: &[u8]) -> Option<P> {
    P::deserialize_compressed(bytes).ok().filter(|point| !point.is_zero())
}

/// The compressed form of `value`, which must have `N` bytes.
pub(crate) fn to_bytes<const N: usize>(value: &impl CanonicalSerialize) -> [u8; N] {
    let mut bytes = [0; N];
    value.serialize_compressed(&mut bytes[..]).expect("the array has the value's length");
    bytes
}

/// For constants, so that a wrong digit or length fails the build.
const fn from_hex<const N: usize>(text: &str) -> [u8; N] {
    assert!(text.len() == 2 * N);
    let (mut bytes, mut at) = ([0; N], 0);
    while at < 2 * N {
        let digit = (text.as_bytes()[at] as char).to_digit(16).expect("a hex digit");
        bytes[at / 2] = (bytes[at / 2] << 4) | digit as u8;
        at += 1;
    }
    bytes
}
