//! Rewrites a module so that it counts its own ink and stack, and traps when either runs out.

use wasm_encoder::reencode::{Reencode, RoundtripReencoder};
use wasm_encoder::{
    BlockType, CodeSection, ConstExpr, ExportKind, ExportSection, GlobalSection, GlobalType,
    InstructionSink, RawSection, ValType,
};
use wasmparser::{Operator, Parser, Payload};

use super::pricing::{self, BLOCK_INK, BULK_BYTE_INK, STACK_WORDS};
use super::refusal::Refusal;
use super::survey::{Function, Survey};

// The exports of a metered module.
pub const ENTRYPOINT: &str = "entrypoint";
pub const MEMORY: &str = "memory";
/// Ink left: negative once it has run out.
pub const INK: &str = "ink";
/// Words of stack left: zero or less once it has run out.
pub const STACK: &str = "stack";

/// Returns the metered module.
pub(super) fn instrument(wasm: &[u8], survey: &Survey) -> Result<Vec<u8>, Refusal> {
    let first = survey.globals;
    let meter = Meter { survey, ink: first, stack: first + 1, scratch: first + 2 };
    let mut module = wasm_encoder::Module::new();
    let mut globals = GlobalSection::new();
    for payload in Parser::new(0).parse_all(wasm) {
        match payload? {
            Payload::GlobalSection(own) => RoundtripReencoder
                .parse_global_section(&mut globals, own)
                .map_err(|error| Refusal(error.to_string()))?,
            // Globals come just before exports, and only exports are sure to be there.
            Payload::ExportSection(_) => {
                add_globals(&mut globals);
                module.section(&globals).section(&meter.exports());
            }
            Payload::CodeSectionStart { .. } => {
                module.section(&meter.code(wasm)?);
            }
            Payload::CustomSection(_) => {}
            other => {
                if let Some((id, range)) = other.as_section() {
                    module.section(&RawSection { id, data: &wasm[range] });
                }
            }
        }
    }
    Ok(module.finish())
}

fn add_globals(globals: &mut GlobalSection) {
    let mutable = |val_type| GlobalType { val_type, mutable: true, shared: false };
    globals.global(mutable(ValType::I64), &ConstExpr::i64_const(0));
    globals.global(mutable(ValType::I32), &ConstExpr::i32_const(STACK_WORDS as i32));
    globals.global(mutable(ValType::I32), &ConstExpr::i32_const(0));
}

/// The indices of the added globals.
struct Meter<'a> {
    survey: &'a Survey<'a>,
    ink: u32,
    stack: u32,
    scratch: u32,
}

impl Meter<'_> {
    fn exports(&self) -> ExportSection {
        let mut exports = ExportSection::new();
        exports.export(ENTRYPOINT, ExportKind::Func, self.survey.entrypoint);
        exports.export(MEMORY, ExportKind::Memory, 0);
        exports.export(INK, ExportKind::Global, self.ink);
        exports.export(STACK, ExportKind::Global, self.stack);
        exports
    }

    fn code(&self, wasm: &[u8]) -> Result<CodeSection, Refusal> {
        let mut code = CodeSection::new();
        for function in &self.survey.functions {
            code.raw(&self.function(wasm, function)?);
        }
        Ok(code)
    }

    fn function(&self, wasm: &[u8], function: &Function) -> Result<Vec<u8>, Refusal> {
        let mut reader = function.body.get_operators_reader()?;
        let locals = function.body.range().start..reader.original_position();
        let mut body = wasm[locals].to_vec();
        self.enter(function, &mut body);

        let (mut block, mut block_ink) = (Vec::new(), BLOCK_INK);
        while !reader.eof() {
            let (op, start) = reader.read_with_offset()?;
            block_ink += pricing::instruction_ink(&op, &self.survey.types)
                .ok_or_else(|| Refusal(format!("unsupported instruction {op:?}")))?;
            self.precede(&op, function, &mut block);
            block.extend(&wasm[start..reader.original_position()]);
            if pricing::ends_block(&op) {
                let mut sink = InstructionSink::new(&mut body);
                self.spend(sink.global_get(self.ink).i64_const(block_ink as i64));
                body.append(&mut block);
                block_ink = BLOCK_INK;
            }
        }

        self.leave(function, &mut body);
        InstructionSink::new(&mut body).end();
        Ok(body)
    }

    /// Takes the function's frame, and opens a block for the body's last `end` to close, so that
    /// a branch out of the body also reaches the code that gives the frame back.
    fn enter(&self, function: &Function, code: &mut Vec<u8>) {
        let mut sink = InstructionSink::new(code);
        sink.global_get(self.stack).i32_const(function.frame_words as i32).i32_sub();
        sink.global_set(self.stack).global_get(self.stack).i32_const(0).i32_le_s();
        sink.if_(BlockType::Empty).unreachable().end();
        sink.block(match function.ty.results() {
            [] => BlockType::Empty,
            [wasmparser::ValType::I32] => BlockType::Result(ValType::I32),
            _ => BlockType::Result(ValType::I64),
        });
    }

    fn leave(&self, function: &Function, code: &mut Vec<u8>) {
        let mut sink = InstructionSink::new(code);
        sink.global_get(self.stack).i32_const(function.frame_words as i32).i32_add();
        sink.global_set(self.stack);
    }

    /// Adds what must happen just before an instruction.
    fn precede(&self, op: &Operator, function: &Function, code: &mut Vec<u8>) {
        let mut sink = InstructionSink::new(code);
        match (op, self.survey.pay_for_growth) {
            (Operator::Return, _) => self.leave(function, code),
            (Operator::MemoryCopy { .. } | Operator::MemoryFill { .. }, _) => {
                sink.global_set(self.scratch).global_get(self.ink).global_get(self.scratch);
                self.spend(sink.i64_extend_i32_u().i64_const(BULK_BYTE_INK).i64_mul());
                sink.global_get(self.scratch);
            }
            (Operator::MemoryGrow { .. }, Some(pay)) => {
                sink.global_set(self.scratch).global_get(self.scratch).call(pay);
                sink.global_get(self.scratch);
            }
            _ => {}
        }
    }

    /// Charges a price, given the ink and the price on the operand stack.
    fn spend(&self, sink: &mut InstructionSink) {
        sink.i64_sub().global_set(self.ink).global_get(self.ink).i64_const(0).i64_lt_s();
        sink.if_(BlockType::Empty).unreachable().end();
    }
}
