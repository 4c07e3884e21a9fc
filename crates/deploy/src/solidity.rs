//! The Solidity edition is too large for one contract, so it calls libraries. Their addresses are part
//! of its code, and nobody can change them.

use std::collections::HashMap;

use alloy::primitives::{Address, U256};
use anyhow::{Context, Result};
use fairtradex_protocol::abi::Params;

use crate::builder::Builder;
use crate::contract::{self, Contract, POSEIDON};
use crate::link::Artifact;

const LINKS: &str = include_str!("../../../contracts/artifacts/solidity/links.json");

impl Builder<'_> {
    pub(crate) async fn solidity_exchange(
        &mut self,
        params: &Params,
        key: &[U256; 22],
    ) -> Result<Address> {
        let artifacts = Artifact::list(LINKS)?;
        let (exchange, libraries) = artifacts.split_last().context("links.json is empty")?;
        let poseidon = self.create(&Contract::Library { name: "Poseidon", code: POSEIDON }).await?;

        let mut addresses = HashMap::new();
        for library in libraries {
            let (name, code) = (library.name.as_str(), &linked(library, &addresses)?);
            addresses.insert(name, self.create(&Contract::Library { name, code }).await?);
        }
        let code = &linked(exchange, &addresses)?;
        self.create(&Contract::SolidityExchange { code, params, key, poseidon }).await
    }

    /// The Solidity exchange with these terms that the interrupted run created, of whichever version.
    pub(crate) async fn earlier_solidity_exchange(
        &self,
        params: &Params,
        key: &[U256; 22],
    ) -> Result<Option<Address>> {
        for &(address, _) in &self.earlier {
            if contract::is_exchange(self.chain(), address, params, key).await? {
                return Ok(Some(address));
            }
        }
        Ok(None)
    }
}

fn linked(artifact: &Artifact, libraries: &HashMap<&str, Address>) -> Result<Vec<u8>> {
    artifact.link(contract::unlinked(&artifact.name)?, |name| libraries.get(name).copied())
}
