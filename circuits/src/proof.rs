//! A proof and what it speaks of, in the contract's form and in snarkjs's.

use ruint::aliases::U256;
use serde_json::{Value, json};

use crate::error::Error;

/// A Groth16 proof in the pairing precompile's order: A, B with imaginary parts first, C.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Proof(pub [U256; 8]);

/// The circuit's public inputs, in its order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PublicInputs {
    /// The root that the note's leaf is under.
    pub root: U256,
    /// The note's serial.
    pub serial: U256,
    /// The hash of what the proof authorises.
    pub binding: U256,
}

impl Proof {
    /// The content of snarkjs's `proof.json`.
    pub fn to_snarkjs(&self) -> Value {
        let [ax, ay, bx1, bx0, by1, by0, cx, cy] = self.0.map(|word| word.to_string());
        json!({
            "pi_a": [ax, ay, "1"],
            "pi_b": [[bx0, bx1], [by0, by1], ["1", "0"]],
            "pi_c": [cx, cy, "1"],
            "protocol": "groth16",
            "curve": "bn128",
        })
    }

    /// Reads snarkjs's `proof.json`.
    ///
    /// # Errors
    /// [`Error::NotSnarkjsJson`].
    pub fn from_snarkjs(json: &Value) -> Result<Self, Error> {
        let read = || {
            let ([ax, ay, az], [cx, cy, cz]) = (decimals(&json["pi_a"])?, decimals(&json["pi_c"])?);
            let b = &json["pi_b"];
            let ([bx0, bx1], [by0, by1]) = (decimals(&b[0])?, decimals(&b[1])?);
            let affine = [az, cz] == [U256::ONE; 2] && decimals(&b[2])? == [U256::ONE, U256::ZERO];
            affine.then_some(Self([ax, ay, bx1, bx0, by1, by0, cx, cy]))
        };
        read().ok_or(Error::NotSnarkjsJson("a Groth16 proof with pi_a, pi_b and pi_c"))
    }
}

impl PublicInputs {
    /// The content of snarkjs's `public.json`.
    pub fn to_snarkjs(&self) -> Value {
        json!(self.words().map(|word| word.to_string()))
    }

    /// Reads snarkjs's `public.json`.
    ///
    /// # Errors
    /// [`Error::NotSnarkjsJson`].
    pub fn from_snarkjs(json: &Value) -> Result<Self, Error> {
        let [root, serial, binding] =
            decimals(json).ok_or(Error::NotSnarkjsJson("a list of three decimal strings"))?;
        Ok(Self { root, serial, binding })
    }

    pub(crate) fn words(&self) -> [U256; 3] {
        [self.root, self.serial, self.binding]
    }
}

fn decimals<const N: usize>(json: &Value) -> Option<[U256; N]> {
    let words: Option<Vec<U256>> = json.as_array()?.iter().map(decimal).collect();
    words?.try_into().ok()
}

fn decimal(json: &Value) -> Option<U256> {
    let text = json.as_str()?;
    let plain = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    U256::from_str_radix(text, 10).ok().filter(|_| plain)
}
