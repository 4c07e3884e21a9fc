//! Validates a module against the activation limits, and takes the measures that price it.

use wasmparser::{
    Export, ExternalKind, FuncType, FuncValidator, FunctionBody, Import, MemoryType, Parser,
    Payload, TypeRef, ValType, ValidPayload, Validator, ValidatorResources, WasmFeatures,
};

use super::imports;
use super::pricing::PAGE_LIMIT;
use super::refusal::{Refusal, at_most, require};

/// Bulk memory is on for `memory.copy` and `memory.fill`; the meter refuses the rest of it.
const FEATURES: WasmFeatures = WasmFeatures::MUTABLE_GLOBAL
    .union(WasmFeatures::SIGN_EXTENSION)
    .union(WasmFeatures::BULK_MEMORY)
    .union(WasmFeatures::GC_TYPES);

/// What is known of a module that is within the limits.
#[derive(Default)]
pub struct Survey<'a> {
    pub types: Vec<FuncType>,
    pub functions: Vec<Function<'a>>,
    pub globals: u32,
    /// Encoded bytes of the data and element segments.
    pub segment_bytes: u64,
    /// Pages of memory at the start of a call.
    pub footprint: u16,
    /// The index of `user_entrypoint`.
    pub entrypoint: u32,
    /// The index of `pay_for_memory_grow`, if the memory can grow.
    pub pay_for_growth: Option<u32>,
    imports: Vec<Import<'a>>,
    exports: Vec<Export<'a>>,
    memory: Option<MemoryType>,
}

/// A function that the module defines.
pub struct Function<'a> {
    pub ty: FuncType,
    pub body: FunctionBody<'a>,
    /// Words of stack that a call to it takes.
    pub frame_words: u32,
}

impl<'a> Survey<'a> {
    pub fn of(wasm: &'a [u8]) -> Result<Self, Refusal> {
        let mut survey = Self::default();
        let mut validator = Validator::new_with_features(FEATURES);
        let mut parser = Parser::new(0);
        parser.set_features(FEATURES);
        for payload in parser.parse_all(wasm) {
            let payload = payload?;
            if let ValidPayload::Func(function, body) = validator.payload(&payload)? {
                let ty = survey.types[function.ty as usize].clone();
                let frame_words = frame_words(function.into_validator(Default::default()), &body)?;
                survey.functions.push(Function { ty, body, frame_words });
            }
            survey.read_section(payload)?;
        }
        survey.check_imports()?;
        survey.check_exports()?;
        survey.check_memory()?;
        survey.check_entrypoint()?;
        Ok(survey)
    }

    fn read_section(&mut self, payload: Payload<'a>) -> Result<(), Refusal> {
        match payload {
            Payload::TypeSection(types) => {
                self.types = types.into_iter_err_on_gc_types().collect::<Result<_, _>>()?;
            }
            Payload::ImportSection(imports) => self.imports = all(imports, 513, "imports")?,
            Payload::ExportSection(exports) => self.exports = all(exports, 1024, "exports")?,
            Payload::FunctionSection(list) => at_most(4096, list.count().into(), "functions")?,
            Payload::MemorySection(memories) => self.memory = all(memories, 1, "memories")?.pop(),
            Payload::GlobalSection(globals) => self.globals = globals.count(),
            Payload::TableSection(tables) => {
                let entries = all(tables, 1, "tables")?.iter().map(|table| table.ty.initial).sum();
                at_most(4096, entries, "table entries")?;
            }
            Payload::ElementSection(segments) => {
                let segments = all(segments, 128, "element segments")?;
                let bytes = segments.iter().map(|segment| segment.range.len() as u64).sum();
                at_most(4096, bytes, "bytes of element segments")?;
                self.segment_bytes += bytes;
            }
            Payload::DataSection(segments) => {
                for segment in all(segments, 128, "data segments")? {
                    self.segment_bytes += segment.range.len() as u64;
                }
            }
            Payload::StartSection { .. } => require(false, "a start function is not allowed")?,
            Payload::DataCountSection { .. } => {
                require(false, "a data count section is not allowed")?;
            }
            _ => {}
        }
        Ok(())
    }

