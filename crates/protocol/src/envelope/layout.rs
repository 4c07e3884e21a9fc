//! An envelope's bytes. docs/protocol.md draws them.
//!
//! The fuzzer compiles this file by itself, so it uses nothing else of this crate.

use fairtradex_timelock::{self as timelock, Beacon, Network, OVERHEAD_BYTES};

/// The length of every envelope that the exchange logs.
pub const ENVELOPE_BYTES: usize = 416;
/// A plain signature: r, s and v.
pub const SIGNATURE_BYTES: usize = 65;
/// The subject, the format and the beacon's round.
const HEADER_BYTES: usize = 32 + 1 + ROUND_BYTES;
/// What is encrypted.
pub const PLAINTEXT_BYTES: usize = ENVELOPE_BYTES - HEADER_BYTES - OVERHEAD_BYTES;

const ROUND_BYTES: usize = 5;
/// The contract takes no price of 2^48 ticks, and no order of 2^112 atoms.
const PRICE_BYTES: usize = 6;
const AMOUNT_BYTES: usize = 14;
const FEE_BYTES: usize = 12;

const ORDER_FORMAT: u8 = 1;
const MARKET_FORMAT: u8 = 2;

/// Why a reveal does not go into an envelope, or does not come out of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EnvelopeError {
    /// The named value is larger than its field.
    #[error("an envelope has no room for such a large {0}")]
    TooLarge(&'static str),
    /// A contract account's signature does not fit.
    #[error("an envelope holds only a plain signature of 65 bytes")]
    NotPlainSignature,
    /// It is junk, or a later release made it.
    #[error("the envelope is in no format that this program knows")]
    UnknownFormat,
    /// It was altered, or made for another round or network.
    #[error("the beacon does not open the envelope")]
    Undecryptable,
}

/// What an envelope shows to everyone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label {
    pub subject: Subject,
    pub beacon_round: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    Serial([u8; 32]),
    Maker([u8; 20]),
}

/// What it hides.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Contents {
    pub terms: Terms,
    pub salt: [u8; 32],
    pub fee: u128,
    pub signature: [u8; SIGNATURE_BYTES],
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Terms {
    Order {
        serial: [u8; 32],
        owner: [u8; 20],
        is_buy: bool,
        amount: u128,
        limit: u64,
        max_width: u32,
        new_leaf: [u8; 32],
    },
    Market {
        maker: [u8; 20],
        bid: u64,
        bid_size: u128,
        offer: u64,
        offer_size: u128,
    },
}

pub fn seal(
    network: &Network,
    beacon_round: u64,
    contents: &Contents,
) -> Result<[u8; ENVELOPE_BYTES], EnvelopeError> {
    let mut out = Writer::default();
    match &contents.terms {
        Terms::Order { serial, .. } => out.bytes(serial).bytes(&[ORDER_FORMAT]),
        Terms::Market { maker, .. } => out.bytes(&[0; 12]).bytes(maker).bytes(&[MARKET_FORMAT]),
    };
    out.number(beacon_round, ROUND_BYTES, "beacon round")?;
    Ok(out.bytes(&timelock::encrypt(network, beacon_round, &contents.write()?)).padded())
}

pub fn open(
    network: &Network,
    beacon: &Beacon,
    envelope: &[u8; ENVELOPE_BYTES],
) -> Result<Contents, EnvelopeError> {
    let Label { subject, beacon_round } = Label::read(envelope)?;
    if beacon_round != beacon.round() {
        return Err(EnvelopeError::Undecryptable);
    }
    let plaintext = timelock::decrypt(network, beacon, ciphertext(envelope));
    Contents::read(subject, &plaintext.map_err(|_| EnvelopeError::Undecryptable)?)
}

pub fn ciphertext(envelope: &[u8; ENVELOPE_BYTES]) -> &[u8] {
    &envelope[HEADER_BYTES..]
}

impl Label {
    pub fn read(envelope: &[u8; ENVELOPE_BYTES]) -> Result<Self, EnvelopeError> {
        let mut input = Reader(envelope);
        let subject: [u8; 32] = input.bytes()?;
        let subject = match input.bytes()? {
            [ORDER_FORMAT] => Subject::Serial(subject),
            [MARKET_FORMAT] if subject[..12] == [0; 12] => {
                Subject::Maker(Reader(&subject[12..]).bytes()?)
            }
            _ => return Err(EnvelopeError::UnknownFormat),
        };
        Ok(Self { subject, beacon_round: input.number::<ROUND_BYTES, _>()? })
    }
}

