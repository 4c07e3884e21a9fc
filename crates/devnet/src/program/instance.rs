//! One call to a program.
//!
//! The instance pauses at every host call and is served from outside. A call to another contract
//! leaves it paused, so nested calls take no native stack.

use std::sync::Arc;

use alloy::primitives::Bytes;
use revm::interpreter::{InstructionResult, InterpreterAction};
use wasmi::{Func, Global, Memory, ResumableCall, ResumableCallHostTrap, Store, Val};
use wasmparser::ValType;

use super::host::{Host, Session, Stop};
use crate::arbos::Activation;
use crate::frame::Frame;
use crate::stylus::pricing::{self, INK_PER_GAS};
use crate::stylus::{Module, Request, imports, meter};

/// A running program.
pub struct Program {
    module: Arc<Module>,
    store: Store<Request>,
    entrypoint: Func,
    memory: Memory,
    ink: Global,
    stack: Global,
    session: Session,
    paused: Option<ResumableCallHostTrap>,
    /// Pages that the callers hold.
    pages_before: u64,
}

impl Program {
    /// Pays for entering the frame's program, and instantiates it.
    pub fn enter(frame: &mut Frame, reentrant: bool) -> Result<Self, InstructionResult> {
        let code_hash = frame.code_hash();
        let activation = Activation::live(frame.ctx, code_hash);
        let Activation { module, cached, .. } =
            activation.map_err(|_| InstructionResult::NotActivated)?;

        let arbos = &mut frame.ctx.chain;
        let recent = arbos.note_call(code_hash);
        let entry_gas = if cached || recent { module.cached_gas } else { module.uncached_gas };
        let pages_before = arbos.pages.open;
        let gas = frame.interpreter.gas.remaining().checked_sub(entry_gas);
        let gas = gas.and_then(|gas| Some(gas - arbos.pages.open(module.footprint.into(), gas)?));
        let ink = gas.ok_or(InstructionResult::OutOfGas)? * INK_PER_GAS;

        let session = Session::new(ink, frame.input(), reentrant);
        Self::new(module, session, pages_before).ok_or(InstructionResult::NotActivated)
    }

    fn new(module: Arc<Module>, session: Session, pages_before: u64) -> Option<Self> {
        let (store, instance) = module.instantiate().ok()?;
        Some(Self {
            entrypoint: instance.get_func(&store, meter::ENTRYPOINT)?,
            memory: instance.get_memory(&store, meter::MEMORY)?,
            ink: instance.get_global(&store, meter::INK)?,
            stack: instance.get_global(&store, meter::STACK)?,
            paused: None,
            module,
            store,
            session,
            pages_before,
        })
    }

    /// Runs until the program ends or calls another contract.
    pub fn run(&mut self, frame: &mut Frame) -> InterpreterAction {
        let mut answer = match self.paused {
            Some(_) => self.host(frame).finish_child(),
            None => Ok(0),
        };
        loop {
            match answer.and_then(|value| self.advance(value)) {
                Ok(request) => {
                    let module = Arc::clone(&self.module);
                    answer = self.host(frame).serve(module.hook(request), request.args);
                }
                Err(stop) => return self.stop(frame, stop),
            }
        }
    }

    fn host<'h, 'f, 'a>(&'h mut self, frame: &'h mut Frame<'f, 'a>) -> Host<'h, 'f, 'a> {
        Host { frame, memory: self.memory.data_mut(&mut self.store), session: &mut self.session }
    }

    /// Starts the instance, or answers its request, and runs it up to the next one.
    fn advance(&mut self, answer: u64) -> Result<Request, Stop> {
        self.ink.set(&mut self.store, Val::I64(self.session.ink as i64)).or(Err(Stop::Trap))?;
        let mut status = [Val::I32(0)];
        let outcome = match self.paused.take() {
            Some(paused) => {
                let answer = self.typed(answer);
                paused.resume(&mut self.store, answer.as_slice(), &mut status)
            }
            None => {
                let length = [Val::I32(self.session.args.len() as i32)];
                self.entrypoint.call_resumable(&mut self.store, &length, &mut status)
            }
        };

        let ink = self.ink.get(&self.store).i64().and_then(|ink| u64::try_from(ink).ok());
        self.session.ink = ink.ok_or(Stop::OutOfInk)?;
        match outcome {
            Ok(ResumableCall::HostTrap(paused)) => {
                self.paused = Some(paused);
                Ok(*self.store.data())
            }
            Ok(ResumableCall::Finished) => Err(Stop::Exit { success: status[0].i32() == Some(0) }),
            _ if self.stack.get(&self.store).i32() <= Some(0) => Err(Stop::OutOfStack),
            _ => Err(Stop::Trap),
        }
    }

    /// An answer as the result of the host call that is waiting for it.
    fn typed(&self, answer: u64) -> Option<Val> {
        let (_, results) = imports::signature(self.module.hook(*self.store.data()))?;
        results.first().map(|ty| match ty {
            ValType::I64 => Val::I64(answer as i64),
            _ => Val::I32(answer as i32),
        })
    }

    fn stop(&mut self, frame: &mut Frame, stop: Stop) -> InterpreterAction {
        let (result, output) = match stop {
            Stop::Child(input) => return InterpreterAction::NewFrame(input),
            Stop::Exit { success: true } => {
                (InstructionResult::Return, self.session.output.clone())
            }
            Stop::Exit { .. } => (InstructionResult::Revert, self.session.output.clone()),
            Stop::Trap => (InstructionResult::Revert, Bytes::new()),
            Stop::OutOfInk => (InstructionResult::OutOfGas, Bytes::new()),
            Stop::OutOfStack => (InstructionResult::StackOverflow, Bytes::new()),
        };
        frame.ctx.chain.pages.open = self.pages_before;

        let gas = &mut frame.interpreter.gas;
        let Some(most) = gas.limit().checked_sub(pricing::output_gas(output.len())) else {
            return frame.finish(InstructionResult::OutOfGas, Bytes::new());
        };
        gas.set_remaining(most.min(self.session.ink / INK_PER_GAS));
        frame.finish(result, output)
    }
}
