//! A program that activation has accepted, compiled and priced.

use wasmi::{Caller, CompilationMode, Engine, Extern, Func, Instance, Store, Val};

use super::meter;
use super::pricing::{CACHED_ENTRY_GAS, STACK_WORDS, UNCACHED_ENTRY_GAS};
use super::refusal::{Refusal, at_most};
use super::survey::Survey;

/// Nitro's own instrumentation adds this many globals, and programs pay for them.
const NITRO_GLOBALS: u64 = 4;

/// A metered module, ready to run.
pub struct Module {
    compiled: wasmi::Module,
    imports: Vec<String>,
    /// Pages of memory at the start of a call.
    pub footprint: u16,
    /// Gas to enter the program when it is cached, memory apart.
    pub cached_gas: u64,
    /// Gas to enter the program when it is not.
    pub uncached_gas: u64,
    /// Nitro's estimate of the size of the machine code, which sets the data fee.
    pub asm_bytes: u64,
}

/// The host call at which an instance has paused.
#[derive(Clone, Copy, Default)]
pub struct Request {
    import: usize,
    /// The arguments, zero-extended and padded.
    pub args: [u64; 6],
}

impl Module {
    /// Checks, meters and compiles a program.
    pub fn new(wasm: &[u8]) -> Result<Self, Refusal> {
        let survey = Survey::of(wasm)?;
        let compiled = wasmi::Module::new(&engine(), meter::instrument(wasm, &survey)?)?;

        let (size, functions) = (wasm.len() as u64, survey.functions.len() as u64);
        let signatures = survey.functions.iter().map(|function| &function.ty);
        let values: u64 =
            signatures.map(|ty| (ty.params().len() + ty.results().len()) as u64).sum();
        let init_cost = functions * 8252 / 1000 + values * 1059 / 1000 + size * 1286 / 10_000;
        let cached_cost = functions * 1342 / 10_000
            + values * 89 / 100_000
            + size * 122 / 100_000
            + (u64::from(survey.globals) + NITRO_GLOBALS) * 1628 / 1000
            + survey.segment_bytes * 75_244 / 100_000
            + u64::from(survey.footprint) * 5;
        at_most(u16::MAX.into(), init_cost.max(cached_cost), "units of entry cost")?;

        let module = Self {
            imports: compiled.imports().map(|import| import.name().into()).collect(),
            compiled,
            footprint: survey.footprint,
            cached_gas: CACHED_ENTRY_GAS + cached_cost,
            uncached_gas: CACHED_ENTRY_GAS + cached_cost + UNCACHED_ENTRY_GAS + init_cost,
            asm_bytes: 512_000
                + functions * 996_829 / 1000
                + values * 11_416 / 1000
                + size * 62_628 / 10_000,
        };
        // A segment that lies outside its memory or table shows only now.
        module.instantiate()?;
        Ok(module)
    }

    /// Makes a fresh instance, each of whose imports notes its request in the store and pauses.
    pub fn instantiate(&self) -> Result<(Store<Request>, Instance), wasmi::Error> {
        let mut store = Store::new(self.compiled.engine(), Request::default());
        let types = self.compiled.imports().filter_map(|import| import.ty().func().cloned());
        let imports: Vec<Extern> = types
            .enumerate()
            .map(|(import, ty)| {
                Func::new(&mut store, ty, move |caller, args, _| pause(caller, import, args)).into()
            })
            .collect();
        let instance = Instance::new(&mut store, &self.compiled, &imports)?;
        Ok((store, instance))
    }

    pub fn hook(&self, request: Request) -> &str {
        &self.imports[request.import]
    }
}

fn pause(mut caller: Caller<Request>, import: usize, values: &[Val]) -> Result<(), wasmi::Error> {
    let mut args = [0; 6];
    for (arg, value) in args.iter_mut().zip(values) {
        let narrow = value.i32().map(|value| u64::from(value as u32));
        *arg = narrow.or(value.i64().map(|value| value as u64)).unwrap_or_default();
    }
    *caller.data_mut() = Request { import, args };
    Err(wasmi::Error::i32_exit(0))
}

/// An engine whose own limits lie beyond those that the meter enforces.
fn engine() -> Engine {
    let mut config = wasmi::Config::default();
    config.compilation_mode(CompilationMode::Eager);
    config.set_max_recursion_depth(STACK_WORDS as usize).set_max_stack_height(64 << 20);
    Engine::new(&config)
}
