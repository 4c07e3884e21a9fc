//! What is checked before an order is placed and before each commit of it, while stopping still costs nothing.

use alloy::primitives::U256;
use anyhow::{Result, bail, ensure};
use fairtradex_auction::{Limit, Side};

use super::expiry;
use super::request::Request;
use super::setup::Trader;
use crate::error::{Error, Warning};
use crate::exchange::{LEAF_GAS, View};
use crate::token::Token;
use crate::transfers;
use crate::version::Version;
use crate::wallet::{PendingOrder, RevealMode};

/// A generous gas limit for a reveal, before the allowance for its leaf.
const REVEAL_GAS: u64 = 400_000;
/// With fewer live notes than this, guessing an order's side is worth more to a lone maker than the
/// default maximum width (docs/simulation.md).
const FEW_NOTES: usize = 100;

impl Trader {
    /// Also notes in `pending` if its owner will have to send the reveal.
    pub(super) async fn check(
        &self,
        view: &View,
        note: u32,
        request: &Request,
        pending: &mut PendingOrder,
    ) -> Result<()> {
        self.prover().await?;
        self.exchange.check_order_size(request.order.side, request.order.amount)?;
        self.report_market_order(request);
        self.report_short_window();
        // Orders that only the chain knows of enter the journal, and count from there.
        self.wallet.unfinished(&view.ledger)?;
        let tokens = transfers::check_for_order(&self.exchange, self.owner.address()).await?;
        pending.owner_reveals = !self.may_sign(view, note, pending, tokens).await?;
        self.check_funds(view, note, pending).await?;
        self.check_routes(note).await?;
        self.report_privacy(view);
        self.report_drift(view, request);
        Ok(())
    }

    /// Fails unless the order could be revealed now. It may have waited a whole round since it was placed.
    pub(super) async fn check_revealable(&self, note: u32, pending: &PendingOrder) -> Result<()> {
        transfers::check_for_order(&self.exchange, self.owner.address()).await?;
        self.check_funds(&self.exchange.sync().await?, note, pending).await
    }

    /// Whether a signed reveal would carry out the whole trade. If one was asked for and would not, says why.
    async fn may_sign(
        &self,
        view: &View,
        note: u32,
        pending: &PendingOrder,
        tokens: transfers::Checked,
    ) -> Result<bool> {
        let progress = self.exchange.progress();
        if self.exchange.version() == Version::V1 || pending.mode == RevealMode::SelfReveal {
            return Ok(false);
        }
        if let Some(short) = self.shortfall(view, note, pending).await? {
            progress.warn_of(&short.into());
        } else if !tokens.fits_signed_reveal {
            progress.warn(
                "a token's transfers need more gas than a signed reveal gives them, so this account will stay and send the reveal itself",
            );
        } else if self.signed_leaf(note, self.intent(pending)?.renew).is_err() {
            progress.warn(
                "this note cannot be renewed by signature, so this account will stay and send the reveal itself",
            );
        } else {
            return Ok(true);
        }
        Ok(false)
    }

    /// Reads both tokens whatever the side, so that the node cannot tell it from the reads.
    async fn check_funds(&self, view: &View, note: u32, pending: &PendingOrder) -> Result<()> {
        let (chain, owner) = (self.exchange.chain(), self.owner.address());
        let mut holdings = Vec::new();
        for side in [Side::Buy, Side::Sell] {
            let token = self.exchange.token_spent(side);
            let allowance =
                token.allowance(chain, owner, self.exchange.deployment().address).await?;
            holdings.push((side, token, token.balance(chain, owner).await?, allowance));
        }
        let (native, gas) =
            (chain.balance(owner).await?, chain.gas_money(REVEAL_GAS + LEAF_GAS).await?);

        let others = self.unrevealed(view)?.into_iter().filter(|other| other.note != note);
        let (intents, prepaid): (Vec<_>, Vec<_>) = others
            .map(|other| (other.intent, other.pending.is_prepaid()))
            .chain([(self.intent(pending)?, pending.is_prepaid())])
            .unzip();
        for (side, token, balance, allowance) in holdings {
            // A buy that takes its escrow back is paid for out of it.
            let pulled =
                intents.iter().filter(|i| i.order.side == side && (i.renew || side == Side::Sell));
            let needed = pulled.map(|intent| U256::from(intent.order.amount)).sum();
            token.ensure_covers(balance, owner, needed, "this order and any still unrevealed")?;
            ensure!(
                allowance >= needed,
                Error::NotApproved { owner, token: token.address, symbol: token.symbol.clone() }
            );
        }

        // Every order needs the gas, because its owner is the last resort if nobody submits its signature.
        let renewals =
            intents.iter().zip(prepaid).filter(|(it, prepaid)| it.renew && !prepaid).count();
        let fees = self.exchange.params().note_fees() * U256::from(renewals);
        let needed = gas * U256::from(intents.len()) + fees;
        Token::native().ensure_covers(native, owner, needed, "the reveal's gas and fees")
    }

    async fn check_routes(&self, note: u32) -> Result<()> {
        let relayers = self.relayers(&self.routes, note)?;
        if self.submitter.is_some() {
            return Ok(());
        }
        let mut failures = Vec::new();
        for relayer in relayers {
            match self.terms(&relayer).await {
                Ok(_) => return Ok(()),
                Err(error) => failures.push(error),
            }
        }
        bail!(Error::NoRelayer { failures })
    }

    fn report_market_order(&self, request: &Request) {
        if self.exchange.version() == Version::V1 && request.order.limit == Limit::Market {
            self.exchange.progress().warn_of(&Warning::MarketOrderOnVersion1.into());
        }
    }

    fn report_short_window(&self) {
        let window = self.exchange.params().commitWindow;
        if u64::from(window) <= expiry::makers_time(window) + expiry::COMMIT_MARGIN_SECONDS {
            self.exchange.progress().warn(format!(
                "a commit window of {window} s leaves a commit almost no time to land before it expires; use an exchange with a longer one"
            ));
        }
    }

    fn report_privacy(&self, view: &View) {
        let (live, progress) = (view.ledger.live_notes(), self.exchange.progress());
        progress.step(format!("live notes that hide this order: {live}"));
        if live < FEW_NOTES {
            progress.warn(
                "so few notes are live that a maker may guess whose order this is, and its side",
            );
        }
    }

    /// The escrow covers a sell only near the price at which `max_sell` is worth `client_escrow`.
    fn report_drift(&self, view: &View, request: &Request) {
        let limit = match request.order.limit {
            Limit::At(price) => Some(price),
            Limit::Market => None,
        };
        let Some(price) = request.reference.or_else(|| view.last_price()).or(limit) else { return };
        let (params, scale) = (self.exchange.params(), self.exchange.scale());
        let worth = scale.tick().to_quote_down(params.maxSell, price);
        if worth / 3 > params.clientEscrow / 2 || worth < params.clientEscrow / 3 * 2 {
            let quote = &self.exchange.deployment().quote;
            self.exchange.progress().warn(format!(
                "the price has drifted from the one this exchange was made for: at {} its largest sell is worth {} against an escrow of {}; look for a newer instance",
                scale.format_price(price),
                quote.show(worth),
                quote.show(params.clientEscrow)
            ));
        }
    }
}
