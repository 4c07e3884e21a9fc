//! Signatures that are forged, replayed or malleable, and owners that cannot sign.

use RevealSkipReason::{BadSignature, NoSuchCommit};
use alloy::primitives::keccak256;
use alloy::sol_types::SolValue;
use fairtradex::encoding::Domain;
use fairtradex_harness::signing::{malleate, market_digest, order_digest, sign};

use crate::support::*;

const ELSEWHERE: [Domain; 2] =
    [Domain { chain_id: 42_161, ..DOMAIN }, Domain { exchange: STRANGER, ..DOMAIN }];

/// Other encodings of a good signature, and bytes that are no signature.
fn misshapen(good: &[u8]) -> Vec<Bytes> {
    let (r, s, v) = (&good[..32], &good[32..64], good[64]);
    let mut compact = good[..64].to_vec();
    compact[32] |= (v - 27) << 7;
    let with_v = [v - 27, 55 - v, v + 2, v + 10].map(|v| [r, s, &[v]].concat());
    let others = [
        malleate(good).to_vec(),
        compact,
        [good, &[0]].concat(),
        [&[0; 32], s, &[v]].concat(),
        [r, &[0; 32], &[v]].concat(),
        [&[0xff; 32], s, &[v]].concat(),
        vec![0; 65],
        Vec::new(),
    ];
    with_v.into_iter().chain(others).map(Bytes::from).collect()
}

/// Signatures that recover to nobody, which a careless check takes for the address zero, and others.
fn junk() -> [Bytes; 4] {
    let nobody = [&[0; 64][..], &[27]].concat();
    [Bytes::new(), vec![0; 65].into(), nobody.into(), sign(maker().address, B256::ZERO)]
}

/// What a wallet hashes, written out by hand from EIP-712.
fn typed_digest(type_name: &str, fields: &[u8]) -> B256 {
    let domain_type =
        "EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)";
    let [domain_type, name, version] = [domain_type, "FairTraDEX", "2"].map(keccak256);
    let domain = keccak256((domain_type, name, version, DOMAIN.chain_id, EXCHANGE).abi_encode());
    let message = keccak256([&keccak256(type_name)[..], fields].concat());
    keccak256([&[0x19, 0x01], &domain[..], &message[..]].concat())
}

#[test]
fn the_digests_are_eip_712_of_the_documented_types() {
    let client = Client::sell(0, 4).limit(5).max_width(6);
    let order = "OrderReveal(address owner,uint256 serial,bool isBuy,uint128 amount,uint64 limit,\
                 uint32 maxWidth,uint256 newLeaf,uint128 fee)";
    let fields = (client.owner, client.order.serial, false, 4, 5, 6, leaf(0), FEE).abi_encode();
    assert_eq!(order_digest(DOMAIN, &client.unsigned(leaf(0), FEE)), typed_digest(order, &fields));

    let market = "MarketReveal(address maker,uint64 round,uint64 bid,uint128 bidSize,uint64 offer,\
                  uint128 offerSize,uint128 fee)";
    let fields = (maker().address, 7, 99, 49_500, 101, 500, FEE).abi_encode();
    assert_eq!(market_digest(DOMAIN, 7, &maker().unsigned(FEE)), typed_digest(market, &fields));
}

