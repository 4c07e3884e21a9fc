//! Prints the program's ABI: as Solidity or its constructor for `cargo stylus`, or as JSON.

// Only the routes and the interface are read. The rest is reached from the WASM's entry point.
#![allow(dead_code)]

extern crate alloc;

mod abi;
mod argument;
mod crypto;
mod deposit_code;
mod gas;
mod guard;
mod host;
mod instance;
mod operations;
mod router;
mod state;
mod tokens;

use std::error::Error;
use std::fmt;

use alloy_json_abi::{Function, JsonAbi};
use stylus_sdk::abi::GenerateAbi;

use abi::IFairTraDEX;
use router::Program;

fn main() -> Result<(), Box<dyn Error>> {
    match std::env::args().nth(1).as_deref() {
        Some("constructor") => print!("{}", fmt::from_fn(<Program>::fmt_constructor_signature)),
        Some("json") => println!("{}", serde_json::to_string_pretty(&abi()?)?),
        _ => println!("{}", abi()?.to_sol("IFairTraDEX", None)),
    }
    Ok(())
}

/// The interface's events and errors, and the functions that the router serves, with the mutability
/// that the router enforces and the interface's names for their arguments.
fn abi() -> Result<JsonAbi, Box<dyn Error>> {
    let mut abi = IFairTraDEX::abi::contract();
    let declared = std::mem::take(&mut abi.functions);
    let routes = fmt::from_fn(<Program>::fmt_abi).to_string();
    for line in routes.lines().map(str::trim).filter(|line| line.starts_with("function ")) {
        let routed = Function::parse(line.trim_end_matches(';'))?;
        let signature = routed.signature_with_outputs();
        let function = (declared.values().flatten())
            .find(|function| function.signature_with_outputs() == signature)
            .ok_or(format!("the router serves {signature}, which the interface lacks"))?;
        let function = Function { state_mutability: routed.state_mutability, ..function.clone() };
        abi.functions.entry(routed.name).or_default().push(function);
    }
    Ok(abi)
}
