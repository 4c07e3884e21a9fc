//! `fairtradex simulate`.

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args, _: super::Output) -> anyhow::Result<()> {
    anyhow::bail!("not written yet")
}
