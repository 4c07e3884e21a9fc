//! StylusDeployer.

use alloy::hex;
use alloy::primitives::{Address, B256, Bytes, U256, address, keccak256};
use alloy::sol_types::{SolCall, SolError, SolValue};
use serde_json::json;

use crate::node::{ETHER, Node, encode, parse, request};
use crate::programs::{code, init_code, program, storer};

const DEPLOYER: Address = address!("cEcba2F1DC234f70Dd89F2041029807F8D03A990");

alloy::sol! {
    function deploy(bytes bytecode, bytes initData, uint256 initValue, bytes32 salt);
    error ContractDeploymentError(bytes bytecode);
    error ContractInitializationError(address newContract, bytes data);
}

fn deployment(bytecode: &[u8], init_data: &[u8], init_value: u64, salt: B256) -> Vec<u8> {
    let (bytecode, init_data) = (bytecode.to_vec().into(), init_data.to_vec().into());
    deployCall::new((bytecode, init_data, U256::from(init_value), salt)).abi_encode()
}

#[tokio::test]
async fn it_creates_activates_initialises_and_returns_the_change() {
    let node = Node::start().await;
    let (init, word, salt) =
        (init_code(&code(&storer())), B256::repeat_byte(3), B256::repeat_byte(4));
    let salted = DEPLOYER.create2_from_code(keccak256([salt, word].concat()), &init);
    for (salt, contract) in [(B256::ZERO, DEPLOYER.create(1)), (salt, salted)] {
        let receipt =
            node.send(request(DEPLOYER, &deployment(&init, &word.0, 7, salt), ETHER)).await;
        let log = receipt["logs"].as_array().unwrap().last().unwrap();
        assert_eq!(log["topics"], json!([keccak256("ContractDeployed(address)")]));
        assert_eq!(parse::<Bytes>(&log["data"]), contract.abi_encode());
        assert_eq!(node.slot(contract, 0).await, word);
        assert_eq!(node.balance(contract).await, U256::from(7));
        assert_eq!(node.balance(DEPLOYER).await, U256::ZERO);
        assert!(!node.view::<bool>(DEPLOYER, "requiresActivation(address)", contract).await);
    }
}

#[tokio::test]
async fn it_names_the_step_that_failed() {
    let node = Node::start().await;
    let failing = init_code(&code(&program("", "unreachable")));
    let not_created = ContractDeploymentError { bytecode: hex!("5f5ffd").into() };
    let not_initialised =
        ContractInitializationError { newContract: DEPLOYER.create(1), data: Bytes::new() };
    let cases: [(&[u8], &[u8], u64, Bytes); 6] = [
        (&[], &[], 0, encode("EmptyBytecode()", ())),
        (&hex!("5f5ffd"), &[], 0, not_created.abi_encode().into()),
        (&hex!("60015ffd"), &[], 0, [0].into()),
        (&init_code(&[0]), &[], 0, encode("ProgramNotWasm()", ())),
        (&failing, &[1], 0, not_initialised.abi_encode().into()),
        (&failing, &[], 1, encode("InitValueButNotInitData()", ())),
    ];
    for (bytecode, init_data, value, expected) in cases {
        let call = request(DEPLOYER, &deployment(bytecode, init_data, value, B256::ZERO), ETHER);
        let error = node.ask("eth_call", json!([call])).await.unwrap_err();
        assert_eq!(parse::<Bytes>(&error["data"]), expected);
    }
}
