//! Envelopes: signed reveals that are encrypted to a future round of a drand network.
//!
//! An envelope shows which commit it is for and which beacon opens it. Nothing vouches for either:
//! anyone who may post one can write any bytes, so a reader checks what comes out against the commit.

mod layout;

use alloy::primitives::{Address, FixedBytes, U256};
use fairtradex_timelock::{self as timelock, Beacon, Network};

use crate::abi::{Market, Order, SignedMarket, SignedOrder};
use layout::{Contents, Terms};

pub use layout::{ENVELOPE_BYTES, EnvelopeError};

/// A signed reveal, encrypted until after the commit deadline. The exchange logs it unread.
pub type Envelope = FixedBytes<ENVELOPE_BYTES>;

/// The commit that a reveal is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    /// The order that spent the note with this serial.
    Order(U256),
    /// This maker's market.
    Market(Address),
}

/// What an envelope shows to everyone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label {
    /// The commit that it claims to reveal.
    pub subject: Subject,
    /// The round of the beacon that opens it.
    pub beacon_round: u64,
}

/// What an envelope holds.
#[derive(Clone, Debug, PartialEq)]
pub enum SignedReveal {
    /// A client's order.
    Order(SignedOrder),
    /// A maker's market.
    Market(SignedMarket),
}

impl Label {
    /// Reads the open part of `envelope`.
    ///
    /// # Errors
    /// [`EnvelopeError::UnknownFormat`].
    pub fn of(envelope: &Envelope) -> Result<Self, EnvelopeError> {
        let layout::Label { subject, beacon_round } = layout::Label::read(&envelope.0)?;
        let subject = match subject {
            layout::Subject::Serial(serial) => Subject::Order(U256::from_be_bytes(serial)),
            layout::Subject::Maker(maker) => Subject::Market(maker.into()),
        };
        Ok(Self { subject, beacon_round })
    }
}

impl SignedReveal {
    /// The commit that it claims to reveal.
    pub fn subject(&self) -> Subject {
        match self {
            Self::Order(signed) => Subject::Order(signed.order.serial),
            Self::Market(signed) => Subject::Market(signed.maker),
        }
    }

    /// Encrypts it to `beacon_round`, with fresh randomness.
    ///
    /// # Errors
    /// [`EnvelopeError::NotPlainSignature`] or [`EnvelopeError::TooLarge`].
    pub fn seal(&self, network: &Network, beacon_round: u64) -> Result<Envelope, EnvelopeError> {
        let (terms, salt, fee, signature) = match self {
            Self::Order(SignedOrder { owner, order, newLeaf, fee, signature }) => {
                let terms = Terms::Order {
                    serial: order.serial.to_be_bytes(),
                    owner: owner.into_array(),
                    is_buy: order.isBuy,
                    amount: order.amount,
                    limit: order.limit,
                    max_width: order.maxWidth,
                    new_leaf: newLeaf.to_be_bytes(),
                };
                (terms, order.salt, *fee, signature)
            }
            Self::Market(SignedMarket { maker, market, fee, signature }) => {
                let terms = Terms::Market {
                    maker: maker.into_array(),
                    bid: market.bid,
                    bid_size: market.bidSize,
                    offer: market.offer,
                    offer_size: market.offerSize,
                };
                (terms, market.salt, *fee, signature)
            }
        };
        let signature = signature[..].try_into().map_err(|_| EnvelopeError::NotPlainSignature)?;
        let contents = Contents { terms, salt: salt.0, fee, signature };
        layout::seal(network, beacon_round, &contents).map(Envelope::new)
    }

    /// Decrypts `envelope`. It checks neither the signature nor that there is such a commit.
    ///
    /// # Errors
    /// [`EnvelopeError::UnknownFormat`] or [`EnvelopeError::Undecryptable`].
    pub fn open(
        network: &Network,
        beacon: &Beacon,
        envelope: &Envelope,
    ) -> Result<Self, EnvelopeError> {
        let Contents { terms, salt, fee, signature } = layout::open(network, beacon, &envelope.0)?;
        let (salt, signature) = (salt.into(), signature.into());
        Ok(match terms {
            Terms::Order { serial, owner, is_buy, amount, limit, max_width, new_leaf } => {
                let [serial, new_leaf] = [serial, new_leaf].map(U256::from_be_bytes);
                let order =
                    Order { serial, isBuy: is_buy, amount, limit, maxWidth: max_width, salt };
                let owner = owner.into();
                Self::Order(SignedOrder { owner, order, newLeaf: new_leaf, fee, signature })
            }
            Terms::Market { maker, bid, bid_size, offer, offer_size } => {
                let market = Market { bid, bidSize: bid_size, offer, offerSize: offer_size, salt };
                Self::Market(SignedMarket { maker: maker.into(), market, fee, signature })
            }
        })
    }
}

/// The envelope's ciphertext as the age file that any tlock program decrypts.
///
/// # Errors
/// [`EnvelopeError::UnknownFormat`].
pub fn to_age(network: &Network, envelope: &Envelope) -> Result<Vec<u8>, EnvelopeError> {
    let round = Label::of(envelope)?.beacon_round;
    timelock::to_age(network, round, layout::ciphertext(&envelope.0))
        .map_err(|_| EnvelopeError::UnknownFormat)
}
