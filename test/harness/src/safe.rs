//! A real Safe 1.5.0, for which two of its three owners sign.

use alloy::primitives::{Address, B256, Bytes, U256};
use alloy::sol_types::{SolCall, SolStruct, SolValue, eip712_domain};
use fairtradex::chain::Call;

use crate::contracts::TOOLSMITH;
use crate::node::CHAIN_ID;
use crate::packages::creation_code;
use crate::participants::{STRANGER, account};
use crate::signing::sign;
use crate::{Node, Outcome};

use abi::{SafeMessage, SafeTx};

/// How many owners must sign.
pub const THRESHOLD: usize = 2;

#[allow(clippy::too_many_arguments)]
mod abi {
    alloy::sol! {
        struct SafeMessage { bytes message; }
        struct SafeTx {
            address to; uint256 value; bytes data; uint8 operation; uint256 safeTxGas;
            uint256 baseGas; uint256 gasPrice; address gasToken; address refundReceiver;
            uint256 nonce;
        }

        function setup(
            address[] owners, uint256 threshold, address to, bytes data, address fallbackHandler,
            address paymentToken, uint256 payment, address paymentReceiver
        );
        function execTransaction(
            address to, uint256 value, bytes data, uint8 operation, uint256 safeTxGas,
            uint256 baseGas, uint256 gasPrice, address gasToken, address refundReceiver,
            bytes signatures
        );
        function nonce() returns (uint256);
    }
}

/// A Safe's proxy, with the fallback handler that answers ERC-1271.
pub struct Safe {
    /// The account.
    pub address: Address,
    /// In rising order, which is the order that a Safe wants their signatures in.
    pub owners: [Address; 3],
}

impl Safe {
    /// Deploys the singleton, the handler and a proxy, and sets the proxy up.
    pub async fn deploy(node: &Node) -> Self {
        let create = async |artifact: &str, arguments: Vec<u8>| {
            let artifact = format!("@safe-global/safe-smart-account/build/artifacts/{artifact}");
            let code = creation_code(&artifact, None).unwrap_or_else(|e| panic!("{e:#}"));
            node.create_from([code, arguments].concat()).await
        };
        let singleton = create("contracts/SafeL2.sol/SafeL2", Vec::new()).await;
        let handler = "contracts/handler/CompatibilityFallbackHandler";
        let handler = format!("{handler}.sol/CompatibilityFallbackHandler");
        let handler = create(&handler, Vec::new()).await;
        let address =
            create("contracts/proxies/SafeProxy.sol/SafeProxy", singleton.abi_encode()).await;

        let mut owners = [0, 1, 2].map(|number| account("safe owner", number));
        owners.sort();
        let (nobody, threshold) = (Address::ZERO, U256::from(THRESHOLD));
        let setup =
            (owners.into(), threshold, nobody, Bytes::new(), handler, nobody, U256::ZERO, nobody);
        node.transact(TOOLSMITH, Call::new(address, abi::setupCall::new(setup))).await.succeeds();
        Self { address, owners }
    }

    /// What the Safe accepts through ERC-1271 as its signature of `digest`.
    pub fn sign(&self, digest: B256) -> Bytes {
        self.sign_by(&self.owners[..THRESHOLD], digest)
    }

    /// The signatures of `signers` on the Safe's message about `digest`.
    pub fn sign_by(&self, signers: &[Address], digest: B256) -> Bytes {
        self.signatures(signers, &SafeMessage { message: digest.into() })
    }

    /// Has the Safe make `call`, with value from its own balance.
    pub async fn execute(&self, node: &Node, call: Call) -> Outcome {
        let (to, zero, nobody) = (call.to.expect("it is a call"), U256::ZERO, Address::ZERO);
        let nonce = node.read_from(self.address, abi::nonceCall {}).await;
        let signed =
            (to, call.value, call.data.clone(), 0, zero, zero, zero, nobody, nobody, nonce);
        let signatures = self.signatures(&self.owners[..THRESHOLD], &SafeTx::from(signed));
        let sent = (to, call.value, call.data, 0, zero, zero, zero, nobody, nobody, signatures);
        node.transact(STRANGER, Call::new(self.address, abi::execTransactionCall::new(sent))).await
    }

    fn signatures(&self, signers: &[Address], message: &impl SolStruct) -> Bytes {
        let domain = eip712_domain! { chain_id: CHAIN_ID, verifying_contract: self.address, };
        let digest = message.eip712_signing_hash(&domain);
        signers.iter().flat_map(|&signer| sign(signer, digest)).collect()
    }
}
