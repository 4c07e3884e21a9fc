//! Creating the exchange in the edition that was chosen.

use alloy::primitives::{Address, U256};
use anyhow::Result;
use fairtradex_circuits::VerifyingKey;
use fairtradex_protocol::abi::Params;
use fairtradex_sdk::deployment::{Deployment, DeploymentFile, Edition, key_hash};
use fairtradex_sdk::token::Token;
use fairtradex_sdk::version::{self, Version};

use crate::builder::Builder;
use crate::journal::Journal;

impl Builder<'_> {
    /// `program` is what the Stylus edition is made from.
    pub async fn exchange(
        &mut self,
        base: Token,
        quote: Token,
        params: Params,
        key: &VerifyingKey,
        program: &[u8],
    ) -> Result<DeploymentFile> {
        let (&Journal { chain_id, edition, .. }, words) = (self.journal, key.words());
        let old = self.version_1_exchange(&params, &words).await?;
        let (version, address) = match (old, edition) {
            (Some(address), _) => (Version::V1, self.found("version 1 exchange".into(), address)),
            (None, Edition::Stylus) => {
                (Version::LATEST, self.stylus_exchange(&params, &words, program).await?)
            }
            (None, Edition::Solidity) => {
                (Version::LATEST, self.solidity_exchange(&params, &words).await?)
            }
        };
        let deployment = Deployment {
            chain_id,
            edition,
            address,
            first_block: self.block_of_creation(address).await?,
            key_hash: key_hash(key),
            base,
            quote,
            params,
        };
        Ok(DeploymentFile { version, deployment, beacon: None })
    }

    /// The exchange of a run that a version 1 release began, if that run got as far. It is paid for, and
    /// without its file nobody could use it.
    async fn version_1_exchange(
        &self,
        params: &Params,
        key: &[U256; 22],
    ) -> Result<Option<Address>> {
        if !self.journal.is_version_1 {
            return Ok(None);
        }
        let found = match self.journal.edition {
            Edition::Stylus => self.version_1_stylus_exchange(params, key).await?,
            Edition::Solidity => self.earlier_solidity_exchange(params, key).await?,
        };
        let Some(address) = found else { return Ok(None) };
        Ok((version::detect(self.chain(), address).await? == Version::V1).then_some(address))
    }
}
