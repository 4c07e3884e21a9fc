//! Owners' signatures on their reveals: EIP-712 data, signed by a key or accepted through ERC-1271.

use alloy_primitives::{Address, B256, Bytes, hex, keccak256};
use alloy_sol_types::{SolCall, SolStruct, sol};
use stylus_sdk::keccak_const::Keccak256;
use stylus_sdk::prelude::*;

use super::hashes;
use crate::abi::Result;
use crate::gas;
use crate::host::{self, VM, Word};

sol! {
    function isValidSignature(bytes32 hash, bytes signature) external view returns (bytes4);
}

const DOMAIN_TYPE: Word =
    hash(b"EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)");
const NAME: Word = hash(b"FairTraDEX");
const VERSION: Word = hash(b"2");

const EC_RECOVER: u8 = 1;
/// Half the order of secp256k1. Each signature has a twin whose `s` is above this, which is refused.
const MAX_S: Word = hex!("7fffffffffffffffffffffffffffffff5d576e7357a4501ddfe92f46681b20a0");

const fn hash(text: &[u8]) -> Word {
    Keccak256::new().update(text).finalize()
}

/// This exchange on this chain, as EIP-712's domain separator.
pub struct Domain(B256);

impl Domain {
    pub fn current() -> Self {
        let [kind, name, version] = [DOMAIN_TYPE, NAME, VERSION].map(B256::new);
        Self(hashes::of((kind, name, version, VM.chain_id(), VM.contract_address())))
    }

    /// Whether `owner` signed `message`.
    ///
    /// A key's signature is tried first, whether or not the owner has code, so an EIP-7702 account
    /// needs no help from the code that it delegates to.
    ///
    /// # Errors
    /// `InsufficientGas` if the answer is no, and more gas could have changed that.
    pub fn is_signed(
        &self,
        owner: Address,
        message: &impl SolStruct,
        signature: &Bytes,
    ) -> Result<bool> {
        if owner.is_zero() {
            return Ok(false);
        }
        let mut preimage = [0; 66];
        preimage[..2].copy_from_slice(&[0x19, 0x01]);
        preimage[2..34].copy_from_slice(&self.0.0);
        preimage[34..].copy_from_slice(&struct_hash(message).0);
        let digest = keccak256(preimage);

        if signer(digest, signature) == Some(owner) {
            return Ok(true);
        }
        let question = isValidSignatureCall { hash: digest, signature: signature.clone() };
        let question = question.abi_encode();
        // The whole word is compared, because the identity precompile echoes the selector.
        let yes = B256::right_padding_from(&isValidSignatureCall::SELECTOR).0;
        gas::attempt(gas::SIGNATURE, |gas| host::view(owner, gas, &question) == Some(yes))
    }
}

/// As alloy's `eip712_hash_struct`, which hashes in WASM and not through the host.
fn struct_hash(message: &impl SolStruct) -> B256 {
    keccak256([message.eip712_type_hash().as_slice(), &message.eip712_encode_data()].concat())
}

/// The account whose key made a signature of 65 bytes: r, s and v. The precompile returns nothing
/// for a `v` other than 27 or 28, or for any other signature that no key could have made.
fn signer(digest: B256, signature: &[u8]) -> Option<Address> {
    let (&[r, s], &[v]) = signature.as_chunks() else { return None };
    if s > MAX_S {
        return None;
    }
    let [account] = host::precompile(EC_RECOVER, &[digest.0, B256::with_last_byte(v).0, r, s])?;
    Some(Address::from_word(account.into()))
}
