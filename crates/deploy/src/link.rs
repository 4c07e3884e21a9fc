//! Filling the addresses of libraries into the Solidity edition's creation code.

use alloy::primitives::Address;
use anyhow::{Context, Result, ensure};
use serde::Deserialize;

/// One contract of `links.json`. Its creation code is in the file `NAME.bin`.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Artifact {
    /// The contract's name.
    pub name: String,
    /// The libraries that it calls.
    pub links: Vec<Link>,
}

/// Where one library's address goes.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Link {
    /// The library's name.
    pub library: String,
    /// The offset in the creation code of each copy of its address, in bytes.
    pub offsets: Vec<usize>,
}

impl Artifact {
    /// Reads `links.json`, which lists the contracts in the order to deploy them, the exchange last.
    pub fn list(json: &str) -> Result<Vec<Self>> {
        serde_json::from_str(json).context("links.json is not a list of contracts and their links")
    }

    /// This contract's creation `code`, with the address of each library that it calls filled in.
    ///
    /// # Errors
    /// If `address_of` does not know a library, or the code has no blank at one of the offsets.
    pub fn link(
        &self,
        code: &[u8],
        address_of: impl Fn(&str) -> Option<Address>,
    ) -> Result<Vec<u8>> {
        let (name, mut code) = (&self.name, code.to_vec());
        for Link { library, offsets } in &self.links {
            let address = address_of(library)
                .with_context(|| format!("{name} calls {library}, which must be deployed first"))?;
            for &offset in offsets {
                let blank = code.get_mut(offset..).and_then(<[u8]>::first_chunk_mut);
                let blank = blank.with_context(|| format!("{name} ends before byte {offset}"))?;
                ensure!(
                    *blank == [0; Address::len_bytes()],
                    "{name} has no blank for {library} at byte {offset}; rebuild the artifacts"
                );
                *blank = address.into_array();
            }
        }
        Ok(code)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIBRARY: Address = Address::repeat_byte(7);

    fn link(offsets: &str, code: &[u8], known: &str) -> Result<Vec<u8>> {
        let json =
            format!(r#"[{{"name": "A", "links": [{{"library": "L", "offsets": {offsets}}}]}}]"#);
        Artifact::list(&json)?[0].link(code, |name| (name == known).then_some(LIBRARY))
    }

    #[test]
    fn every_blank_gets_the_address() {
        let code = |address: &[u8]| [&[0x73], address, &[0x73], address].concat();
        assert_eq!(link("[1, 22]", &code(&[0; 20]), "L").unwrap(), code(&LIBRARY[..]));
    }

    #[test]
    fn links_that_do_not_fit_the_code_are_refused() {
        let code = [&[0x73][..], &[0; 20]].concat();
        for (offsets, known, cause) in
            [("[1]", "M", "deployed first"), ("[2]", "L", "ends before"), ("[0]", "L", "no blank")]
        {
            assert!(link(offsets, &code, known).unwrap_err().to_string().contains(cause));
        }
    }
}
