//! The whole inspection: every piece's code, and then the creation.

use super::builds::{SolidityBuild, StylusBuild, sha256};
use super::creation::{Creation, find_creation};
use super::verdict::Verdict;
use super::{solidity, stylus};
use crate::chain::{Chain, ChainError};
use crate::deployment::{Deployment, Edition};
use crate::progress::Progress;
use crate::version::Version;

const NOT_FOUND: &str = "the transaction that created it was not found, so its constructor could have been any; use an RPC that keeps old state, or set first_block in the deployment file to that transaction's block";

/// Compares the exchange on `chain` with the known build of `version`, and with what `deployment` states.
/// `own_build` is the WASM of a Stylus program to expect instead, without a project hash.
///
/// # Errors
/// Only if the node fails. Whatever is wrong with the exchange is in the verdict.
pub async fn inspect(
    chain: &Chain,
    deployment: &Deployment,
    version: Version,
    own_build: Option<&[u8]>,
    progress: &Progress,
) -> Result<Verdict, ChainError> {
    let mut verdict = Verdict::default();
    match deployment.edition {
        Edition::Solidity => {
            let build = SolidityBuild::of(version);
            solidity::check_pieces(chain, deployment, &build, &mut verdict).await?;
            if let Some(creation) = creation(chain, deployment, &mut verdict, progress).await? {
                let honest = solidity::check_creation(chain, &build, &creation, &verdict).await;
                verdict.record("creation", deployment.address, honest);
            }
        }
        Edition::Stylus => {
            let mut build = StylusBuild::of(version);
            build.wasm_sha256 = own_build.map_or(build.wasm_sha256, sha256);
            let code = chain.code(deployment.address).await?;
            stylus::check_pieces(chain, deployment, &build, &code, &mut verdict).await?;
            if let Some(creation) = creation(chain, deployment, &mut verdict, progress).await? {
                let honest = stylus::check_creation(&creation, &code);
                verdict.record("creation", deployment.address, honest);
            }
        }
    }
    Ok(verdict)
}

/// Finds the creation and notes it in `verdict`, unless that has a fault already.
async fn creation(
    chain: &Chain,
    deployment: &Deployment,
    verdict: &mut Verdict,
    progress: &Progress,
) -> Result<Option<Creation>, ChainError> {
    if verdict.is_faultless() {
        let Deployment { address, first_block, .. } = *deployment;
        verdict.creation = find_creation(chain, address, first_block, progress).await?;
        if verdict.creation.is_none() {
            verdict.record::<()>("creation", address, Err(NOT_FOUND.to_owned()));
        }
    }
    Ok(verdict.creation.clone())
}
