//! Buys once with a limit order, and registers a note first if the wallet has none.
//!
//! ```text
//! ETH_RPC_URL=... FAIRTRADEX_MNEMONIC=... FAIRTRADEX_RELAYERS=... \
//!     cargo run --example trader_bot -- deployment.json 5000 1545
//! ```

use std::env;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use fairtradex_sdk::auction::{Limit, MaxWidth, Order, Side};
use fairtradex_sdk::chain::{Chain, Sender};
use fairtradex_sdk::circuits::Prover;
use fairtradex_sdk::deployment::DeploymentFile;
use fairtradex_sdk::error::Error;
use fairtradex_sdk::exchange::Exchange;
use fairtradex_sdk::progress::{Level, Progress};
use fairtradex_sdk::relayer::Routes;
use fairtradex_sdk::storage::FolderStorage;
use fairtradex_sdk::trader::{Request, Trader};
use fairtradex_sdk::verify::CodePolicy;
use fairtradex_sdk::version::Version;
use fairtradex_sdk::wallet::{Seed, Stage, Wallet};

/// Trade only if the tightest market is at most 50 basis points wide.
const MAX_WIDTH_PPM: u32 = 5_000;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let [_, file, amount, limit] = &env::args().collect::<Vec<_>>()[..] else {
        bail!("usage: trader_bot DEPLOYMENT AMOUNT LIMIT");
    };
    let trader = connect(DeploymentFile::load(file.as_ref())?).await?;
    // An order that an earlier run left unrevealed would lose its escrow, so that comes first.
    trader.resume().await?;

    let (scale, deployment) = (trader.exchange().scale(), trader.exchange().deployment());
    let request = Request::new(Order {
        side: Side::Buy,
        amount: deployment.quote.parse(amount)?,
        limit: Limit::At(scale.parse_price(limit)?),
        max_width: MaxWidth::from_ppm(MAX_WIDTH_PPM),
    });
    let trade = match trader.trade(&request).await {
        // A real bot registers well ahead: a note that trades at once is easy to link to its order.
        Err(error) if matches!(error.downcast_ref(), Some(Error::NoFreeNote)) => {
            match trader.exchange().version() {
                Version::V1 => trader.register().await?,
                _ => trader.register_and_prepay(trader.trade_cost()).await?,
            };
            trader.trade(&request).await?
        }
        trade => trade?,
    };
    trader.check_outcome(&trade).await?;
    if let Stage::Settled { fill, .. } = trade.stage {
        println!(
            "got {} for {}",
            deployment.base.show(fill.received),
            deployment.quote.show(fill.spent)
        );
    }
    Ok(())
}

async fn connect(file: DeploymentFile) -> Result<Trader> {
    let variable = |name| env::var(name).with_context(|| format!("set {name}"));
    let chain = Chain::connect(&variable("ETH_RPC_URL")?).await?;
    let seed = Seed::from_phrase(&variable("FAIRTRADEX_MNEMONIC")?)?;
    // Any of alloy's signers can take the place of the mnemonic's own account.
    let owner = Sender::with_signer(chain.clone(), seed.account()?);

    let storage = Arc::new(FolderStorage::new("trader-bot"));
    let wallet = Wallet::with_storage(&seed, &file.deployment, storage.clone());
    let progress = Progress::new(|level, message| {
        if level != Level::Waiting {
            eprintln!("{message}");
        }
    });
    let exchange =
        Exchange::connect_with_storage(chain, file.deployment.clone(), Some(storage), progress)
            .await?;
    file.check_version(exchange.version())?;
    exchange.set_code_policy(CodePolicy::Require);
    if let Some(beacon) = file.beacon {
        exchange.use_beacon(beacon, None).await?;
    }

    let prover = match env::var_os("FAIRTRADEX_PROVING_KEY") {
        Some(path) => Prover::from_zkey(&std::fs::read(path)?)?,
        None => Prover::development(),
    };
    let relayers = variable("FAIRTRADEX_RELAYERS")?.split(',').map(str::to_owned).collect();
    Ok(Trader::new(exchange, wallet, owner, Arc::new(prover))
        .with_routes(Routes { relayers, socks5: None }))
}
