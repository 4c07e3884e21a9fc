//! The compiled contracts, at the same addresses on both chains so that one proof serves both.
//!
//! They are read when a test runs. `FAIRTRADEX_STYLUS_CODE` names another `exchange.bin` to deploy,
//! and `FAIRTRADEX_SOLIDITY_CODE` another `FairTraDEX.bin`, with its libraries and `links.json` beside it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use alloy::primitives::{Address, Bytes, U256, address};
use alloy::sol_types::{SolCall, SolValue};
use fairtradex::abi::Params;
use fairtradex::arbitrum::{ARB_WASM, ArbWasm, time_left};
use fairtradex::chain::Call;
use fairtradex::deploy::{Artifact, Program, creation_code};
use fairtradex::deployment::Edition;
use fairtradex::version::Version;

use crate::{Node, Outcome};

pub use abi::{AwkwardRecipient, AwkwardSigner, AwkwardToken};

/// Creates exchanges and nothing else.
const DEPLOYER: Address = Address::repeat_byte(0xde);
/// Creates every other contract, and sets their switches.
pub const TOOLSMITH: Address = Address::repeat_byte(0x70);

/// The first exchange on a chain.
pub const EXCHANGE: Address = address!("0xe3a207e4225D459095491Ea75D30B31968dfF887");
/// The first token on a chain.
pub const QUOTE: Address = address!("0x27f55ab4dd5976E88CC3b815D5d18DCd322b06Ed");
/// The second token on a chain.
pub const BASE: Address = address!("0xBec2Ff795Bff237388B7b2F95b9A4De79FBD72FB");
/// Stands for the native coin wherever a token is named.
pub const NATIVE: Address = Address::ZERO;

/// Far more than activating a program costs; the rest comes back.
const ACTIVATION_VALUE: u128 = 10u128.pow(18);

#[allow(missing_docs)]
mod abi {
    alloy::sol! {
        function stylus_constructor();

        interface AwkwardToken {
            enum Mode { Normal, NoReturn, ReturnFalse, BurnGas, HugeReturn, HugeRevert }

            function setMode(Mode mode) external;
            function setPaused(bool paused) external;
            function setFeeBps(uint16 feeBps) external;
            function setBlocked(address account, bool blocked) external;
            function setReentry(address target, bytes data) external;
            function reentryResult() external view returns (bytes4);
        }

        interface AwkwardRecipient {
            enum Mode { Accept, Revert, BurnGas }

            function setMode(Mode mode) external;
            function setReentry(address target, bytes data) external;
            function reentryResult() external view returns (bytes4);
            function forward(address target, bytes data) external payable returns (bytes);
        }

        interface AwkwardSigner {
            enum Mode { Accept, Reject, Revert, BurnGas, ShortAnswer, HugeAnswer }

            function setMode(Mode mode) external;
        }
    }
}

/// The arguments of an exchange's constructor.
#[derive(Clone)]
pub struct Blueprint {
    /// The instance.
    pub params: Params,
    /// The verifying key.
    pub key: [U256; 22],
    /// Whether to give it circomlib's Poseidon, and not other tables or another library.
    pub true_hasher: bool,
    /// Which code to deploy. Version 1 is the released bytes.
    pub version: Version,
}

impl Blueprint {
    /// An exchange of the latest version, with the development key.
    pub fn new(params: Params) -> Self {
        let key = crate::proofs::key().words();
        Self { params, key, true_hasher: true, version: Version::LATEST }
    }

    /// The calldata that initialises a Stylus program.
    pub fn stylus_constructor(&self) -> Bytes {
        let mut tables = artifact("stylus/tables.bin");
        tables[31] ^= u8::from(!self.true_hasher);
        let arguments = (self.params.clone(), self.key, Bytes::from(tables)).abi_encode_params();
        [&abi::stylus_constructorCall::SELECTOR, arguments.as_slice()].concat().into()
    }
}

/// A file under `contracts/artifacts`.
pub fn artifact(name: &str) -> Vec<u8> {
    read(&artifact_path(name))
}

/// A file under `test/released/v1`.
pub fn released(name: &str) -> Vec<u8> {
    read(&crate::root().join("test/released/v1").join(name))
}

fn artifact_path(name: &str) -> PathBuf {
    crate::root().join("contracts/artifacts").join(name)
}

fn read(path: &Path) -> Vec<u8> {
    std::fs::read(path).unwrap_or_else(|error| panic!("reading {}: {error}", path.display()))
}

fn exchange_path(variable: &str, name: &str) -> PathBuf {
    std::env::var_os(variable).map_or_else(|| artifact_path(name), PathBuf::from)
}

