//! The compiled contracts, at the same addresses on both chains so that one proof serves both.
//!
//! They are read when a test runs. `FAIRTRADEX_STYLUS_CODE` names another `exchange.bin` to deploy,
//! and `FAIRTRADEX_SOLIDITY_CODE` another `FairTraDEX.bin`.

use std::path::PathBuf;

use alloy::primitives::{Address, Bytes, U256, address};
use alloy::sol_types::{SolCall, SolValue};
use fairtradex::abi::Params;
use fairtradex::arbitrum::{ARB_WASM, ArbWasm};
use fairtradex::chain::Call;
use fairtradex::deployment::Edition;

use crate::{Node, Outcome};

pub use abi::{AwkwardRecipient, AwkwardToken};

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
}

impl Blueprint {
    /// An exchange with the development key.
    pub fn new(params: Params) -> Self {
        Self { params, key: crate::proofs::key().words(), true_hasher: true }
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
    read(crate::root().join("contracts/artifacts").join(name))
}

fn read(path: PathBuf) -> Vec<u8> {
    std::fs::read(&path).unwrap_or_else(|error| panic!("reading {}: {error}", path.display()))
}

fn exchange_code(variable: &str, name: &str) -> Vec<u8> {
    std::env::var_os(variable).map_or_else(|| artifact(name), |path| read(path.into()))
}

impl Node {
    /// Deploys one of the Solidity artifacts, such as `AwkwardRecipient`.
    pub async fn create(&self, contract: &str, arguments: &[u8]) -> Address {
        let code = [&artifact(&format!("solidity/{contract}.bin")), arguments].concat();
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
        let mut code = exchange_code("FAIRTRADEX_SOLIDITY_CODE", "solidity/FairTraDEX.bin");
        code.extend((blueprint.params.clone(), blueprint.key, poseidon).abi_encode_params());
        self.transact(DEPLOYER, Call::create(code)).await
    }

    /// The three steps of `StylusDeployer`, apart, so that the address does not depend on the code.
    async fn create_stylus(&self, blueprint: &Blueprint) -> Outcome {
        let code = exchange_code("FAIRTRADEX_STYLUS_CODE", "stylus/exchange.bin");
        let program = created(&self.transact(DEPLOYER, Call::create(init_code(&code))).await);

        // Activation goes by the code's hash, so later copies have it already.
        if program == EXCHANGE {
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

fn init_code(code: &[u8]) -> Vec<u8> {
    let [high, low] = u16::try_from(code.len()).expect("the code fits a contract").to_be_bytes();
    // PUSH2 size, DUP1, PUSH1 10, PUSH0, CODECOPY, PUSH0, RETURN
    [&[0x61, high, low, 0x80, 0x60, 10, 0x5f, 0x39, 0x5f, 0xf3], code].concat()
}
