//! The check before money first goes in, which is made once and then remembered.

use std::sync::{Arc, Mutex, PoisonError};

use alloy::primitives::{B256, keccak256};
use alloy::sol_types::SolValue;
use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::inspection::inspect;
use crate::chain::{Chain, ChainError};
use crate::deployment::Deployment;
use crate::format::{self, Versioned};
use crate::progress::Progress;
use crate::storage::Storage;
use crate::version::Version;

/// What to do before a deposit into an exchange whose code is not known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CodePolicy {
    /// Stop. It is the default from version 2 on.
    Require,
    /// Warn, and go on. It is the default on version 1, where programs from before the check may use any build.
    Warn,
    /// Do not look.
    Trust,
}

/// What an exchange remembers of the check.
pub(crate) struct CodeGate {
    policy: Mutex<CodePolicy>,
    cache: Option<Arc<dyn Storage>>,
    /// The policy under which the check has let a deposit through.
    passed: tokio::sync::Mutex<Option<CodePolicy>>,
}

/// The record that a deployment was found to be a known build. Code never changes, so it never expires.
#[derive(PartialEq, Serialize, Deserialize)]
struct Checked {
    /// The [`fingerprint`] of what was checked.
    fingerprint: B256,
}

impl Versioned for Checked {
    const KIND: &'static str = "record of checked code";
    const VERSION: u32 = 1;
    const CURE: &'static str = "delete it, and the code is checked again";
}

impl CodeGate {
    pub fn new(version: Version, cache: Option<Arc<dyn Storage>>) -> Self {
        let policy = if version == Version::V1 { CodePolicy::Warn } else { CodePolicy::Require };
        Self { policy: Mutex::new(policy), cache, passed: tokio::sync::Mutex::default() }
    }

    pub fn set_policy(&self, policy: CodePolicy) {
        *self.policy.lock().unwrap_or_else(PoisonError::into_inner) = policy;
    }

    pub async fn check(
        &self,
        chain: &Chain,
        deployment: &Deployment,
        version: Version,
        progress: &Progress,
    ) -> Result<()> {
        let policy = *self.policy.lock().unwrap_or_else(PoisonError::into_inner);
        let mut passed = self.passed.lock().await;
        if *passed == Some(policy) {
            return Ok(());
        }
        if policy == CodePolicy::Trust {
            progress.warn("the exchange's code is taken on trust, and was not checked");
        } else if let Err(error) = self.require_known(chain, deployment, version, progress).await {
            if policy == CodePolicy::Require {
                return Err(error);
            }
            progress.warn_of(&error);
            // The node failed, so nothing was learnt, and the next deposit checks again.
            if error.is::<ChainError>() {
                return Ok(());
            }
        }
        *passed = Some(policy);
        Ok(())
    }

    async fn require_known(
        &self,
        chain: &Chain,
        deployment: &Deployment,
        version: Version,
        progress: &Progress,
    ) -> Result<()> {
        let key = format!("checked/{}.json", deployment.file_stem());
        let checked = Checked { fingerprint: fingerprint(deployment, version) };
        let recorded =
            self.cache.as_deref().and_then(|cache| format::read::<Checked>(cache, &key).ok()?);
        if recorded.as_ref() == Some(&checked) {
            return Ok(());
        }

        let verdict = inspect(chain, deployment, version, None, progress).await;
        verdict.context("could not check the exchange's code")?.require_known()?;
        if let Some(cache) = &self.cache {
            // Without the record, the next start only checks again.
            let _ = cache.write(&key, format::encode(&checked, Checked::VERSION)?.as_bytes());
        }
        Ok(())
    }
}

/// A hash of all that an inspection takes from a deployment.
fn fingerprint(deployment: &Deployment, version: Version) -> B256 {
    let Deployment { chain_id, address, edition, key_hash, ref params, .. } = *deployment;
    let terms =
        (chain_id, address, edition.to_string(), version.number(), key_hash, params.clone());
    keccak256(terms.abi_encode())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::deployment::DeploymentFile;

    #[test]
    fn a_stored_record_stands_for_its_deployment_and_no_other() {
        let record = include_str!("../../../../client/tests/formats/v2/checked.json");
        let file = include_str!("../../../../client/tests/formats/v2/deployment.json");
        let (_, record) = format::decode::<Checked>("record", record).unwrap();
        let mut deployment = DeploymentFile::parse("file", file).unwrap().deployment;

        assert_eq!(record.fingerprint, fingerprint(&deployment, Version::V2));
        assert_ne!(record.fingerprint, fingerprint(&deployment, Version::V1));
        deployment.params.noteFee += 1;
        assert_ne!(record.fingerprint, fingerprint(&deployment, Version::V2));
    }
}
