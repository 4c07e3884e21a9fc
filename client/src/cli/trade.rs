//! `fairtradex buy`, `sell`, `resume` and `history`.

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use fairtradex_auction::{Limit, Order, Price, Side};

use super::flags::{RouteArgs, WalletArgs, Work};
use super::output::Output;
use super::trades::Trades;
use crate::error::Error;
use crate::exchange::{Exchange, Wanted};
use crate::trader::{Request, RevealMode, limit_from_slippage};
use crate::units::{parse_amount, parse_width};
use crate::wallet::{Stage, Trade};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("price").required(true).args(["limit", "slippage", "market"]))]
pub struct Args {
    /// What the order spends, in whole tokens
    amount: String,
    /// The symbol of that token, as a check: the quote token for a buy, the base token for a sell
    symbol: Option<String>,
    /// The worst price to accept, in quote per base
    #[arg(long, value_name = "PRICE")]
    limit: Option<String>,
    /// Accept a price this many percent worse than --reference
    #[arg(long, value_name = "PERCENT", requires = "reference")]
    slippage: Option<String>,
    /// What you take the price to be now
    #[arg(long, value_name = "PRICE")]
    reference: Option<String>,
    /// Accept any price. With no honest maker in the round, that means any at all
    #[arg(long)]
    market: bool,
    /// Trade only if the tightest market is at most this many basis points wide, or `any`
    #[arg(long, default_value = "50", value_name = "BPS")]
    max_width: String,
    /// Take the escrow back at the reveal, instead of keeping it behind a new note
    #[arg(long)]
    no_renew: bool,
    /// Leave as soon as the order's envelope is on the chain, and let a keeper reveal it
    #[arg(long, conflicts_with_all = ["no_envelope", "self_reveal"])]
    detach: bool,
    /// Post no envelope, and sign the reveal only after the deadline
    #[arg(long)]
    no_envelope: bool,
    /// Post no envelope, and send the reveal from your own account
    #[arg(long)]
    self_reveal: bool,
    /// Stop trying to commit after this many seconds [default: 600, or more where rounds are long]
    #[arg(long, value_name = "SECONDS")]
    timeout: Option<u64>,
    #[command(flatten)]
    routes: RouteArgs,
    #[command(flatten)]
    wallet: WalletArgs,
}

#[derive(clap::Args)]
pub struct ResumeArgs {
    #[command(flatten)]
    routes: RouteArgs,
    #[command(flatten)]
    wallet: WalletArgs,
}

pub async fn run(side: Side, args: Args, output: Output) -> Result<()> {
    let exchange = args.wallet.exchange.connect(output).await?;
    let request = args.request(side, &exchange)?;
    let trader = args.routes.apply(args.wallet.open_on(exchange.clone())?, &args.wallet)?;
    let trading = async {
        trader.check_detached().await;
        trader.trade(&request).await
    };
    let trade = args.wallet.exchange.stakes()?.guard(trading).await?;
    output.print(&Trades::new(&trader, &[trade]).await?.orders[0])?;
    trader.check_outcome(&trade).await
}

pub async fn resume(args: ResumeArgs, output: Output) -> Result<()> {
    let (trader, trades) = args
        .wallet
        .exchange
        .stakes()?
        .guard(async {
            let exchange = args.wallet.exchange.connect_to_finish(Work::Orders, output).await?;
            let trader = args.routes.apply(args.wallet.open_on(exchange)?, &args.wallet)?;
            let trades = trader.resume().await?;
            Ok((trader, trades))
        })
        .await?;
    output.print(&Trades::new(&trader, &trades).await?)?;
    check_escrows(&trades)
}

pub async fn history(args: WalletArgs, output: Output) -> Result<()> {
    let trader = args.open(output).await?;
    let (exchange, wallet) = (trader.exchange(), trader.wallet());
    let unread = wallet.unread(&exchange.sync().await?.ledger);
    for note in unread {
        exchange.sync_for(Wanted::Spending(wallet.keys().note(note).serial())).await?;
    }
    let ledger = exchange.sync().await?.ledger;
    for round in wallet.foreign_commits(&ledger) {
        exchange.progress().warn(format!(
            "an order of round {round} is not shown, since another program placed it on one of this wallet's notes"
        ));
    }
    let trades = wallet.history(&ledger)?;
    drop(ledger);
    output.print(&Trades::new(&trader, &trades).await?)
}

fn check_escrows(trades: &[Trade]) -> Result<()> {
    ensure!(trades.iter().all(|trade| trade.stage != Stage::Forfeited), Error::Forfeited);
    Ok(())
}

impl Args {
    fn request(&self, side: Side, exchange: &Exchange) -> Result<Request> {
        let (scale, token) = (exchange.scale(), exchange.token_spent(side));
        if let Some(symbol) =
            self.symbol.as_ref().filter(|s| !s.eq_ignore_ascii_case(&token.symbol))
        {
            bail!(
                "the amount is what the order spends, which here is {}, not {symbol}",
                token.symbol
            );
        }
        // Rounded against the trade, so that slippage is never more than was asked for.
        let round =
            |text| if side == Side::Buy { scale.price_down(text) } else { scale.price_up(text) };
        let reference = self.reference.as_deref().map(round).transpose().context("--reference")?;
        let order = Order {
            side,
            amount: token.parse(&self.amount)?,
            limit: self.limit(side, reference, exchange)?,
            max_width: parse_width(&self.max_width).context("--max-width")?,
        };

        let params = exchange.params();
        let longest_round = [params.commitWindow, params.revealWindow, params.graceWindow];
        let mut request = Request::new(order);
        request.renew = !self.no_renew;
        request.reference = reference;
        request.mode = match (self.detach, self.self_reveal, self.no_envelope) {
            (true, ..) => RevealMode::Detach,
            (_, true, _) => RevealMode::SelfReveal,
            (.., true) => RevealMode::NoEnvelope,
            _ => RevealMode::SafetyNet,
        };
        request.timeout = match self.timeout {
            Some(seconds) => Duration::from_secs(seconds),
            None => request
                .timeout
                .max(Duration::from_secs(2 * longest_round.map(u64::from).iter().sum::<u64>())),
        };
        Ok(request)
    }

    fn limit(&self, side: Side, reference: Option<Price>, exchange: &Exchange) -> Result<Limit> {
        match (&self.limit, self.slippage.as_ref().zip(reference)) {
            (Some(limit), _) => {
                Ok(Limit::At(exchange.scale().parse_price(limit).context("--limit")?))
            }
            (None, Some((percent, reference))) => {
                let ppm = parse_amount(percent.trim_end_matches('%'), 4).context("--slippage")?;
                limit_from_slippage(side, reference, ppm).map(Limit::At)
            }
            (None, None) => Ok(Limit::Market),
        }
    }
}