on_both_editions!(
    /// The owner really signed each of them, for another order, leaf or fee.
    async fn an_order_s_signature_covers_every_field(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, seller] = pair();
        fixture.prepay(buyer.owner, 2 * RENEWAL).await.succeeds();
        let good = buyer.signed(leaf(0), FEE);
        let changes: [&dyn Fn(&mut SignedOrder); 9] = [
            &|it| it.owner = seller.owner,
            &|it| it.order.serial = seller.order.serial,
            &|it| it.order.isBuy = false,
            &|it| it.order.amount += 1,
            &|it| it.order.limit += 1,
            &|it| it.order.maxWidth -= 1,
            &|it| it.newLeaf = leaf(1),
            &|it| it.newLeaf = NO_LEAF,
            &|it| it.fee -= 1,
        ];

        for change in changes {
            let mut other = good.clone();
            change(&mut other);
            let signature = sign(buyer.owner, order_digest(DOMAIN, &other));
            order_is_skipped(&fixture, &SignedOrder { signature, ..good.clone() }, BadSignature)
                .await;
        }
        fixture.submit_orders(&[good]).await.includes(charged(buyer.owner, RENEWAL));
    }

    async fn a_market_s_signature_covers_every_field(edition: Edition) {
        let fixture = revealing(edition).await;
        let good = maker().signed(1, FEE);
        let changes: [fn(&mut SignedMarket); 6] = [
            |it| it.maker = STRANGER,
            |it| it.market.bid += 1,
            |it| it.market.bidSize += 1,
            |it| it.market.offer += 1,
            |it| it.market.offerSize += 1,
            |it| it.fee -= 1,
        ];

        for change in changes {
            let mut other = good.clone();
            change(&mut other);
            let signature = sign(good.maker, market_digest(DOMAIN, 1, &other));
            market_is_skipped(&fixture, &SignedMarket { signature, ..good.clone() }, BadSignature)
                .await;
        }
        fixture.submit_markets(&[good]).await.emits(&[&market_revealed(0, &maker())]);
    }

    async fn a_forged_replayed_or_malleable_signature_reveals_no_order(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, seller] = pair();
        let good = buyer.signed(NO_LEAF, FEE);
        let forged = sign(seller.owner, order_digest(DOMAIN, &good));
        let replayed = ELSEWHERE.map(|domain| sign(buyer.owner, order_digest(domain, &good)));

        for signature in misshapen(&good.signature).into_iter().chain(replayed).chain([forged]) {
            order_is_skipped(&fixture, &SignedOrder { signature, ..good.clone() }, BadSignature)
                .await;
        }
        fixture.submit_orders(&[good]).await.emits(&[&revealed(0, &buyer, 1_010)]);
    }

    async fn a_forged_replayed_or_malleable_signature_reveals_no_market(edition: Edition) {
        let fixture = revealing(edition).await;
        let good = maker().signed(1, FEE);
        let forged = sign(pair()[0].owner, market_digest(DOMAIN, 1, &good));
        let replayed = ELSEWHERE.map(|domain| sign(good.maker, market_digest(domain, 1, &good)));

        for signature in misshapen(&good.signature).into_iter().chain(replayed).chain([forged]) {
            market_is_skipped(&fixture, &SignedMarket { signature, ..good.clone() }, BadSignature)
                .await;
        }
        fixture.submit_markets(&[good]).await.emits(&[&market_revealed(0, &maker())]);
    }

    async fn an_owner_that_submits_its_own_entry_still_needs_a_signature(edition: Edition) {
        let fixture = revealing(edition).await;
        let entry = pair()[0].unsigned(NO_LEAF, 0);

        let call = revealOrdersCall { round: 1, reveals: vec![entry.clone()] };
        fixture.send(entry.owner, call).await.emits(&[&order_skipped(&entry, BadSignature)]);
    }

    /// The maker seals the very same market again.
    async fn a_market_s_signature_is_good_for_one_round(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let first = maker().signed(1, FEE);
        fixture.play_to(Phase::Reveal, &[], &[maker()]).await;
        market_is_skipped(&fixture, &maker().signed(2, FEE), BadSignature).await;
        fixture.submit_markets(std::slice::from_ref(&first)).await.includes(ALL_REVEALED);
        fixture.finish().await;
        fixture.play_to(Phase::Reveal, &[], &[maker()]).await;

        let skipped = MarketRevealSkipped { round: 2, ..market_skipped(&first, BadSignature) };
        fixture.submit_markets(&[first]).await.emits(&[&skipped]);
        let closed = RoundClosed { round: 2, ..ALL_REVEALED };
        fixture.submit_markets(&[maker().signed(2, FEE)]).await.includes(closed);
    }

    async fn an_order_s_signature_is_good_in_whichever_round_it_is_sealed(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [buyer, _] = pair();
        let entry = buyer.signed(NO_LEAF, FEE);
        fixture.play_to(Phase::Idle, &[], &[maker()]).await;
        fixture.play_to(Phase::Reveal, &pair(), &[]).await;

        let revealed = OrderRevealed { round: 2, ..revealed(0, &buyer, 1_010) };
        fixture.submit_orders(&[entry]).await.emits(&[&revealed]);
    }

    /// The second copy comes after the round's last reveal, and so before its close.
    async fn an_entry_twice_in_a_batch_is_revealed_and_charged_once(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [buyer, seller] = pair();
        fixture.play_to(Phase::Reveal, &pair(), &[]).await;
        fixture.reveal(&seller).await.succeeds();
        fixture.prepay(buyer.owner, 2 * RENEWAL).await.succeeds();
        let entry = buyer.signed(leaf(0), FEE);

        fixture.submit_orders(&[entry.clone(), entry.clone()]).await.emits(&[
            &revealed(1, &buyer, 1_010),
            &NoteAdded { index: 2, leaf: leaf(0) },
            &charged(buyer.owner, RENEWAL),
            &order_skipped(&entry, NoSuchCommit),
            &ALL_REVEALED,
        ]);
        assert_eq!(fixture.prepaid(buyer.owner).await, U256::from(RENEWAL));
    }

    /// The precompile at 4 answers with its calldata, which starts with ERC-1271's magic value.
    async fn nobody_signs_for_the_address_zero_a_precompile_or_the_exchange(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let owners = [Address::ZERO, Address::with_last_byte(4), EXCHANGE, QUOTE];
        let clients =
            Vec::from_iter(quartet().into_iter().zip(owners).map(|(it, at)| it.owned_by(at)));
        // The last three are Arbitrum's.
        let precompiles = (1..=17).chain([0x64, 0x6b, 0x71]).map(Address::with_last_byte);
        let makers: Vec<_> = precompiles.map(|address| maker().at(address)).collect();
        fixture.enrol(&quartet()).await;
        fixture.commit(&clients).await.succeeds();
        fixture.play_to(Phase::Reveal, &[], &makers).await;

        for signature in junk() {
            let signature = || signature.clone();
            let order =
                |it: &Client| SignedOrder { signature: signature(), ..it.unsigned(NO_LEAF, 0) };
            let entries: Vec<_> = clients.iter().map(order).collect();
            let skips = entries.iter().map(|it| order_skipped(it, BadSignature));
            let skips: Vec<_> = skips.map(Event::OrderRevealSkipped).collect();
            assert_eq!(fixture.submit_orders(&entries).await.succeeds(), skips);

            let market = |it: &Maker| SignedMarket { signature: signature(), ..it.unsigned(0) };
            let entries: Vec<_> = makers.iter().map(market).collect();
            let skips = entries.iter().map(|it| market_skipped(it, BadSignature));
            let skips: Vec<_> = skips.map(Event::MarketRevealSkipped).collect();
            assert_eq!(fixture.submit_markets(&entries).await.succeeds(), skips);
        }
    }
);
