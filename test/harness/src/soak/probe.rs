//! Reads every balance and view that the soak checks in one call, through a contract made for the list.

use alloy::primitives::{Address, Bytes, U256};
use alloy::sol_types::SolCall;
use fairtradex::abi::{IERC20, IFairTraDEX as abi};
use serde_json::json;

use crate::Fixture;
use crate::contracts::{EXCHANGE, NATIVE};

/// It answers any call with the answers to the queries that were last installed, end to end.
pub const PROBE: Address = Address::repeat_byte(0x9b);

/// One thing to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Query {
    State,
    LedgerHash,
    Balance { owner: Address, token: Address },
    Credit { owner: Address, token: Address },
    Prepaid { owner: Address },
    EnvelopesLeft { poster: Address },
}

impl Query {
    /// The length of its answer.
    pub fn bytes(self) -> usize {
        if self == Self::State { 13 * 32 } else { 32 }
    }

    fn call(self) -> (Address, Vec<u8>) {
        let data = match self {
            Self::Balance { owner, token } => {
                return (token, IERC20::balanceOfCall { owner }.abi_encode());
            }
            Self::State => abi::stateCall {}.abi_encode(),
            Self::LedgerHash => abi::ledgerHashCall {}.abi_encode(),
            Self::Credit { owner, token } => abi::creditOfCall { owner, token }.abi_encode(),
            Self::Prepaid { owner } => abi::prepaidOfCall { owner }.abi_encode(),
            Self::EnvelopesLeft { poster } => abi::envelopesLeftCall { poster }.abi_encode(),
        };
        (EXCHANGE, data)
    }
}

/// Gives the fixture's probe the code for `queries`, and returns its answer.
pub async fn install(fixture: &Fixture, queries: &[Query]) -> Bytes {
    fixture.steer("anvil_setCode", (PROBE, Bytes::from(code(queries)))).await;
    fixture.request("eth_call", (json!({"to": PROBE}), "latest")).await
}

/// Each query writes its calldata where its answer then goes. So a call that fails leaves a selector
/// there, which is no right answer.
fn code(queries: &[Query]) -> Vec<u8> {
    const BALANCE: u8 = 0x31;
    const POP: u8 = 0x50;
    const MSTORE: u8 = 0x52;
    const GAS: u8 = 0x5a;
    const PUSH0: u8 = 0x5f;
    const RETURN: u8 = 0xf3;
    const STATICCALL: u8 = 0xfa;
    let push = |bytes: &[u8]| [&[PUSH0 + bytes.len() as u8], bytes].concat();
    let number = |number: usize| push(&(number as u32).to_be_bytes());

    let (mut code, mut at) = (Vec::new(), 0);
    for &query in queries {
        if let Query::Balance { owner, token: NATIVE } = query {
            code.extend([push(owner.as_slice()), vec![BALANCE], number(at), vec![MSTORE]].concat());
        } else {
            let (to, data) = query.call();
            for (offset, chunk) in (at..).step_by(32).zip(data.chunks(32)) {
                let word = U256::from_be_slice(chunk) << (8 * (32 - chunk.len()));
                code.extend(
                    [push(&word.to_be_bytes::<32>()), number(offset), vec![MSTORE]].concat(),
                );
            }
            code.extend([query.bytes(), at, data.len(), at].map(number).concat());
            code.extend([push(to.as_slice()), vec![GAS, STATICCALL, POP]].concat());
        }
        at += query.bytes();
    }
    [code, number(at), vec![PUSH0, RETURN]].concat()
}
