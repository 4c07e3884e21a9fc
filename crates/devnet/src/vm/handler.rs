//! The loop that runs a transaction's frames, each by the engine that its code needs.

use std::convert::Infallible;
use std::marker::PhantomData;

use alloy::primitives::{Address, Bytes};
use revm::context::JournalTr;
use revm::context::result::{EVMError, HaltReason};
use revm::handler::{
    EthFrame, EvmTr, FrameResult, Handler, ItemOrResult, MainnetEvm, pre_execution,
};
use revm::interpreter::interpreter_action::FrameInit;
use revm::interpreter::{CallScheme, FrameInput, InterpreterAction};

use crate::arbos::{self, Deployment};
use crate::context::Context;
use crate::frame::Frame;
use crate::program::Program;
use crate::stylus::code;

type Evm<'a> = MainnetEvm<Context<'a>>;
type Error = EVMError<Infallible>;

#[derive(Default)]
pub struct ArbHandler<'a>(PhantomData<Context<'a>>);

/// What goes with each frame on revm's stack.
struct Open {
    engine: Engine,
    /// The account that the frame entered; a delegate call enters none.
    entered: Option<Address>,
}

enum Engine {
    Bytecode,
    Precompile,
    Deployer(Box<Deployment>),
    /// A program that has yet to be entered.
    Stylus,
    Program(Box<Program>),
}

impl<'a> Handler for ArbHandler<'a> {
    type Evm = Evm<'a>;
    type Error = Error;
    type HaltReason = HaltReason;

    fn load_accounts(&self, evm: &mut Evm<'a>) -> Result<(), Error> {
        pre_execution::load_accounts::<_, Error>(evm)?;
        let mut warm = evm.ctx.journaled_state.precompile_addresses().clone();
        warm.extend(arbos::PRECOMPILES);
        evm.ctx.journaled_state.warm_precompiles(&warm);
        Ok(())
    }

    fn run_exec_loop(&mut self, evm: &mut Evm<'a>, first: FrameInit) -> Result<FrameResult, Error> {
        let mut stack = Vec::new();
        let mut next = ItemOrResult::Item(first);
        loop {
            let ended = match next {
                ItemOrResult::Item(init) => match evm.frame_init(init)? {
                    ItemOrResult::Item(frame) => {
                        stack.push(Open::new(frame));
                        None
                    }
                    ItemOrResult::Result(result) => Some(result),
                },
                ItemOrResult::Result(result) => stack.pop().map(|_| result),
            };
            match ended {
                Some(result) if stack.is_empty() => return Ok(result),
                Some(result) => drop(evm.frame_return_result(result)?),
                None => {}
            }

            let action = run_top(evm, &mut stack);
            if let InterpreterAction::Return(result) = &action {
                evm.ctx.cfg.disable_eip3541 = code::is_stylus(&result.output);
            }
            let frame = evm.frame_stack.get();
            next = frame.process_next_action::<_, Error>(&mut evm.ctx, action)?;
            frame.set_finished(next.is_result());
        }
    }
}

impl Open {
    fn new(frame: &EthFrame) -> Self {
        let address = frame.interpreter.input.target_address;
        let FrameInput::Call(call) = &frame.input else {
            return Self { engine: Engine::Bytecode, entered: Some(address) };
        };
        let engine = match call.known_bytecode.1.original_byte_slice() {
            arbos::CODE if arbos::PRECOMPILES.contains(&call.bytecode_address) => {
                Engine::Precompile
            }
            arbos::CODE if call.bytecode_address == arbos::DEPLOYER => {
                Engine::Deployer(Box::default())
            }
            bytes if code::is_program(bytes) => Engine::Stylus,
            _ => Engine::Bytecode,
        };
        let enters = matches!(call.scheme, CallScheme::Call | CallScheme::StaticCall);
        Self { engine, entered: enters.then_some(address) }
    }
}

/// Runs the innermost frame until it ends or starts a child.
fn run_top(evm: &mut Evm, stack: &mut [Open]) -> InterpreterAction {
    let interpreter = &mut evm.frame_stack.get().interpreter;
    let mut frame = Frame { ctx: &mut evm.ctx, interpreter };
    let top = stack.len() - 1;
    match &mut stack[top].engine {
        Engine::Bytecode => {
            let (table, prices) =
                (evm.instruction.instruction_table(), evm.instruction.gas_table());
            frame.interpreter.run_plain(table, prices, frame.ctx)
        }
        Engine::Precompile => arbos::run_precompile(&mut frame),
        Engine::Deployer(deployment) => deployment.run(&mut frame),
        Engine::Program(program) => program.run(&mut frame),
        Engine::Stylus => {
            let entries = stack.iter().filter(|open| open.entered == Some(frame.address())).count();
            match Program::enter(&mut frame, entries > 1) {
                Ok(program) => {
                    stack[top].engine = Engine::Program(Box::new(program));
                    run_top(evm, stack)
                }
                Err(halt) => frame.finish(halt, Bytes::new()),
            }
        }
    }
}
