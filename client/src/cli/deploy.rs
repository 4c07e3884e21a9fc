//! `fairtradex deploy`.

#[derive(clap::Args)]
pub struct Args {}

pub async fn run(_: Args, _: super::Output) -> anyhow::Result<()> {
    anyhow::bail!("not written yet")
}
