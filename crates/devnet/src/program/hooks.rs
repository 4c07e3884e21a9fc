//! Serving the functions of `vm_hooks`, at Nitro's prices.

use alloy::primitives::{Address, B256, Bytes, LogData, U256, keccak256};
use revm::interpreter::{CallScheme, Host as _};
use revm::state::AccountInfo;

use super::host::{Host, Stop};
use crate::frame::{COLD_ACCOUNT_GAS, Call, log_gas};
use crate::stylus::pricing::{INK_PER_GAS, read_ink, write_ink};

/// Ink for any host call.
const BASE_INK: u64 = 8400;
/// Ink for a host call that writes one value to memory.
const VALUE_INK: u64 = 13_440;
/// Ink for a host call that reaches the EVM.
const EVM_INK: u64 = 68_073;
/// The same, with a word in and a word out.
const EVM_WORD_INK: u64 = 78_153;
const CALL_INK: u64 = 83_193;
const CREATE2_INK: u64 = 88_233;
const TRANSIENT_GAS: u64 = 100;
const CODE_GAS: u64 = 700;

impl Host<'_, '_, '_> {
    /// Serves a hook, and returns its result if it has one.
    pub fn serve(&mut self, name: &str, args: [u64; 6]) -> Result<u64, Stop> {
        let [a, b, c, d, e, f] = args;
        match name {
            "block_gas_limit" => self.number(|host| host.frame.ctx.block.gas_limit),
            "block_number" => self.number(|host| host.frame.ctx.block.number.saturating_to()),
            "block_timestamp" => self.number(|host| host.frame.ctx.block.timestamp.saturating_to()),
            "chainid" => self.number(|host| host.frame.ctx.cfg.chain_id),
            "evm_gas_left" => self.number(Self::gas_left),
            "evm_ink_left" => self.number(|host| host.session.ink),
            "msg_reentrant" => self.number(|host| host.session.reentrant.into()),
            "return_data_size" => self.number(|host| host.frame.return_data().len() as u64),
            "tx_ink_price" => self.number(|_| INK_PER_GAS),

            "account_code_size" => Ok(self.code(a)?.len() as u64),
            "account_code" => self.account_code(a, b, c, d),
            "read_return_data" => self.read_return_data(a, b, c),

            "call_contract" => self.call_contract(CallScheme::Call, [a, b, c, e, f], Some(d)),
            "delegate_call_contract" => {
                self.call_contract(CallScheme::DelegateCall, [a, b, c, d, e], None)
            }
            "static_call_contract" => {
                self.call_contract(CallScheme::StaticCall, [a, b, c, d, e], None)
            }
            "create1" => {
                let code = self.export(CALL_INK, a, b)?;
                Err(self.create(code, self.read_word(c)?, None, [d, e]))
            }
            "create2" => {
                let code = self.export(CREATE2_INK, a, b)?;
                Err(self.create(code, self.read_word(c)?, Some(self.read_word(d)?), [e, f]))
            }
            "exit_early" => Err(Stop::Exit { success: a == 0 }),
            _ => self.perform(name, [a, b, c]).map(|()| 0),
        }
    }

    /// Serves a hook that has no result.
    fn perform(&mut self, name: &str, args: [u64; 3]) -> Result<(), Stop> {
        let [a, b, c] = args;
        match name {
            "read_args" => self.read_args(a),
            "write_result" => self.write_result(a, b),
            "pay_for_memory_grow" => self.pay_for_memory_grow(a),

            "block_basefee" => self.word(a, self.frame.ctx.basefee()),
            "block_coinbase" => self.address(a, self.frame.ctx.block.beneficiary),
            "contract_address" => self.address(a, self.frame.address()),
            "msg_sender" => self.address(a, self.frame.caller()),
            "msg_value" => self.word(a, self.frame.value()),
            "tx_gas_price" => self.word(a, self.frame.ctx.effective_gas_price()),
            "tx_origin" => self.address(a, self.frame.ctx.tx.caller),

            "storage_load_bytes32" => self.storage_load(a, b),
            "storage_cache_bytes32" => self.storage_cache(a, b),
            "storage_flush_cache" => self.storage_flush(a != 0),
            "transient_load_bytes32" => self.transient_load(a, b),
            "transient_store_bytes32" => self.transient_store(a, b),
            "emit_log" => self.emit_log(a, b, c),
            "account_balance" => self.account_word(a, b, |account| account.balance),
            "account_codehash" => self.account_word(a, b, |account| {
                if account.is_empty() { U256::ZERO } else { account.code_hash.into() }
            }),

            "native_keccak256" => self.keccak(a, b, c),
            "math_div" => self.math(43_520, [a, b], |[x, y]| x.checked_div(y).unwrap_or_default()),
            "math_mod" => self.math(43_520, [a, b], |[x, y]| x.checked_rem(y).unwrap_or_default()),
            "math_add_mod" => self.math(49_560, args, |[x, y, modulus]| x.add_mod(y, modulus)),
            "math_mul_mod" => self.math(52_660, args, |[x, y, modulus]| x.mul_mod(y, modulus)),
            "math_pow" => {
                let ink = 26_520 + 17_500 * (self.read_word(b)?.byte_len() as u64 + 1);
                self.math(ink, [a, b], |[base, exponent]| base.wrapping_pow(exponent))
            }
            _ => Err(Stop::Trap),
        }
    }

    fn number(&mut self, get: impl FnOnce(&Self) -> u64) -> Result<u64, Stop> {
        self.pay_ink(BASE_INK)?;
        Ok(get(self))
    }

    fn word(&mut self, at: u64, word: U256) -> Result<(), Stop> {
        self.pay_ink(VALUE_INK)?;
        self.write_word(at, word)
    }

    fn address(&mut self, at: u64, address: Address) -> Result<(), Stop> {
        self.pay_ink(VALUE_INK)?;
        self.write(at, address.as_slice())
    }

    fn read_args(&mut self, at: u64) -> Result<(), Stop> {
        let args = self.session.args.clone();
        self.pay_ink(BASE_INK + write_ink(args.len() as u64))?;
        self.write(at, &args)
    }

    fn write_result(&mut self, at: u64, length: u64) -> Result<(), Stop> {
        self.session.output = self.export(BASE_INK, at, length)?;
        Ok(())
    }

    fn pay_for_memory_grow(&mut self, pages: u64) -> Result<(), Stop> {
        if pages == 0 {
            return self.pay_ink(BASE_INK);
        }
        let budget = self.gas_left();
        let gas = self.frame.ctx.chain.pages.open(pages, budget).ok_or(Stop::OutOfInk)?;
        self.pay_gas(gas)
    }

    fn transient_load(&mut self, key_at: u64, value_at: u64) -> Result<(), Stop> {
        self.pay_ink(EVM_WORD_INK + TRANSIENT_GAS * INK_PER_GAS)?;
        let (address, key) = (self.frame.address(), self.read_word(key_at)?);
        let value = self.frame.ctx.tload(address, key);
        self.write_word(value_at, value)
    }

    fn transient_store(&mut self, key_at: u64, value_at: u64) -> Result<(), Stop> {
        self.pay_ink(EVM_WORD_INK + TRANSIENT_GAS * INK_PER_GAS)?;
        self.require_writable()?;
        let (key, value) = (self.read_word(key_at)?, self.read_word(value_at)?);
        let address = self.frame.address();
        self.frame.ctx.tstore(address, key, value);
        Ok(())
    }

    fn emit_log(&mut self, at: u64, length: u64, topics: u64) -> Result<(), Stop> {
        self.pay_ink(EVM_INK)?;
        let data_length = length.checked_sub(32 * topics).filter(|_| topics <= 4);
        self.pay_gas(log_gas(topics, data_length.ok_or(Stop::Trap)?))?;
        self.pay_ink(read_ink(length))?;
        self.require_writable()?;

        let (topics, data) = self.read(at, length)?.split_at(32 * topics as usize);
        let topics = topics.chunks(32).map(B256::from_slice).collect();
        let log = LogData::new_unchecked(topics, Bytes::copy_from_slice(data));
        self.frame.log(log);
        Ok(())
    }

    fn account(&mut self, ink: u64, address_at: u64) -> Result<AccountInfo, Stop> {
        self.pay_ink(ink)?;
        self.require_gas(COLD_ACCOUNT_GAS)?;
        let (account, gas) = self.frame.account(self.read_address(address_at)?);
        self.pay_gas(gas)?;
        Ok(account)
    }

    fn account_word(
        &mut self,
        address_at: u64,
        word_at: u64,
        get: fn(AccountInfo) -> U256,
    ) -> Result<(), Stop> {
        let account = self.account(EVM_WORD_INK, address_at)?;
        self.write_word(word_at, get(account))
    }

    fn code(&mut self, address_at: u64) -> Result<Bytes, Stop> {
        let account = self.account(EVM_INK, address_at)?;
        self.pay_gas(CODE_GAS)?;
        Ok(account.code.unwrap_or_default().original_bytes())
    }

    fn account_code(&mut self, address: u64, offset: u64, size: u64, at: u64) -> Result<u64, Stop> {
        let code = self.code(address)?;
        self.pay_ink(write_ink(code.len() as u64))?;
        let part = window(&code, offset, size);
        self.write(at, part)?;
        Ok(part.len() as u64)
    }

    fn read_return_data(&mut self, at: u64, offset: u64, size: u64) -> Result<u64, Stop> {
        let data = self.frame.return_data().clone();
        let part = window(&data, offset, size);
        self.pay_ink(EVM_INK + write_ink(part.len() as u64))?;
        if !part.is_empty() {
            self.write(at, part)?;
        }
        Ok(part.len() as u64)
    }

    fn call_contract(
        &mut self,
        scheme: CallScheme,
        [address_at, input_at, input_length, gas, length_at]: [u64; 5],
        value_at: Option<u64>,
    ) -> Result<u64, Stop> {
        let input = self.export(CALL_INK, input_at, input_length)?;
        let to = self.read_address(address_at)?;
        let value = value_at.map_or(Ok(U256::ZERO), |at| self.read_word(at))?;
        self.call(Call { scheme, to, value, input }, gas, length_at)
    }

    fn keccak(&mut self, at: u64, length: u64, digest_at: u64) -> Result<(), Stop> {
        self.pay_ink(121_800 + 21_000 * length.div_ceil(32).saturating_sub(2))?;
        let digest = keccak256(self.read(at, length)?);
        self.write(digest_at, digest.as_slice())
    }

    /// Applies an operation to words in memory, and puts the result in place of the first.
    fn math<const N: usize>(
        &mut self,
        ink: u64,
        places: [u64; N],
        operation: fn([U256; N]) -> U256,
    ) -> Result<(), Stop> {
        self.pay_ink(ink)?;
        let mut operands = [U256::ZERO; N];
        for (operand, at) in operands.iter_mut().zip(places) {
            *operand = self.read_word(at)?;
        }
        self.write_word(places[0], operation(operands))
    }
}

/// As much of the asked range as there is.
fn window(bytes: &[u8], offset: u64, size: u64) -> &[u8] {
    let rest = bytes.get(offset as usize..).unwrap_or_default();
    &rest[..rest.len().min(size as usize)]
}
