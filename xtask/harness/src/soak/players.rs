//! Who plays, what they know, and the random things that they make up.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use alloy::primitives::{Address, B256, U256};
use alloy::sol_types::SolInterface;
use fairtradex::abi::IFairTraDEX::IFairTraDEXCalls;
use fairtradex::abi::{Event, Market, Params};
use fairtradex_circuits::Note;
use rand::seq::{IteratorRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Action;
use crate::bed::PARAMS;
use crate::cast::{KEEPER, account, note};
use crate::contracts::EXCHANGE;
use crate::{Bed, Client, Maker};

/// Limits and quotes fall within a few ticks of this, so that levels and ties are common.
const MID: u64 = 100;
const TRADERS: u64 = 4;

/// The instance that a seed plays on.
pub fn instance(seed: u64) -> Params {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let (numerator, denominator) = (rng.gen_range(1..1_000), rng.gen_range(1..100_000));
    let escrow = rng.gen_range(1_000_000..1_000_000_000_000);
    let notional = rng.gen_range(3 * escrow..6 * escrow);
    Params {
        tickNumerator: numerator,
        tickDenominator: denominator,
        clientEscrow: escrow,
        maxSell: escrow * denominator / (numerator * u128::from(MID)),
        minNotional: notional,
        makerEscrow: rng.gen_range(2 * notional..3 * notional),
        relayerFee: rng.gen_range(1..1_000_000),
        resolverFee: rng.gen_range(1..1_000_000),
        noteFee: rng.gen_range(1..1_000_000),
        ..PARAMS
    }
}

pub struct Players {
    pub rng: ChaCha8Rng,
    pub params: Params,
    /// An `AwkwardRecipient`, which sometimes refuses its fees.
    pub relayer: Address,
    /// What has been made up, by its leaf or its hash. It counts once an event shows it.
    pub notes: HashMap<U256, Note>,
    pub orders: HashMap<B256, Client>,
    pub markets: HashMap<B256, Maker>,
    /// By serial, each unspent note with its place in the tree.
    pub live: BTreeMap<U256, (u32, Note)>,
    pub sealed_orders: BTreeMap<U256, Client>,
    pub sealed_markets: BTreeMap<Address, Option<Maker>>,
    /// Tokens, each with an account that it blocks.
    pub blocked: BTreeSet<(Address, Address)>,
    /// Recent actions, to send again when they are stale.
    pub history: Vec<Action>,
}

impl Players {
    pub async fn arrive(beds: &[Bed; 2], seed: u64) -> Self {
        let mut relayer = Address::ZERO;
        for bed in beds {
            for number in 0..TRADERS {
                bed.fund(account("trader", number)).await;
            }
            bed.fund(KEEPER).await;
            // Deploying has left the editions' accounts at different nonces.
            bed.steer("anvil_setNonce", (crate::contracts::TOOLSMITH, U256::from(100))).await;
            relayer = bed.create("AwkwardRecipient", &[]).await;
        }
        Self {
            rng: ChaCha8Rng::seed_from_u64(!seed),
            params: beds[0].params().clone(),
            relayer,
            notes: HashMap::new(),
            orders: HashMap::new(),
            markets: HashMap::new(),
            live: BTreeMap::new(),
            sealed_orders: BTreeMap::new(),
            sealed_markets: BTreeMap::new(),
            blocked: BTreeSet::new(),
            history: Vec::new(),
        }
    }

    pub fn addresses(&self) -> Vec<Address> {
        (0..TRADERS).map(|number| account("trader", number)).chain([KEEPER, self.relayer]).collect()
    }

    pub fn observe(&mut self, event: &Event) {
        match event {
            Event::NoteAdded(e) => {
                let note = self.notes.remove(&e.leaf);
                self.live.extend(note.map(|note| (note.serial(), (e.index, note))));
            }
            Event::NoteWithdrawn(e) => _ = self.live.remove(&e.serial),
            Event::OrderCommitted(e) => {
                self.live.remove(&e.serial);
                self.sealed_orders
                    .extend(self.orders.remove(&e.orderHash).map(|it| (e.serial, it)));
            }
            Event::MarketCommitted(e) => {
                let maker = self.markets.remove(&e.marketHash).filter(|it| it.address == e.maker);
                self.sealed_markets.insert(e.maker, maker);
            }
            Event::OrderRevealed(e) => _ = self.sealed_orders.remove(&e.serial),
            Event::MarketRevealed(e) => _ = self.sealed_markets.remove(&e.maker),
            Event::RoundClosed(_) => {
                self.sealed_orders.clear();
                self.sealed_markets.clear();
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
        account("trader", self.rng.gen_range(0..TRADERS))
    }

    pub fn is_blocked(&self, account: Address) -> bool {
        self.blocked.iter().any(|&(_, blocked)| blocked == account)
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

    pub fn new_order(&mut self, note: Note) -> Client {
        let is_buy = self.rng.r#gen();
        let cap = if is_buy { self.params.clientEscrow } else { self.params.maxSell };
        let (some, near) = (self.rng.gen_range(0..cap), self.rng.gen_range(MID - 3..=MID + 3));
        let order = fairtradex::abi::Order {
            serial: note.serial(),
            isBuy: is_buy,
            amount: self.pick(&[0, 1, some, some, some, cap, cap + 1, u128::MAX]),
            limit: if self.one_in(20) { u64::MAX } else { self.pick(&[0, near, near]) },
            maxWidth: self.pick(&[0, 10_000, 30_000, u32::MAX, u32::MAX, u32::MAX]),
            salt: self.rng.r#gen::<[u8; 32]>().into(),
        };
        Client { owner: self.trader(), note, order }
    }

    /// One in five breaks a rule, and can never be revealed.
    pub fn new_market(&mut self) -> Maker {
        let Params { minNotional, makerEscrow, tickNumerator, tickDenominator, .. } = self.params;
        let bid = self.rng.gen_range(MID - 3..=MID + 2);
        let offer = bid + self.rng.gen_range(0..=3);
        let mut worth = || self.rng.gen_range(minNotional..makerEscrow + minNotional);
        let mut market = Market {
            bid,
            bidSize: worth(),
            offer,
            offerSize: (worth() * tickDenominator).div_ceil(tickNumerator * u128::from(offer)),
            salt: self.rng.r#gen::<[u8; 32]>().into(),
        };
        match self.rng.gen_range(0..20) {
            0 => market.bid = 0,
            1 => market.bid = offer + 1,
            2 => market.bidSize = minNotional - 1,
            3 => market.offerSize = 1,
            _ => {}
        }
        Maker { address: self.trader(), market }
    }

    /// Now and then, a copy of a call of the exchange with another sender, value or argument.
    pub fn spoil(&mut self, action: &Action) -> Option<Action> {
        if action.call.to != Some(EXCHANGE) || !self.one_in(2) {
            return None;
        }
        let mut spoilt = Action { is_due: false, ..action.clone() };
        match self.rng.gen_range(0..6) {
            0 => spoilt.from = self.trader(),
            1 => spoilt.call.value += U256::ONE,
            _ => spoilt.call.data = self.flip_a_bit(action)?.into(),
        }
        Some(spoilt)
    }

    fn flip_a_bit(&mut self, action: &Action) -> Option<Vec<u8>> {
        let mut data = action.call.data.to_vec();
        // A call with value may end in a leaf, and nobody could spend a note with another.
        let words = data.len() / 32 - usize::from(!action.call.value.is_zero());
        let word = (0..words).choose(&mut self.rng)?;
        let (byte, bit) = self.pick(&[(31, 1), (31, 1), (31, 2), (25, 1), (0, 0x80)]);
        data[4 + 32 * word + byte] ^= bit;
        // Which fault of a malformed encoding is found first is the compiler's business.
        let is_well_formed = IFairTraDEXCalls::abi_decode(&data).ok()?.abi_encode() == data;
        is_well_formed.then_some(data)
    }
}
