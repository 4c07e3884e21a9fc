//! Methods for what only the owner of an Arbitrum chain can do.

use super::params::{Answer, Params, json};
use crate::context::ArbOs;
use crate::error::Error;

pub fn serve(arbos: &mut ArbOs, method: &str, params: Params) -> Answer {
    match method {
        "devnet_setActivationsPaused" => arbos.activations_paused = params.get(0)?,
        "devnet_setStylusVersion" => arbos.stylus_version = params.get(0)?,
        _ => return Err(Error::UnknownMethod(method.into())),
    }
    json(())
}
