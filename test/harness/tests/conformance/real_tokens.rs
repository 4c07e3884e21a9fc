//! The code of USDC and of Arbitrum's WETH, behind their proxies.

use fairtradex_harness::real_tokens::{RealTokens, Usdc};

use crate::support::*;

async fn revealing_real_tokens(edition: Edition) -> Fixture {
    let fixture =
        Fixture::with_setup(edition, Setup { tokens: Tokens::Real, ..Setup::default() }).await;
    fixture.play_to(Phase::Reveal, &pair(), &[maker()]).await;
    for client in pair() {
        fixture.prepay(client.owner, RENEWAL).await.succeeds();
    }
    fixture
}

on_both_editions!(
    async fn a_signed_round_trades_real_usdc_for_real_weth(edition: Edition) {
        let fixture = revealing_real_tokens(edition).await;
        let [buyer, seller] = pair();

        fixture
            .submit_orders(&[buyer.signed(leaf(0), FEE), seller.signed(NO_LEAF, FEE)])
            .await
            .succeeds();
        fixture.submit_markets(&[maker().signed(1, 0)]).await.includes(ALL_REVEALED);
        fixture.finish().await;

        assert_eq!(traded(&fixture, buyer.owner).await, (-ESCROW - 1_010, 10));
        assert_eq!(traded(&fixture, seller.owner).await, (404, -4));
        assert_eq!(traded(&fixture, maker().address).await, (606, -6));
        assert_eq!(traded(&fixture, EXCHANGE).await, (ESCROW, 0));
    }

    async fn an_owner_on_usdc_s_blacklist_holds_up_nobody_and_claims_later(edition: Edition) {
        let fixture = revealing_real_tokens(edition).await;
        let [buyer, seller] = pair();
        switch(&fixture, QUOTE, Usdc::blacklistCall { account: buyer.owner }).await;
        fixture.reveal(&buyer).await.reverts(TransferFailed { token: QUOTE });

        fixture
            .submit_orders(&[buyer.signed(leaf(0), FEE), seller.signed(leaf(1), FEE)])
            .await
            .emits(&[
                &revealed(0, &buyer, 1_010),
                &charged(buyer.owner, FEE),
                &Credited { owner: buyer.owner, token: QUOTE, amount: word(ESCROW - 1_010) },
                &revealed(1, &seller, 4),
                &NoteAdded { index: 2, leaf: leaf(1) },
                &charged(seller.owner, RENEWAL),
            ]);
        fixture.reveal_market(&maker()).await.succeeds();
        fixture.finish().await;

        let claim = claimCall { token: QUOTE, recipient: buyer.owner };
        fixture.send(buyer.owner, claim.clone()).await.reverts(TransferFailed { token: QUOTE });
        switch(&fixture, QUOTE, Usdc::unBlacklistCall { account: buyer.owner }).await;
        fixture.send(buyer.owner, claim).await.succeeds();
        assert_eq!(traded(&fixture, buyer.owner).await, (-1_010, 10));
    }

    async fn a_round_ends_while_usdc_is_paused(edition: Edition) {
        let fixture = revealing_real_tokens(edition).await;
        let [_, seller] = pair();
        switch(&fixture, QUOTE, Usdc::pauseCall {}).await;

        fixture.submit_orders(&pair().map(|client| client.signed(NO_LEAF, FEE))).await.succeeds();
        fixture.submit_markets(&[maker().signed(1, 0)]).await.includes(ALL_REVEALED);
        fixture.finish().await;

        assert_eq!(fixture.credit(seller.owner, QUOTE).await, word(ESCROW + 404));
        assert_eq!(fixture.credit(maker().address, QUOTE).await, word(MAKER_ESCROW + 606));
    }

    /// The benchmarks deploy them on a chain that is no fixture's.
    async fn the_real_tokens_fund_accounts_on_any_local_chain(edition: Edition) {
        let anvil = fairtradex_harness::node::anvil();
        let options = fairtradex::local::Options { anvil, ..Default::default() };
        let local = fairtradex::local::LocalChain::start(edition, options).await.unwrap();
        let (chain, accounts) = (local.chain(), [STRANGER, KEEPER]);

        let tokens = RealTokens::deploy(chain).await.unwrap();
        tokens.fund(chain, &accounts, word(5), word(7)).await.unwrap();

        for account in accounts {
            assert_eq!(tokens.usdc.balance(chain, account).await.unwrap(), word(5));
            assert_eq!(tokens.weth.balance(chain, account).await.unwrap(), word(7));
        }
    }
);
