//! Exchanges made from version 1's released bytes, by the transactions that its `deploy` sent.

use crate::contracts::artifact;
use alloy::primitives::{Address, B256, Bytes, U256, address, keccak256, utils::Unit};
use alloy::sol_types::SolValue;
use fairtradex::abi::Params;
use fairtradex::arbitrum::ACTIVATION_GAS;
use fairtradex::chain::{Call, Sender};
use fairtradex::circuits::VerifyingKey;
use fairtradex::deploy::creation_code;
use fairtradex::deployment::Edition;

const SOLIDITY: &[u8] = include_bytes!("../../released/v1/solidity.bin");
const STYLUS: &[u8] = include_bytes!("../../released/v1/stylus.bin");
const TABLES: &[u8] = include_bytes!("../../../contracts/artifacts/stylus/tables.bin");
const STYLUS_DEPLOYER: Address = address!("0xcEcba2F1DC234f70Dd89F2041029807F8D03A990");

alloy::sol! {
    function deploy(bytes bytecode, bytes initData, uint256 initValue, bytes32 salt) returns (address);
}

/// Creates a contract, and returns its address.
pub async fn create(sender: &Sender, code: Vec<u8>) -> Address {
    sender.send(Call::create(code)).await.unwrap().contract_address.unwrap()
}

/// `salt` fixes the address of the Stylus edition.
pub async fn exchange(sender: &Sender, edition: Edition, params: &Params, salt: B256) -> Address {
    let (params, key) = (params.clone(), VerifyingKey::development().words());
    if edition == Edition::Solidity {
        let poseidon = create(sender, artifact("solidity/PoseidonT3.bin")).await;
        let arguments = (params, key, poseidon).abi_encode_params();
        return create(sender, [SOLIDITY, &arguments].concat()).await;
    }
    let arguments = (params, key, Bytes::from_static(TABLES)).abi_encode_params();
    let call = deployCall {
        bytecode: creation_code(STYLUS).into(),
        initData: [&keccak256("stylus_constructor()")[..4], &arguments].concat().into(),
        initValue: U256::ZERO,
        salt,
    };
    let call = Call::new(STYLUS_DEPLOYER, call).with_value(Unit::ETHER.wei());
    let receipt = sender.send_unsimulated(call, ACTIVATION_GAS).await;
    Address::from_slice(&receipt.unwrap().logs().last().unwrap().data().data[12..])
}