impl Node {
    /// Deploys one of the Solidity artifacts, such as `AwkwardRecipient`.
    pub async fn create(&self, contract: &str, arguments: &[u8]) -> Address {
        self.create_from([&artifact(&format!("solidity/{contract}.bin")), arguments].concat()).await
    }

    /// Gives `account` the code of a Solidity artifact that has no constructor.
    pub async fn place(&self, contract: &str, account: Address) {
        let code = self.chain().code(self.create(contract, &[]).await).await;
        self.steer("anvil_setCode", (account, code.expect("it was just created"))).await;
    }

    /// Runs any creation code, as [`TOOLSMITH`].
    pub async fn create_from(&self, code: Vec<u8>) -> Address {
        created(&self.transact(TOOLSMITH, Call::create(code)).await)
    }

    /// Deploys `TestToken` or `AwkwardToken`.
    pub async fn create_token(&self, contract: &str, symbol: &str, decimals: u8) -> Address {
        self.create(contract, &(symbol, symbol, u16::from(decimals)).abi_encode_params()).await
    }

    /// Deploys an exchange, with no check but its constructor's. Returns the outcome of that.
    pub async fn create_exchange(&self, blueprint: &Blueprint) -> Outcome {
        match self.edition() {
            Edition::Stylus => self.create_stylus(blueprint).await,
            Edition::Solidity => self.create_solidity(blueprint).await,
        }
    }

    async fn create_solidity(&self, blueprint: &Blueprint) -> Outcome {
        let poseidon =
            if blueprint.true_hasher { self.create("PoseidonT3", &[]).await } else { QUOTE };
        let mut code = match blueprint.version {
            Version::V1 => released("solidity.bin"),
            _ => self.link_solidity().await,
        };
        code.extend((blueprint.params.clone(), blueprint.key, poseidon).abi_encode_params());
        self.transact(DEPLOYER, Call::create(code)).await
    }

    /// Deploys the exchange's libraries, and returns its creation code with their addresses in it.
    async fn link_solidity(&self) -> Vec<u8> {
        let exchange = exchange_path("FAIRTRADEX_SOLIDITY_CODE", "solidity/FairTraDEX.bin");
        let links = String::from_utf8(read(&exchange.with_file_name("links.json")));
        let artifacts = Artifact::list(&links.expect("it is text")).expect("it lists artifacts");
        let (last, libraries) = artifacts.split_last().expect("it lists the exchange");

        let mut addresses = HashMap::new();
        let link = |artifact: &Artifact, path: &Path, addresses: &HashMap<String, Address>| {
            let linked = artifact.link(&read(path), |library| addresses.get(library).copied());
            linked.unwrap_or_else(|error| panic!("{error:#}"))
        };
        for library in libraries {
            let path = exchange.with_file_name(format!("{}.bin", library.name));
            let address = self.create_from(link(library, &path, &addresses)).await;
            addresses.insert(library.name.clone(), address);
        }
        link(last, &exchange, &addresses)
    }

    /// The three steps of `StylusDeployer`, apart, so that the address does not depend on the code.
    async fn create_stylus(&self, blueprint: &Blueprint) -> Outcome {
        let bytes = match blueprint.version {
            Version::V1 => released("stylus.bin"),
            _ => read(&exchange_path("FAIRTRADEX_STYLUS_CODE", "stylus/exchange.bin")),
        };
        let pieces = Program::new(&bytes).unwrap_or_else(|error| panic!("{error:#}"));
        let mut fragments = Vec::new();
        for fragment in pieces.fragments() {
            fragments.push(self.create_from(creation_code(&fragment)).await);
        }
        let code = pieces.code(&fragments).unwrap_or_else(|error| panic!("{error:#}"));
        let program = created(&self.transact(DEPLOYER, Call::create(creation_code(&code))).await);

        // Activation goes by the code's hash, so a later copy may have it already.
        if time_left(self.chain(), program).await.expect("the devnet has ArbWasm") == 0 {
            let value = U256::from(ACTIVATION_VALUE);
            self.steer("anvil_setBalance", (TOOLSMITH, value)).await;
            let activate = Call::new(ARB_WASM, ArbWasm::activateProgramCall { program });
            self.transact(TOOLSMITH, activate.with_value(value)).await.succeeds();
        }

        let data = blueprint.stylus_constructor();
        let outcome = self.transact(TOOLSMITH, Call { to: Some(program), data, ..Call::default() });
        Outcome { created: Some(program), ..outcome.await }
    }
}

/// The address of the contract that a transaction must have created.
#[track_caller]
pub fn created(outcome: &Outcome) -> Address {
    outcome.succeeds();
    outcome.created.expect("the transaction creates a contract")
}
