//! Playing a book once, step by step.

use std::time::{Duration, Instant};

use alloy::primitives::B256;
use anyhow::{Result, ensure};
use fairtradex_auction::tightest;

use super::cast::Cast;
use crate::book::BookFile;
use crate::encoding;
use crate::progress::Progress;
use crate::trader::Request;

/// How long the relayer gets to land its last batch.
const RELAYER_TIMEOUT: Duration = Duration::from_secs(120);

impl Cast {
    pub async fn register(&self, progress: &Progress) -> Result<()> {
        for (done, trader) in self.traders.iter().enumerate() {
            progress.waiting(format!("registering: {done} of {}", self.traders.len()));
            trader.register().await?;
        }
        self.keeper.catch_up().await?;
        progress.step(format!(
            "{} clients registered, and a keeper made a checkpoint",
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

        self.local.skip(self.exchange.params().commitWindow.into()).await?;
        let too_early = "the chain's clock did not pass the deadline";
        for (done, (trader, &note)) in self.traders.iter().zip(&notes).enumerate() {
            progress.waiting(format!("revealing: {done} of {}", notes.len()));
            ensure!(trader.reveal(note).await?, too_early);
        }
        for maker in &self.makers {
            ensure!(maker.reveal().await?, too_early);
        }
        progress.step("the commit window ended, and everyone revealed");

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
            let note = trader.place(&Request { renew, ..Request::new(order) }).await?;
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
