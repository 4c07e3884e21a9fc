//! Prints the program's ABI: as Solidity or its constructor for `cargo stylus`, or as JSON.

// Only the routes and the interface are read. The rest is reached from the WASM's entry point.
#![allow(dead_code)]

extern crate alloc;

mod exchange;

use alloy_json_abi::{JsonAbi, StateMutability};

use exchange::abi::IFairTraDEX;
use exchange::router::{Access, access};

fn main() -> serde_json::Result<()> {
    match std::env::args().nth(1).as_deref() {
        Some("constructor") => println!("{}", constructor()),
        Some("json") => println!("{}", serde_json::to_string_pretty(&abi())?),
        _ => println!("{}", abi().to_sol("IFairTraDEX", None)),
    }
    Ok(())
}

/// `cargo stylus` cannot read a signature that names a struct, so the parameters are a tuple.
fn constructor() -> String {
    let abi = IFairTraDEX::abi::contract();
    let params = abi.functions["params"][0].outputs[0].selector_type();
    format!("constructor({params} params, uint256[22] key, bytes tables)")
}

/// The interface's events and errors, and those of its functions that the router serves, with the
/// mutability that the router enforces.
fn abi() -> JsonAbi {
    let mut abi = IFairTraDEX::abi::contract();
    for overloads in abi.functions.values_mut() {
        overloads.retain_mut(|function| {
            function.state_mutability = match access(function.selector().0) {
                Some(Access::View) => StateMutability::View,
                Some(Access::Write) => StateMutability::NonPayable,
                Some(Access::Payable) => StateMutability::Payable,
                None => return false,
            };
            true
        });
    }
    abi
}
