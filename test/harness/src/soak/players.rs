//! Who plays, what they know, and the random things that they make up.

use std::collections::{BTreeMap, HashMap};

use alloy::primitives::{Address, B256, U256};
use fairtradex::abi::{Event, Market, Order, Params, SignedMarket, SignedOrder};
use fairtradex::deployment::Edition;
use fairtradex_auction::Price;
use fairtradex_circuits::Note;
use rand::seq::{IteratorRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Action;
use super::instance::{Instance, any_magnitude};
use super::world::{RELAYER, WALLET, World};
use crate::fixture::DOMAIN;
use crate::node::SEQUENCER;
use crate::participants::{KEEPER, account, note};
use crate::{Client, Fixture, Maker};

/// Those who have a key. [`WALLET`] trades too.
const TRADERS: u64 = 4;
const ARB_SYS: Address = Address::with_last_byte(0x64);
/// Code that answers any call with the block's number, as ArbSys answers the one that the exchange makes.
const ARB_SYS_CODE: &str = "0x435f5260205ff3";

pub struct Players {
    pub rng: ChaCha8Rng,
    pub instance: Instance,
    pub world: World,
    traders: Vec<Address>,
    /// What has been made up, by its leaf or its hash. It counts once an event shows it.
    notes: HashMap<U256, Note>,
    pub orders: HashMap<B256, Client>,
    pub markets: HashMap<B256, Maker>,
    /// By serial, each unspent note with its place in the tree.
    pub live: BTreeMap<U256, (u32, Note)>,
    /// Leaves that a spoilt call changed, so that nobody has their secrets.
    pub lost_notes: u128,
    pub sealed_orders: BTreeMap<U256, Client>,
    pub sealed_markets: BTreeMap<Address, Maker>,
    /// Whether the commit window stays open until the round has all the orders that it takes.
    pub fills_round: bool,
    /// Recent actions and entries, to send again when they are stale.
    pub history: Vec<Action>,
    pub old_order: Option<SignedOrder>,
    pub old_market: Option<SignedMarket>,
}

impl Players {
    pub async fn arrive(fixtures: &[Fixture; 2], seed: u64, instance: &Instance) -> Self {
        let players = Self {
            rng: ChaCha8Rng::seed_from_u64(!seed),
            instance: instance.clone(),
            world: World::new(),
            traders: (0..TRADERS).map(|number| account("trader", number)).chain([WALLET]).collect(),
            notes: HashMap::new(),
            orders: HashMap::new(),
            markets: HashMap::new(),
            live: BTreeMap::new(),
            lost_notes: 0,
            sealed_orders: BTreeMap::new(),
            sealed_markets: BTreeMap::new(),
            fills_round: true,
            history: Vec::new(),
            old_order: None,
            old_market: None,
        };
        for fixture in fixtures {
            for address in players.addresses() {
                fixture.fund(address).await;
            }
            fixture.place("AwkwardRecipient", RELAYER).await;
            fixture.place("AwkwardSigner", WALLET).await;
            if instance.is_arbitrum && fixture.edition() == Edition::Solidity {
                fixture.steer("anvil_setCode", (ARB_SYS, ARB_SYS_CODE)).await;
                fixture.set_coinbase(SEQUENCER).await;
            }
        }
        players
    }

    pub fn addresses(&self) -> Vec<Address> {
        self.traders.iter().copied().chain([KEEPER, RELAYER]).collect()
    }

    pub fn params(&self) -> &Params {
        &self.instance.params
    }

    pub fn observe(&mut self, event: &Event) {
        match event {
            Event::NoteAdded(e) => match self.notes.remove(&e.leaf) {
                Some(note) => _ = self.live.insert(note.serial(), (e.index, note)),
                None => self.lost_notes += 1,
            },
            Event::NoteWithdrawn(e) => _ = self.live.remove(&e.serial),
            Event::OrderCommitted(e) => {
                self.live.remove(&e.serial);
                self.sealed_orders
                    .extend(self.orders.remove(&e.orderHash).map(|it| (e.serial, it)));
            }
            Event::MarketCommitted(e) => {
                // A spoilt call can commit a hash that was made for another maker or another round.
                let fits =
                    |it: &Maker| DOMAIN.market_hash(e.round, e.maker, &it.market) == e.marketHash;
                let maker = self.markets.remove(&e.marketHash).filter(fits);
                self.sealed_markets.extend(maker.map(|it| (e.maker, it)));
            }
            Event::OrderRevealed(e) => _ = self.sealed_orders.remove(&e.serial),
            Event::MarketRevealed(e) => _ = self.sealed_markets.remove(&e.maker),
            Event::RoundClosed(_) => {
                self.sealed_orders.clear();
                self.sealed_markets.clear();
                self.fills_round = self.one_in(3);
            }
            _ => {}
        }
    }

    pub fn one_in(&mut self, times: u32) -> bool {
        self.rng.gen_ratio(1, times)
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.rng).expect("there are choices")
    }

    /// Each is client, maker and keeper by turns.
    pub fn trader(&mut self) -> Address {
        *self.traders.choose(&mut self.rng).expect("there are traders")
    }

    /// Someone to earn a fee, who may refuse it.
    pub fn keeper(&mut self) -> Address {
        if self.one_in(4) { RELAYER } else { self.trader() }
    }

    pub fn new_leaf(&mut self) -> U256 {
        let note = note(self.rng.r#gen());
        let leaf = note.leaf();
        self.notes.insert(leaf, note);
        leaf
    }

    /// Up to `count` unspent notes among the tree's first `leaves`.
    pub fn spendable(&mut self, leaves: u32, count: usize) -> Vec<Note> {
        let notes = self.live.values().filter(|(index, _)| *index < leaves);
        notes.map(|(_, note)| note.clone()).choose_multiple(&mut self.rng, count)
    }

    /// Near the instance's price, but for one in eight, which is anywhere and often at an end.
    fn price(&mut self) -> u64 {
        if self.one_in(8) {
            let any = any_magnitude(&mut self.rng, 48) as u64;
            return self.pick(&[1, any, Price::MAX.ticks()]);
        }
        self.rng.gen_range(self.instance.mid - 2..=self.instance.mid + 3)
    }

    pub fn new_order(&mut self, note: Note) -> Client {
        let is_buy = self.rng.r#gen();
        let cap = if is_buy { self.params().clientEscrow } else { self.params().maxSell };
        let (some, price) = (self.rng.gen_range(0..cap), self.price());
        let beyond = self.pick(&[Price::MAX.ticks() + 1, u64::MAX]);
        let order = Order {
            serial: note.serial(),
            isBuy: is_buy,
            amount: self.pick(&[0, 1, some, some, some, cap, cap + 1, u128::MAX]),
            limit: if self.one_in(30) { beyond } else { self.pick(&[0, price, price]) },
            maxWidth: self.pick(&[0, 10_000, 30_000, u32::MAX - 1, u32::MAX, u32::MAX, u32::MAX]),
            salt: self.rng.r#gen::<[u8; 32]>().into(),
        };
        Client { owner: self.trader(), note, order }
    }

    /// About one in eight breaks a rule, and can never be revealed.
    pub fn new_market(&mut self) -> Maker {
        let Params { minNotional, makerEscrow, .. } = *self.params();
        let (one, other) = (self.price(), self.price());
        let (bid, offer) = (one.min(other), one.max(other));
        let [bid_size, offer_worth] =
            [(); 2].map(|()| self.rng.gen_range(minNotional..makerEscrow + minNotional));
        let offer_price = Price::new(offer).expect("it is in range");
        let mut market = Market {
            bid,
            bidSize: bid_size,
            offer,
            offerSize: self.instance.tick().to_base_up(offer_worth, offer_price),
            salt: self.rng.r#gen::<[u8; 32]>().into(),
        };
        match self.rng.gen_range(0..40) {
            0 => market.bid = 0,
            1 => market.bid = offer + 1,
            2 => market.offer = Price::MAX.ticks() + 1,
            3 => market.bidSize = minNotional - 1,
            4 => market.offerSize = 1,
            5..=8 => (market.bidSize, market.offerSize) = (u128::MAX, u128::MAX),
            _ => {}
        }
        Maker { address: self.trader(), market }
    }
}
