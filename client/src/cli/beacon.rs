//! `fairtradex beacon`.

use alloy::hex;
use anyhow::Result;
use serde_json::json;

use super::flags::RpcArgs;
use super::output::Output;
use super::signal::interrupted;
use crate::beacon::LOCAL_PORT;
use crate::demo::beacon::LocalBeacon;

#[derive(clap::Args)]
pub struct Args {
    /// Port on 127.0.0.1; 0 takes any that is free
    #[arg(long, default_value_t = LOCAL_PORT)]
    port: u16,
    #[command(flatten)]
    rpc: RpcArgs,
}

pub async fn run(args: Args, output: Output) -> Result<()> {
    let chain = args.rpc.connect(output).await?;
    let chain_id = chain.id();
    let beacon = LocalBeacon::start(chain, args.port).await.map_err(|error| {
        let port_is_taken = error.is::<std::io::Error>();
        if port_is_taken { error.context("choose another port with --port") } else { error }
    })?;
    let (url, network) = (beacon.url(), beacon.settings().network);
    output.say(
        &json!({"url": url, "chain_id": chain_id, "hash": hex::encode(network.hash())}),
        format_args!(
            "The beacon of chain {chain_id} is listening on {url}\nEveryone knows its key: use it only here."
        ),
    )?;
    interrupted().await;
    Ok(())
}
