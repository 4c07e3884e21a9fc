//! The few EVM instructions that take a deposit, and revert unless all of it arrives.
//!
//! Only a revert can undo a transfer that arrived short, so a deposit in a batch needs a call frame of
//! its own. The program could call itself for that, but entering it costs some 5,000 gas each time.
//! These instructions are instead the start of the data contract's code, and the exchange runs them as
//! itself, by a delegate call. They touch no storage. Called directly they act for the data contract,
//! which nobody has approved.
//!
//! The input is three words: the token, the owner and the amount. A revert returns three: whether all
//! three calls to the token succeeded, and the exchange's balance before and after.

const STOP: u8 = 0x00;
const SUB: u8 = 0x03;
const LT: u8 = 0x10;
const GT: u8 = 0x11;
const EQ: u8 = 0x14;
const ISZERO: u8 = 0x15;
const AND: u8 = 0x16;
const OR: u8 = 0x17;
const ADDRESS: u8 = 0x30;
const CALLDATALOAD: u8 = 0x35;
const RETURNDATASIZE: u8 = 0x3d;
const MLOAD: u8 = 0x51;
const MSTORE: u8 = 0x52;
const JUMPI: u8 = 0x57;
const GAS: u8 = 0x5a;
const JUMPDEST: u8 = 0x5b;
const PUSH0: u8 = 0x5f;
const PUSH1: u8 = 0x60;
const PUSH4: u8 = 0x63;
const DUP1: u8 = 0x80;
const CALL: u8 = 0xf1;
const STATICCALL: u8 = 0xfa;
const REVERT: u8 = 0xfd;

// Where the input has the owner and the amount. The token is at zero.
const OWNER: u8 = 32;
const AMOUNT: u8 = 64;

// Where memory holds the three words of a revert. Calls are put together below them, from byte 28.
const SUCCEEDED: u8 = 128;
const BEFORE: u8 = 160;
const AFTER: u8 = 192;

pub const LEN: usize = 142;

/// After each paragraph the stack holds one word: whether everything so far has succeeded.
#[rustfmt::skip]
pub const CODE: [u8; LEN] = [
    // BEFORE = token.balanceOf(exchange), which must return a whole word.
    PUSH4, 0x70, 0xa0, 0x82, 0x31, PUSH0, MSTORE,
    ADDRESS, PUSH1, 32, MSTORE,
    PUSH1, 32, PUSH1, BEFORE, PUSH1, 36, PUSH1, 28, PUSH0, CALLDATALOAD, GAS, STATICCALL,
    PUSH1, 31, RETURNDATASIZE, GT, AND,

    // token.transferFrom(owner, exchange, amount), which must return nothing or a word that is 1.
    PUSH4, 0x23, 0xb8, 0x72, 0xdd, PUSH0, MSTORE,
    PUSH1, OWNER, CALLDATALOAD, PUSH1, 32, MSTORE,
    ADDRESS, PUSH1, 64, MSTORE,
    PUSH1, AMOUNT, CALLDATALOAD, PUSH1, 96, MSTORE,
    PUSH1, 32, PUSH0, PUSH1, 100, PUSH1, 28, PUSH0, PUSH0, CALLDATALOAD, GAS, CALL, AND,
    PUSH1, 31, RETURNDATASIZE, GT, PUSH0, MLOAD, PUSH1, 1, EQ, AND,
    RETURNDATASIZE, ISZERO, OR, AND,

    // AFTER = token.balanceOf(exchange), as above.
    PUSH4, 0x70, 0xa0, 0x82, 0x31, PUSH0, MSTORE,
    ADDRESS, PUSH1, 32, MSTORE,
    PUSH1, 32, PUSH1, AFTER, PUSH1, 36, PUSH1, 28, PUSH0, CALLDATALOAD, GAS, STATICCALL, AND,
    PUSH1, 31, RETURNDATASIZE, GT, AND,
    DUP1, PUSH1, SUCCEEDED, MSTORE,

    // Neither AFTER < BEFORE nor amount > AFTER - BEFORE.
    PUSH1, BEFORE, MLOAD, PUSH1, AFTER, MLOAD, LT,
    PUSH1, BEFORE, MLOAD, PUSH1, AFTER, MLOAD, SUB, PUSH1, AMOUNT, CALLDATALOAD, GT,
    OR, ISZERO, AND,

    // Stop if so, and otherwise revert.
    PUSH1, LEN as u8 - 2, JUMPI,
    PUSH1, 96, PUSH1, SUCCEEDED, REVERT,
    JUMPDEST, STOP,
];
