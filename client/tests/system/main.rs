//! The binary and the SDK against real chains. They share one test program, because each takes long to link.

mod deploy;
mod keeper;
mod maker;
mod nodes;
mod processes;
mod relayer;
mod sdk;
mod sync;
mod verify;
