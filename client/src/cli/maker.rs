//! `fairtradex maker`.

mod tally;

use anyhow::{Context, Result, bail, ensure};
use fairtradex_auction::{Market, MaxWidth};
use tokio::sync::Notify;

use super::error::CliError;
use super::flags::{AccountArgs, ConfirmationsArg, ExchangeArgs, Work};
use super::log::LogArgs;
use super::monitor::MetricsArg;
use super::output::Output;
use super::signal::interrupted;
use crate::deployment::Deployment;
use crate::exchange::Exchange;
use crate::http;
use crate::maker::{Feed, Maker, Opening, Origin, PriceSource, Spread, Strategy, default_bid_size};
use crate::token::Token;
use crate::units::parse_width;
use tally::Tally;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    pub log: LogArgs,
    #[command(flatten)]
    metrics: MetricsArg,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Quote one round, from the sealed market to the fill
    Quote(QuoteArgs),
    /// Quote every round around a price
    Run(RunArgs),
    /// Finish the market that was interrupted
    Resume(MakerArgs),
}

#[derive(clap::Args)]
struct MakerArgs {
    #[command(flatten)]
    confirmations: ConfirmationsArg,
    #[command(flatten)]
    exchange: ExchangeArgs,
    #[command(flatten)]
    account: AccountArgs,
}

#[derive(clap::Args)]
struct QuoteArgs {
    /// The price at which to buy, in quote per base
    #[arg(long, value_name = "PRICE")]
    bid: String,
    /// The price at which to sell
    #[arg(long, value_name = "PRICE")]
    offer: String,
    /// What the bid spends, in quote [default: enough for a full round of sells, within the limits]
    #[arg(long, value_name = "AMOUNT")]
    bid_size: Option<String>,
    /// What the offer spends, in base [default: the least allowed]
    #[arg(long, value_name = "AMOUNT")]
    offer_size: Option<String>,
    /// Wait for a round that has a client's commit, instead of opening one
    #[arg(long)]
    join: bool,
    #[command(flatten)]
    maker: MakerArgs,
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("source").required(true).args(["price", "price_command", "price_url"]))]
struct RunArgs {
    /// Quote around this price, in quote per base
    #[arg(long, conflicts_with_all = ["price_pointer", "time_pointer", "max_age"])]
    price: Option<String>,
    /// Or around what this shell command prints: a number, or JSON
    #[arg(long, value_name = "COMMAND")]
    price_command: Option<String>,
    /// Or around what this URL answers
    #[arg(long, value_name = "URL")]
    price_url: Option<String>,
    /// Where the price is in that JSON, such as /data/price
    #[arg(long, value_name = "POINTER")]
    price_pointer: Option<String>,
    /// Where its Unix time is, in seconds or a finer unit
    #[arg(long, value_name = "POINTER", requires = "price_pointer")]
    time_pointer: Option<String>,
    /// Refuse a price whose time is more than this many seconds from now
    #[arg(long, default_value_t = 30, value_name = "SECONDS", requires = "time_pointer")]
    max_age: u64,
    /// How far the offer is above the bid, in basis points
    #[arg(long, default_value = "10", value_name = "BPS")]
    width: String,
    /// What each side is worth, in quote [default: the least allowed, but a bid that covers a full round of sells]
    #[arg(long, value_name = "AMOUNT")]
    size: Option<String>,
    /// Never offer so much that less base than this could be left
    #[arg(long, default_value = "0", value_name = "AMOUNT")]
    min_base: String,
    /// Never bid so much that the account could hold more base than this
    #[arg(long, value_name = "AMOUNT")]
    max_base: Option<String>,
    /// Stop after quoting this many rounds
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    rounds: Option<u64>,
    /// Also quote rounds that no client is in, and pay to open them
    #[arg(long)]
    open_rounds: bool,
    #[command(flatten)]
    maker: MakerArgs,
}

pub async fn run(args: Args, output: Output) -> Result<()> {
    let _server = args.metrics.serve(output).await?;
    match args.command {
        Command::Quote(args) => {
            let exchange = args.maker.exchange.connect_to_finish(Work::Markets, output).await?;
            let strategy = Strategy::Fixed(args.market(&exchange)?);
            play(args.maker.maker(&exchange)?, &exchange, &strategy, !args.join, Some(1), output)
                .await
        }
        Command::Run(args) => {
            let exchange = args.maker.exchange.connect_to_finish(Work::Markets, output).await?;
            let strategy = Strategy::Around(args.source(&exchange)?, args.spread(&exchange)?);
            let maker = args.maker.maker(&exchange)?;
            let maker = if args.size.is_none() { maker.covering_sells() } else { maker };
            play(maker, &exchange, &strategy, args.open_rounds, args.rounds, output).await
        }
        Command::Resume(args) => args.resume(output).await,
    }
}

