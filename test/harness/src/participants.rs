//! Who takes part. Everything about a participant follows from its number, so proofs repeat.

use std::collections::HashMap;
use std::sync::{LazyLock, Mutex};

use alloy::primitives::{Address, B256, keccak256};
use alloy::signers::local::PrivateKeySigner;
use alloy::sol_types::SolValue;
use fairtradex::abi::{Market, Order};
use fairtradex_auction::MaxWidth;
use fairtradex_circuits::Note;

/// Submits commits and withdrawals, and is the relayer that proofs name.
pub const RELAYER: Address = Address::repeat_byte(0x4e);
/// Checkpoints, closes, resolves and pays out.
pub const KEEPER: Address = Address::repeat_byte(0x6b);
/// Submits signed reveals, and earns their fees.
pub const SUBMITTER: Address = Address::repeat_byte(0x5b);
/// Has no part in anything.
pub const STRANGER: Address = Address::repeat_byte(0x5a);

/// The expiry of a proof that does not expire.
pub const NEVER: u64 = u64::MAX;
/// The memo of every commit.
pub const MEMO: [B256; 2] = [B256::repeat_byte(0xa1), B256::repeat_byte(0xa2)];

/// The key of every address that [`account`] has given out.
static KEYS: LazyLock<Mutex<HashMap<Address, PrivateKeySigner>>> = LazyLock::new(Mutex::default);

/// An address for a role and a number. [`key_of`] has its key.
pub fn account(role: &str, number: u64) -> Address {
    let key = PrivateKeySigner::from_bytes(&derive(role, number)).expect("a hash is a valid key");
    let address = key.address();
    KEYS.lock().expect("nothing panics under it").insert(address, key);
    address
}

/// The key of an [`account`], such as a client's owner or a maker's address.
pub fn key_of(address: Address) -> PrivateKeySigner {
    let key = KEYS.lock().expect("nothing panics under it").get(&address).cloned();
    key.unwrap_or_else(|| panic!("{address} was not made by `account`, so it has no key"))
}

/// The note with this number.
pub fn note(number: u64) -> Note {
    let secret = |name| std::array::from_fn(|at| derive(name, number)[at % 32]);
    Note::from_entropy(&secret("k"), &secret("r"))
}

fn derive(name: &str, number: u64) -> B256 {
    keccak256((name, number).abi_encode_params())
}

/// A note, and the order that it is spent on.
#[derive(Clone, Debug)]
pub struct Client {
    /// Registers the note, and reveals the order.
    pub owner: Address,
    /// The note.
    pub note: Note,
    /// The order.
    pub order: Order,
}

impl Client {
    /// Client `number`, who spends `amount` of quote at any price and width.
    pub fn buy(number: u64, amount: u128) -> Self {
        let note = note(number);
        let order = Order {
            serial: note.serial(),
            isBuy: true,
            amount,
            limit: 0,
            maxWidth: MaxWidth::ANY.ppm(),
            salt: derive("order salt", number),
        };
        Self { owner: account("client", number), note, order }
    }

    /// Client `number`, who spends `amount` of base at any price and width.
    pub fn sell(number: u64, amount: u128) -> Self {
        let mut client = Self::buy(number, amount);
        client.order.isBuy = false;
        client
    }

    /// With a limit, in ticks.
    #[must_use]
    pub fn limit(mut self, ticks: u64) -> Self {
        self.order.limit = ticks;
        self
    }

    /// With a maximum width, in parts per million.
    #[must_use]
    pub fn max_width(mut self, ppm: u32) -> Self {
        self.order.maxWidth = ppm;
        self
    }

    /// With another owner.
    #[must_use]
    pub fn owned_by(self, owner: Address) -> Self {
        Self { owner, ..self }
    }
}

/// A maker and its market.
#[derive(Clone, Debug)]
pub struct Maker {
    /// Commits and reveals.
    pub address: Address,
    /// The market.
    pub market: Market,
}

impl Maker {
    /// Maker `number`, who shows 49,500 quote and 500 base: enough for the default instance at
    /// prices near 100.
    pub fn new(number: u64, bid: u64, offer: u64) -> Self {
        let salt = derive("market salt", number);
        let market = Market { bid, bidSize: 49_500, offer, offerSize: 500, salt };
        Self { address: account("maker", number), market }
    }

    /// With other sizes, in quote and in base.
    #[must_use]
    pub fn sizes(mut self, bid_size: u128, offer_size: u128) -> Self {
        (self.market.bidSize, self.market.offerSize) = (bid_size, offer_size);
        self
    }

    /// With another address.
    #[must_use]
    pub fn at(self, address: Address) -> Self {
        Self { address, ..self }
    }
}
