//! Foundry's `cast` against the devnet.

use std::path::Path;

use alloy::hex;
use alloy::primitives::{Address, B256};
use fairtradex_devnet::accounts;
use serde_json::Value;
use tokio::process::Command;

use crate::node::{ARB_WASM, Node, parse};
use crate::programs::{code, init_code, storer};

async fn cast(node: &Node, line: &str) -> String {
    let local = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../node_modules/.bin/cast");
    let output = Command::new(if local.exists() { &local } else { Path::new("cast") })
        .args(line.split(' '))
        .env("ETH_RPC_URL", node.devnet.url())
        .env("NO_PROXY", "127.0.0.1")
        .output()
        .await
        .expect("cast is missing: run `npm ci` at the root, or install Foundry");
    assert!(output.status.success(), "cast {line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().into()
}

#[tokio::test]
async fn cast_deploys_activates_and_calls_a_program() {
    let node = Node::start().await;
    let send = format!("send --json --private-key {}", accounts()[1].to_bytes());
    assert_eq!(cast(&node, "chain-id").await, "412346");

    let init = hex::encode(init_code(&code(&storer())));
    let receipt: Value =
        serde_json::from_str(&cast(&node, &format!("{send} --create {init}")).await).unwrap();
    let program: Address = parse(&receipt["contractAddress"]);
    cast(&node, &format!("{send} --value 1ether {ARB_WASM} activateProgram(address) {program}"))
        .await;
    let version = format!("call {ARB_WASM} programVersion(address)(uint16) {program}");
    assert_eq!(cast(&node, &version).await, "2");

    let word = B256::repeat_byte(5);
    cast(&node, &format!("{send} --legacy {program} {word}")).await;
    assert_eq!(cast(&node, &format!("storage {program} 0")).await, word.to_string());
    assert_eq!(cast(&node, "block latest --field number").await, "3");
}
