//! A client's order, and its packed form.

use crate::{MAX_AMOUNT, Price};

/// Which way an order trades the base token.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// Spends quote for base.
    Buy,
    /// Spends base for quote.
    Sell,
}

impl Side {
    /// The side that this one trades with.
    pub const fn opposite(self) -> Self {
        match self {
            Self::Buy => Self::Sell,
            Self::Sell => Self::Buy,
        }
    }
}

/// The worst price that an order accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Limit {
    /// Any price.
    Market,
    /// This price or a better one.
    At(Price),
}

impl Limit {
    /// Reads a limit in which zero means the market, if it is in range.
    pub fn from_ticks(ticks: u64) -> Option<Self> {
        if ticks == 0 { Some(Self::Market) } else { Price::new(ticks).map(Self::At) }
    }

    /// The limit in ticks, or zero for the market.
    pub const fn ticks(self) -> u64 {
        match self {
            Self::Market => 0,
            Self::At(price) => price.ticks(),
        }
    }

    /// Whether an order on `side` with this limit may trade at `price`.
    pub fn accepts(self, side: Side, price: Price) -> bool {
        self.level(side) <= Self::At(price).level(side)
    }

    /// The place in the queue for fills: the market first, then the most generous limit.
    pub(crate) fn level(self, side: Side) -> u64 {
        match (self, side) {
            (Self::At(price), Side::Buy) => !price.ticks(),
            _ => self.ticks(),
        }
    }
}

/// The widest market that a client accepts: offer / bid − 1, in parts per million.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MaxWidth(u32);

impl MaxWidth {
    /// Any market, or none.
    pub const ANY: Self = Self(u32::MAX);

    /// A width in parts per million. `u32::MAX` is [`Self::ANY`].
    pub const fn from_ppm(ppm: u32) -> Self {
        Self(ppm)
    }

    /// The width in parts per million, or `u32::MAX` for any.
    pub const fn ppm(self) -> u32 {
        self.0
    }

    /// Whether a market at these prices is tight enough.
    pub fn allows(self, bid: Price, offer: Price) -> bool {
        const MILLION: u128 = 1_000_000;
        let (bid, offer) = (u128::from(bid.ticks()), u128::from(offer.ticks()));
        self == Self::ANY || offer * MILLION <= bid * (MILLION + u128::from(self.0))
    }
}

/// A revealed order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Order {
    /// Buy or sell.
    pub side: Side,
    /// What it spends, in atoms: quote for a buy, base for a sell.
    pub amount: u128,
    /// The worst price that it accepts.
    pub limit: Limit,
    /// The widest market against which it takes part.
    pub max_width: MaxWidth,
}

impl Order {
    /// The length of a packed order.
    pub const PACKED_LEN: usize = 45;

    /// Packs the order, big-endian: owner (20 bytes), is-buy (1), amount (14), limit (6) and
    /// maximum width (4). The amount is clipped to [`MAX_AMOUNT`], which no revealed order exceeds.
    pub fn pack(&self, owner: [u8; 20]) -> [u8; Self::PACKED_LEN] {
        let mut bytes = [0; Self::PACKED_LEN];
        bytes[..20].copy_from_slice(&owner);
        bytes[20] = u8::from(self.side == Side::Buy);
        bytes[21..35].copy_from_slice(&self.amount.min(MAX_AMOUNT).to_be_bytes()[2..]);
        bytes[35..41].copy_from_slice(&self.limit.ticks().to_be_bytes()[2..]);
        bytes[41..].copy_from_slice(&self.max_width.ppm().to_be_bytes());
        bytes
    }

    /// The owner and the order that were packed, or `None` if the side is neither 0 nor 1.
    pub fn unpack(bytes: &[u8; Self::PACKED_LEN]) -> Option<([u8; 20], Self)> {
        let side = match bytes[20] {
            0 => Side::Sell,
            1 => Side::Buy,
            _ => return None,
        };
        let order = Self {
            side,
            amount: u128::from_be_bytes(left_pad(&bytes[21..35])),
            limit: Limit::from_ticks(u64::from_be_bytes(left_pad(&bytes[35..41])))?,
            max_width: MaxWidth(u32::from_be_bytes(left_pad(&bytes[41..]))),
        };
        Some((left_pad(&bytes[..20]), order))
    }
}

fn left_pad<const N: usize>(bytes: &[u8]) -> [u8; N] {
    let mut padded = [0; N];
    padded[N - bytes.len()..].copy_from_slice(bytes);
    padded
}