impl MakerArgs {
    fn maker(&self, exchange: &Exchange) -> Result<Maker> {
        let sender = self.account.sender(exchange.chain())?;
        let maker = Maker::new(exchange.clone(), sender, &self.exchange.home.path()?);
        Ok(maker.with_confirmations(self.confirmations.confirmations))
    }

    async fn resume(&self, output: Output) -> Result<()> {
        let exchange = self.exchange.connect_to_finish(Work::Markets, output).await?;
        let (maker, mut tally) = (self.maker(&exchange)?, Tally::new(&exchange, output));
        let reports = until_interrupted_twice(maker.follow(), &Notify::new(), &exchange).await?;
        if reports.is_empty() {
            exchange.progress().step("no market is unfinished");
        }
        reports.iter().for_each(|report| tally.print(report));
        tally.check_escrows()
    }
}

async fn play(
    maker: Maker,
    exchange: &Exchange,
    strategy: &Strategy,
    opens: bool,
    rounds: Option<u64>,
    output: Output,
) -> Result<()> {
    let opening = if opens { Opening::ByAnyone } else { Opening::ByClients };
    let (mut tally, stop) = (Tally::new(exchange, output), Notify::new());
    let playing =
        maker.run(strategy, opening, rounds, stop.notified(), |report| tally.print(report));
    until_interrupted_twice(playing, &stop, exchange).await?;
    tally.check_escrows()
}

/// The first Ctrl-C only asks `work` to stop.
async fn until_interrupted_twice<T>(
    work: impl Future<Output = Result<T>>,
    stop: &Notify,
    exchange: &Exchange,
) -> Result<T> {
    let twice = async {
        interrupted().await;
        stop.notify_one();
        exchange
            .progress()
            .step("stopping once any committed market is finished; Ctrl-C again stops at once");
        interrupted().await;
    };
    tokio::select! {
        biased;
        () = twice => bail!(CliError::Interrupted(Some("Run `fairtradex maker resume` now: a market that is not revealed loses its escrow"))),
        done = work => done,
    }
}

impl QuoteArgs {
    fn market(&self, exchange: &Exchange) -> Result<Market> {
        let (scale, Deployment { base, quote, params, .. }) =
            (exchange.scale(), exchange.deployment());
        let bid = scale.parse_price(&self.bid).context("--bid")?;
        let offer = scale.parse_price(&self.offer).context("--offer")?;
        let in_quote = [params.minNotional, params.makerEscrow];
        let in_base = in_quote.map(|atoms| scale.tick().to_base_up(atoms, offer));
        let bid_size = match self.bid_size.as_deref() {
            None => default_bid_size(exchange, bid),
            given => size(given, quote, in_quote).context("--bid-size")?,
        };
        Ok(Market {
            bid,
            bid_size,
            offer,
            offer_size: size(self.offer_size.as_deref(), base, in_base).context("--offer-size")?,
        })
    }
}

impl RunArgs {
    fn source(&self, exchange: &Exchange) -> Result<PriceSource> {
        let origin = match (&self.price_command, &self.price_url) {
            (Some(command), _) => Origin::Command(command.clone()),
            (_, Some(url)) => Origin::Http(http::parse_url(url, "--price-url")?),
            (None, None) => return self.price.clone().map(PriceSource::Fixed).context("--price"),
        };
        if self.time_pointer.is_none() {
            exchange
                .progress()
                .warn("without --time-pointer, a source that repeats an old price is believed");
        }
        Ok(PriceSource::Feed(Feed {
            origin,
            price_pointer: self.price_pointer.clone().unwrap_or_default(),
            time_pointer: self.time_pointer.clone(),
            max_age: self.max_age,
        }))
    }

    fn spread(&self, exchange: &Exchange) -> Result<Spread> {
        let Deployment { base, quote, params, .. } = exchange.deployment();
        let width = parse_width(&self.width).context("--width")?;
        ensure!(width != MaxWidth::ANY, "--width must be a number of basis points");
        Ok(Spread {
            width_ppm: width.ppm(),
            size: size(self.size.as_deref(), quote, [params.minNotional, params.makerEscrow])
                .context("--size")?,
            min_base: base.parse(&self.min_base).context("--min-base")?,
            max_base: self
                .max_base
                .as_deref()
                .map(|max| base.parse(max))
                .transpose()
                .context("--max-base")?,
        })
    }
}

/// A side's size, which the exchange would refuse below `least` and clip above `most`.
fn size(text: Option<&str>, token: &Token, [least, most]: [u128; 2]) -> Result<u128> {
    let atoms = text.map_or(Ok(least), |text| token.parse(text))?;
    ensure!(
        (least..=most).contains(&atoms),
        "this exchange takes from {} to {}",
        token.format(least),
        token.show(most)
    );
    Ok(atoms)
}
