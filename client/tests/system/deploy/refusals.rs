//! What is refused before anything is spent.

use std::fs;

use alloy::primitives::Address;
use axum::{Json, Router, routing::post};
use fairtradex::chain::Chain;
use fairtradex::deploy::{is_local, test_token};
use fairtradex::deployment::Edition;
use fairtradex_harness::assert_has;
use serde_json::{Value, json};

use super::{DEPLOY, DeployFixture, PAYER, configure};

#[tokio::test]
async fn a_bad_parameter_is_named() {
    let fixture = DeployFixture::start(Edition::Solidity).await;
    let weth = test_token(&fixture.payer(), "Ether", "WETH", 18).await.unwrap().address;
    let usdc_at = |address: Address| format!("decimals = 6\naddress = \"{address}\"");
    let cases = [
        ("version = 1", "version = 2", "upgrade fairtradex"),
        ("version = 1", "version = 1\nchain_id = 42161", "for chain 42161"),
        ("tick = \"0.01\"", "tick = 0.01", "line 6: write this number in quotes"),
        ("tick = \"0.01\"", "tick = \"0\"", "cannot be the tick"),
        ("tick = \"0.01\"", "", "missing field `tick`"),
        ("note_fee", "notes_fee", "unknown field `notes_fee`"),
        ("\"10000\"", "\"10,000\"", "client_escrow: not an amount of USDC"),
        ("\"10000\"", "\"0.0000001\"", "more than 6 decimals"),
        ("\"10000\"", "48", "2,049 times"),
        ("\"6.5\"", "0", "from 1 to"),
        ("\"200000\"", "\"199999.999999\"", "at least twice"),
        ("grace_blocks = 2", "grace_blocks = 0", "at least 1"),
        ("\"USDC\"", "\"weth\"", "same symbol"),
        ("decimals = 6", "decimals = 6\naddress = \"0x12\"", "40 hex digits"),
        ("decimals = 6", &usdc_at(Address::repeat_byte(7)), "not an ERC-20 token"),
        ("decimals = 6", &usdc_at(weth), "is WETH with 18 decimals, not USDC with 6"),
    ];
    for (old, new, complaint) in cases {
        configure(&fixture, "anvil");
        fixture.edit(old, new);
        assert_has(&fixture.refusal(DEPLOY).await, complaint);
    }
    assert_eq!((fixture.sent().await, fs::read_dir(fixture.path("")).unwrap().count()), (1, 1));
}

#[tokio::test]
async fn a_token_that_is_a_stylus_program_gets_a_warning() {
    let (fixture, token) = (DeployFixture::start(Edition::Stylus).await, Address::repeat_byte(7));
    fixture.edit("decimals = 6", &format!("decimals = 6\naddress = \"{token}\""));
    assert!(!fixture.refusal(DEPLOY).await.contains("Stylus program"));

    let code = (token, "0xeff00000");
    fixture.payer().chain().request::<Value>("anvil_setCode", code).await.unwrap();

    assert_has(&fixture.refusal(DEPLOY).await, "USDC is a Stylus program");
}

#[tokio::test]
async fn a_bad_flag_is_named() {
    let fixture = DeployFixture::start(Edition::Solidity).await;
    let cases = [
        ("--edition stylus", "cannot run Stylus"),
        ("--proving-key network.toml", "zkey"),
        ("--out network.toml", "not a valid deployment file"),
        ("--out network.toml/below", "could not lock"),
        (&format!("--fund {}", Address::ZERO), "zero address"),
        (&format!("--private-key {}", "11".repeat(32)), "holds 0 ETH"),
    ];
    for (flags, complaint) in cases {
        assert_has(&fixture.refusal(&format!("{DEPLOY} {flags}")).await, complaint);
    }
    assert_eq!(fixture.sent().await, 0);
}

#[tokio::test]
async fn a_loopback_port_with_a_public_chain_id_gets_no_test_tokens() {
    let fixture = DeployFixture::with_id(Edition::Solidity, Some(42_161)).await;
    assert_has(&fixture.refusal(&format!("{DEPLOY} {PAYER}")).await, "only on a local chain");
}

#[tokio::test]
async fn a_local_chain_id_without_development_methods_is_not_local() {
    let answer = async |Json(request): Json<Value>| {
        Json(match request["method"].as_str() {
            Some("eth_chainId") => json!({"jsonrpc": "2.0", "id": 1, "result": "0x7a69"}),
            _ => {
                json!({"jsonrpc": "2.0", "id": 1, "error": {"code": -32601, "message": "no such method"}})
            }
        })
    };
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = listener.local_addr().unwrap().to_string();
    tokio::spawn(axum::serve(listener, Router::new().route("/", post(answer))).into_future());

    assert!(!is_local(&Chain::connect(&url).await.unwrap()).await.unwrap());
}
