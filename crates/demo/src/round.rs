//! Playing a book once, step by step.

use std::time::{Duration, Instant};

use alloy::primitives::{B256, U256};
use anyhow::{Result, bail, ensure};
use fairtradex_analysis::book::BookFile;
use fairtradex_auction::tightest;
use fairtradex_protocol::abi::SignedOrder;
use fairtradex_protocol::encoding;
use fairtradex_sdk::beacon::LocalNetwork;
use fairtradex_sdk::progress::Progress;
use fairtradex_sdk::reveal::{Presence, SignedReveal};
use fairtradex_sdk::trader::Request;

use crate::options::Options;
use crate::participants::Participants;

/// How long the relayer gets to land its last batch.
const RELAYER_TIMEOUT: Duration = Duration::from_secs(120);

impl Participants<'_> {
    /// Clients who renew prepay one round more than is played. They are then measured as those who stay
    /// are, without the refund of gas for a balance that falls to zero.
    pub async fn register(&self, options: &Options, progress: &Progress) -> Result<()> {
        let params = self.exchange.params();
        let fee = U256::from(params.max_reveal_fee());
        let prepayment = options.rounds.map_or(fee, |rounds| {
            (fee + params.note_fees()) * (U256::from(rounds.get()) + U256::ONE)
        });
        for (done, trader) in self.traders.iter().enumerate() {
            progress.waiting(format!("registering: {done} of {}", self.traders.len()));
            trader.register_and_prepay(prepayment).await?;
        }
        self.keeper.catch_up().await?;
        progress.step(format!(
            "{} clients registered and prepaid, and a keeper made a checkpoint",
            self.traders.len()
        ));
        Ok(())
    }

    /// Everyone reveals in the book's order, so that the round's indices are the book's.
    pub async fn play(&self, book: &BookFile, renew: bool, progress: &Progress) -> Result<()> {
        let notes = self.commit_orders(book, renew, progress).await?;
        for ((maker, &market), salt) in self.makers.iter().zip(book.markets()).zip(self.salts(book))
        {
            maker.commit_salted(market, salt).await?;
        }
        progress.step(format!("{} makers committed sealed markets", self.makers.len()));
        let round = self.exchange.sync().await?.state.round;
        let signed = self.sign_orders(&notes, progress).await?;
        self.post_envelopes(&signed, progress).await?;

        self.local.skip(self.exchange.params().commitWindow.into()).await?;
        self.reveal_orders(round, &signed, progress).await?;
        for maker in &self.makers {
            ensure!(maker.reveal().await?, "the chain's clock did not pass the deadline");
        }
        progress.step(format!("{} makers revealed", self.makers.len()));

        self.keeper.catch_up().await?;
        progress.step("a keeper proposed the price; the contract verified it and paid out");
        for (trader, &note) in self.traders.iter().zip(&notes) {
            trader.follow(note).await?;
        }
        for maker in &self.makers {
            maker.follow().await?;
        }
        Ok(())
    }

    async fn commit_orders(
        &self,
        book: &BookFile,
        renew: bool,
        progress: &Progress,
    ) -> Result<Vec<u32>> {
        let mut notes = Vec::new();
        for (trader, &order) in self.traders.iter().zip(book.orders()) {
            progress.waiting(format!("proving: {} of {}", notes.len(), self.traders.len()));
            let mut request = Request::new(order);
            request.renew = renew;
            let note = trader.place(&request).await?;
            trader.relay(note, &self.relayer).await?;
            notes.push(note);
        }
        let started = Instant::now();
        while (self.exchange.sync().await?.state.orderCommits as usize) < notes.len() {
            ensure!(started.elapsed() < RELAYER_TIMEOUT, "the relayer did not land every commit");
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        progress.step(format!(
            "{} clients proved membership and committed through {}",
            notes.len(),
            self.relayer
        ));
        Ok(notes)
    }

    async fn sign_orders(&self, notes: &[u32], progress: &Progress) -> Result<Vec<SignedOrder>> {
        let (fee, mut signed) = (self.exchange.params().max_reveal_fee(), Vec::new());
        for (trader, &note) in self.traders.iter().zip(notes) {
            progress.waiting(format!("signing: {} of {}", signed.len(), notes.len()));
            signed.push(trader.sign_reveal(note, fee).await?);
        }
        Ok(signed)
    }

    /// The demo skips time, so it seals the envelopes itself: a trader or a maker makes none on a chain
    /// whose clock is far from its own.
    async fn post_envelopes(&self, orders: &[SignedOrder], progress: &Progress) -> Result<()> {
        let (state, params) = (self.exchange.sync().await?.state, self.exchange.params());
        let local = LocalNetwork::default();
        let opens =
            Presence::Stays.beacon_round(local.network(), state.commitEnd, params.revealWindow);
        let seal = |reveal: SignedReveal| reveal.seal(local.network(), opens);

        let envelopes = orders.iter().map(|order| seal(SignedReveal::Order(order.clone())));
        let envelopes = envelopes.collect::<Result<Vec<_>, _>>()?;
        self.batches.post_envelopes(state.round, &envelopes).await?;
        for (maker, batches) in self.makers.iter().zip(&self.maker_batches) {
            let market = SignedReveal::Market(maker.sign_reveal(params.max_reveal_fee()).await?);
            batches.post_envelopes(state.round, &[seal(market)?]).await?;
        }
        progress.step("the relayer and the makers posted a time-locked envelope for each commit");
        Ok(())
    }

    async fn reveal_orders(
        &self,
        round: u64,
        signed: &[SignedOrder],
        progress: &Progress,
    ) -> Result<()> {
        let sent = self.batches.reveal_orders(round, signed).await?;
        if let Some((client, reason)) = sent.skipped.first() {
            bail!("the exchange skipped the reveal of client {client} ({reason:?})");
        }
        let batches = match sent.transactions.len() {
            1 => "one batch".to_owned(),
            count => format!("{count} batches"),
        };
        progress.step(format!(
            "the commit window ended, and {} clients revealed by signature in {batches}",
            signed.len()
        ));
        Ok(())
    }

    /// Offline the first of the tightest markets wins, and on a chain the salts decide. The demo holds
    /// every maker's salt, so it can draw them until the two agree.
    fn salts(&self, book: &BookFile) -> Vec<B256> {
        let (makers, first) = (&self.accounts[self.traders.len()..], book.auction().winner);
        loop {
            let salts: Vec<_> = makers.iter().map(|_| B256::random()).collect();
            let seed = encoding::seed(makers.iter().copied().zip(salts.iter().copied()));
            if tightest(book.markets(), |index| encoding::rank(seed, makers[index])) == first {
                return salts;
            }
        }
    }
}