    fn check_imports(&self) -> Result<(), Refusal> {
        for &Import { module, name, ty } in &self.imports {
            let (TypeRef::Func(ty), "vm_hooks", Some((params, results))) =
                (ty, module, imports::signature(name))
            else {
                return Err(Refusal(format!("unknown import {module}.{name}")));
            };
            let ty = &self.types[ty as usize];
            let matches = ty.params() == params && ty.results() == results;
            require(matches, &format!("the import {name} has the wrong type"))?;
        }
        Ok(())
    }

    fn check_exports(&self) -> Result<(), Refusal> {
        for Export { name, .. } in &self.exports {
            at_most(512, name.len() as u64, "bytes in an export's name")?;
            let stem = name.rsplit("__").next().unwrap_or(name);
            let reserved = stem.starts_with("stylus") || self.import(stem).is_some();
            require(!reserved, &format!("the export {name} has a reserved name"))?;
        }
        Ok(())
    }

    fn check_memory(&mut self) -> Result<(), Refusal> {
        let memory = self.export("memory", ExternalKind::Memory).and(self.memory);
        let memory = memory.ok_or_else(|| Refusal("no memory is exported as \"memory\"".into()))?;
        at_most(PAGE_LIMIT.into(), memory.initial, "pages of memory")?;
        self.footprint = memory.initial as u16;
        if memory.maximum != Some(memory.initial) {
            self.pay_for_growth = self.import("pay_for_memory_grow");
            let cure = "a memory that can grow needs the import vm_hooks.pay_for_memory_grow";
            require(self.pay_for_growth.is_some(), cure)?;
        }
        Ok(())
    }

    fn check_entrypoint(&mut self) -> Result<(), Refusal> {
        let missing = || Refusal("no function is exported as \"user_entrypoint\"".into());
        self.entrypoint = self.export("user_entrypoint", ExternalKind::Func).ok_or_else(missing)?;
        let defined = (self.entrypoint as usize).checked_sub(self.imports.len());
        let ty = &self.functions[defined.ok_or_else(missing)?].ty;
        let matches = ty.params() == [ValType::I32] && ty.results() == [ValType::I32];
        require(matches, "user_entrypoint must take and return an i32")
    }

    fn import(&self, name: &str) -> Option<u32> {
        self.imports.iter().position(|import| import.name == name).map(|index| index as u32)
    }

    fn export(&self, name: &str, kind: ExternalKind) -> Option<u32> {
        let export = self.exports.iter().find(|export| export.name == name && export.kind == kind);
        export.map(|export| export.index)
    }
}

fn all<'a, T: wasmparser::FromReader<'a>>(
    section: wasmparser::SectionLimited<'a, T>,
    limit: u64,
    what: &str,
) -> Result<Vec<T>, Refusal> {
    at_most(limit, section.count().into(), what)?;
    Ok(section.into_iter().collect::<Result<_, _>>()?)
}

/// Validates a function, and returns the size of its frame.
fn frame_words(
    mut validator: FuncValidator<ValidatorResources>,
    body: &FunctionBody,
) -> Result<u32, Refusal> {
    let params = validator.len_locals();
    validator.read_locals(&mut body.get_binary_reader())?;
    let locals = validator.len_locals() - params;
    at_most(348, locals.into(), "locals in a function")?;

    let (mut instructions, mut operands) = (0, 0);
    let mut reader = body.get_operators_reader()?;
    while !reader.eof() {
        let (op, offset) = reader.read_with_offset()?;
        validator.op(offset, &op)?;
        instructions += 1;
        operands = operands.max(validator.operand_stack_height());
    }
    validator.finish(reader.original_position())?;
    at_most(65_536, instructions, "instructions in a function")?;
    at_most(4096, operands.into(), "operands on the stack")?;
    Ok(operands + locals + 4)
}
