//! What a host call works with: the program's ink and memory, and its frame.

use std::ops::Range;

use alloy::primitives::{Address, Bytes, U256};
use revm::interpreter::FrameInput;

use super::cache::Cache;
use crate::frame::{Call, Child, Frame};
use crate::stylus::pricing::{INK_PER_GAS, read_ink};

/// What Nitro answers to a call that fails in any way.
const CALL_FAILED: u64 = 2;

/// Why a program does not go on.
pub enum Stop {
    Exit {
        success: bool,
    },
    /// Reverts with no data, and keeps the gas that is left.
    Trap,
    OutOfInk,
    OutOfStack,
    /// Waits for a call or a creation.
    Child(FrameInput),
}

/// What the host remembers between the host calls of one frame.
#[derive(Default)]
pub struct Session {
    pub ink: u64,
    pub args: Bytes,
    pub output: Bytes,
    pub reentrant: bool,
    pub storage: Cache,
    awaited: Awaited,
}

/// The child that the program waits for.
#[derive(Clone, Copy, Default)]
struct Awaited {
    /// The child's price, if it uses all its gas.
    gas: u64,
    /// Where the length of its return data goes.
    length_at: u64,
    /// Where a new contract's address goes.
    address_at: Option<u64>,
}

impl Session {
    pub fn new(ink: u64, args: Bytes, reentrant: bool) -> Self {
        Self { ink, args, reentrant, ..Self::default() }
    }
}

/// The surroundings of one host call.
pub struct Host<'h, 'f, 'a> {
    pub frame: &'h mut Frame<'f, 'a>,
    pub memory: &'h mut [u8],
    pub session: &'h mut Session,
}

impl Host<'_, '_, '_> {
    pub fn pay_ink(&mut self, ink: u64) -> Result<(), Stop> {
        self.session.ink = self.session.ink.checked_sub(ink).ok_or(Stop::OutOfInk)?;
        Ok(())
    }

    pub fn pay_gas(&mut self, gas: u64) -> Result<(), Stop> {
        self.pay_ink(gas.saturating_mul(INK_PER_GAS))
    }

    pub fn gas_left(&self) -> u64 {
        self.session.ink / INK_PER_GAS
    }

    /// Some calls need the gas for their worst case at hand, though they may not spend it.
    pub fn require_gas(&self, gas: u64) -> Result<(), Stop> {
        if self.gas_left() < gas { Err(Stop::OutOfInk) } else { Ok(()) }
    }

    pub fn require_writable(&self) -> Result<(), Stop> {
        if self.frame.is_static() { Err(Stop::Trap) } else { Ok(()) }
    }

    pub fn read(&self, at: u64, length: u64) -> Result<&[u8], Stop> {
        self.memory.get(span(at, length)).ok_or(Stop::Trap)
    }

    pub fn read_word(&self, at: u64) -> Result<U256, Stop> {
        self.read(at, 32).map(U256::from_be_slice)
    }

    pub fn read_address(&self, at: u64) -> Result<Address, Stop> {
        self.read(at, 20).map(Address::from_slice)
    }

    /// Pays for and reads bytes that leave the frame, which are copied twice on their way.
    pub fn export(&mut self, base_ink: u64, at: u64, length: u64) -> Result<Bytes, Stop> {
        self.pay_ink(base_ink + 2 * read_ink(length))?;
        self.read(at, length).map(Bytes::copy_from_slice)
    }

    pub fn write(&mut self, at: u64, bytes: &[u8]) -> Result<(), Stop> {
        let place = self.memory.get_mut(span(at, bytes.len() as u64)).ok_or(Stop::Trap)?;
        place.copy_from_slice(bytes);
        Ok(())
    }

    pub fn write_word(&mut self, at: u64, word: U256) -> Result<(), Stop> {
        self.write(at, &word.to_be_bytes::<32>())
    }

    /// Calls a contract. This answers at once only if the call cannot start.
    pub fn call(&mut self, call: Call, gas: u64, length_at: u64) -> Result<u64, Stop> {
        let forbidden = self.frame.is_static() && !call.value.is_zero();
        if !forbidden {
            match self.frame.call(call, self.gas_left(), gas) {
                Some(child) => return Err(self.wait_for(child, length_at, None)),
                None => self.pay_gas(self.gas_left())?,
            }
        }
        self.frame.interpreter.return_data.0.clear();
        self.write(length_at, &[0; 4])?;
        Ok(CALL_FAILED)
    }

    /// Creates a contract, and says how the program stops meanwhile.
    pub fn create(&mut self, code: Bytes, value: U256, salt: Option<U256>, out: [u64; 2]) -> Stop {
        let [address_at, length_at] = out;
        match self.frame.create(code, value, salt, self.gas_left()) {
            Some(child) if !self.frame.is_static() => {
                self.wait_for(child, length_at, Some(address_at))
            }
            _ => Stop::Trap,
        }
    }

    fn wait_for(&mut self, child: Child, length_at: u64, address_at: Option<u64>) -> Stop {
        self.session.awaited = Awaited { gas: child.gas, length_at, address_at };
        // The program's gas is in its ink, so the frame will hold just what the child gives back.
        self.frame.interpreter.gas.set_remaining(0);
        Stop::Child(child.input)
    }

    /// Pays for the child that has just ended, and reports its result to the program.
    pub fn finish_child(&mut self) -> Result<u64, Stop> {
        let Awaited { gas, length_at, address_at } = self.session.awaited;
        let result = self.frame.child_result();
        self.pay_gas(gas.saturating_sub(self.frame.interpreter.gas.remaining()))?;
        self.write(length_at, &(self.frame.return_data().len() as u32).to_le_bytes())?;
        if let Some(at) = address_at {
            self.write(at, Address::from_word(result).as_slice())?;
        }
        Ok(if result.is_zero() { CALL_FAILED } else { 0 })
    }
}

fn span(at: u64, length: u64) -> Range<usize> {
    at as usize..(at + length) as usize
}