impl Contents {
    pub fn write(&self) -> Result<[u8; PLAINTEXT_BYTES], EnvelopeError> {
        let mut out = Writer::default();
        match &self.terms {
            Terms::Order { serial: _, owner, is_buy, amount, limit, max_width, new_leaf } => out
                .bytes(owner)
                .bytes(&[u8::from(*is_buy)])
                .number(*amount, AMOUNT_BYTES, "amount")?
                .number(*limit, PRICE_BYTES, "limit")?
                .bytes(&max_width.to_be_bytes())
                .bytes(new_leaf),
            Terms::Market { maker: _, bid, bid_size, offer, offer_size } => out
                .number(*bid, PRICE_BYTES, "bid")?
                .bytes(&bid_size.to_be_bytes())
                .number(*offer, PRICE_BYTES, "offer")?
                .bytes(&offer_size.to_be_bytes()),
        };
        Ok(out
            .bytes(&self.salt)
            .number(self.fee, FEE_BYTES, "fee")?
            .bytes(&self.signature)
            .padded())
    }

    /// Takes only what [`write`](Self::write) gives.
    pub fn read(subject: Subject, plaintext: &[u8]) -> Result<Self, EnvelopeError> {
        let mut input = Reader(plaintext);
        let terms = match subject {
            Subject::Serial(serial) => Terms::Order {
                serial,
                owner: input.bytes()?,
                is_buy: match input.bytes()? {
                    [0] => false,
                    [1] => true,
                    _ => return Err(EnvelopeError::UnknownFormat),
                },
                amount: input.number::<AMOUNT_BYTES, _>()?,
                limit: input.number::<PRICE_BYTES, _>()?,
                max_width: u32::from_be_bytes(input.bytes()?),
                new_leaf: input.bytes()?,
            },
            Subject::Maker(maker) => Terms::Market {
                maker,
                bid: input.number::<PRICE_BYTES, _>()?,
                bid_size: u128::from_be_bytes(input.bytes()?),
                offer: input.number::<PRICE_BYTES, _>()?,
                offer_size: u128::from_be_bytes(input.bytes()?),
            },
        };
        let (salt, fee) = (input.bytes()?, input.number::<FEE_BYTES, _>()?);
        let contents = Self { terms, salt, fee, signature: input.bytes()? };
        let is_padded = plaintext.len() == PLAINTEXT_BYTES && input.0.iter().all(|&byte| byte == 0);
        is_padded.then_some(contents).ok_or(EnvelopeError::UnknownFormat)
    }
}

#[derive(Default)]
struct Writer(Vec<u8>);

impl Writer {
    fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.extend_from_slice(bytes);
        self
    }

    /// Big-endian, in `width` bytes.
    fn number(
        &mut self,
        number: impl Into<u128>,
        width: usize,
        name: &'static str,
    ) -> Result<&mut Self, EnvelopeError> {
        let bytes = number.into().to_be_bytes();
        let (excess, kept) = bytes.split_at(bytes.len() - width);
        if excess.iter().any(|&byte| byte != 0) {
            return Err(EnvelopeError::TooLarge(name));
        }
        Ok(self.bytes(kept))
    }

    fn padded<const N: usize>(&self) -> [u8; N] {
        let mut bytes = [0; N];
        bytes[..self.0.len()].copy_from_slice(&self.0);
        bytes
    }
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn bytes<const N: usize>(&mut self) -> Result<[u8; N], EnvelopeError> {
        let (bytes, rest) = self.0.split_first_chunk().ok_or(EnvelopeError::UnknownFormat)?;
        self.0 = rest;
        Ok(*bytes)
    }

    /// Big-endian, in `WIDTH` bytes.
    fn number<const WIDTH: usize, T: TryFrom<u128>>(&mut self) -> Result<T, EnvelopeError> {
        let bytes = self.bytes::<WIDTH>()?;
        let number = bytes.iter().fold(0_u128, |number, &byte| (number << 8) | u128::from(byte));
        T::try_from(number).map_err(|_| EnvelopeError::UnknownFormat)
    }
}
