//! The part of the ABI encoding that the interface uses: words, tuples of them, bytes and lists.

use alloc::vec::Vec;

use alloy_primitives::{Address, B256, U256};

use super::abi::{Result, Revert};

/// One word of the encoding.
pub type Word = [u8; 32];

/// A value that is encoded in one word.
pub trait ToWord: Copy {
    fn word(self) -> Word;
}

/// A value that is encoded in a fixed number of words.
pub trait Encode {
    fn encode(&self, output: &mut Vec<u8>);
}

/// A value that can be read from a call's arguments, unless it is cut short or out of range.
pub trait Decode<'a>: Sized {
    fn decode(input: &mut Input<'a>) -> Option<Self>;
}

/// Encoded arguments, and how far they have been read.
pub struct Input<'a> {
    all: &'a [u8],
    rest: &'a [u8],
}

impl<'a> Input<'a> {
    pub fn new(all: &'a [u8]) -> Self {
        Self { all, rest: all }
    }

    pub fn read<T: Decode<'a>>(&mut self) -> Result<T> {
        T::decode(self).ok_or_else(Revert::default)
    }

    /// The last `N` bytes of the next word, if the others are zero.
    fn low_bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.padded_word(32 - N)?.last_chunk().copied()
    }

    #[inline(never)]
    fn padded_word(&mut self, padding: usize) -> Option<&'a Word> {
        let (word, rest) = self.rest.split_first_chunk()?;
        self.rest = rest;
        word.iter().take(padding).all(|&byte| byte == 0).then_some(word)
    }

    /// Follows the next word, an offset, to a length and what comes after it.
    fn tail(&mut self) -> Option<(usize, Self)> {
        let offset = u32::decode(self)? as usize;
        let mut tail = Self::new(self.all.get(offset..)?);
        Some((u32::decode(&mut tail)? as usize, tail))
    }
}

// WASM has no instruction to swap bytes, so these two are too long to repeat.
#[inline(never)]
pub fn number(word: &Word) -> U256 {
    U256::from_be_bytes(*word)
}

impl ToWord for U256 {
    #[inline(never)]
    fn word(self) -> Word {
        self.to_be_bytes()
    }
}

impl ToWord for B256 {
    fn word(self) -> Word {
        self.0
    }
}

impl ToWord for Address {
    fn word(self) -> Word {
        self.into_word().0
    }
}

impl ToWord for bool {
    fn word(self) -> Word {
        B256::with_last_byte(self.into()).0
    }
}

impl<T: ToWord> Encode for T {
    #[inline(never)]
    fn encode(&self, output: &mut Vec<u8>) {
        output.extend_from_slice(&self.word());
    }
}

impl Encode for () {
    fn encode(&self, _: &mut Vec<u8>) {}
}

impl<T: Encode, const N: usize> Encode for [T; N] {
    fn encode(&self, output: &mut Vec<u8>) {
        self.iter().for_each(|item| item.encode(output));
    }
}

macro_rules! integers {
    ($($integer:ty),*) => {$(
        impl ToWord for $integer {
            fn word(self) -> Word {
                U256::from(u128::from(self)).word()
            }
        }

        impl Decode<'_> for $integer {
            #[inline(never)]
            fn decode(input: &mut Input) -> Option<Self> {
                input.low_bytes().map(Self::from_be_bytes)
            }
        }
    )*};
}

integers!(u8, u32, u64, u128);

impl Decode<'_> for bool {
    fn decode(input: &mut Input) -> Option<Self> {
        u8::decode(input)?.try_into().ok()
    }
}

impl Decode<'_> for Address {
    fn decode(input: &mut Input) -> Option<Self> {
        input.low_bytes().map(Self::new)
    }
}

impl Decode<'_> for B256 {
    fn decode(input: &mut Input) -> Option<Self> {
        input.low_bytes().map(Self::new)
    }
}

impl Decode<'_> for U256 {
    fn decode(input: &mut Input) -> Option<Self> {
        input.padded_word(0).map(number)
    }
}

impl<'a, T: Decode<'a> + Copy + Default, const N: usize> Decode<'a> for [T; N] {
    fn decode(input: &mut Input<'a>) -> Option<Self> {
        let mut items = [T::default(); N];
        for item in &mut items {
            *item = T::decode(input)?;
        }
        Some(items)
    }
}

impl<'a> Decode<'a> for &'a [u8] {
    fn decode(input: &mut Input<'a>) -> Option<Self> {
        let (length, tail) = input.tail()?;
        tail.rest.get(..length)
    }
}

/// A list of values that each have a fixed size.
impl<'a, T: Decode<'a>> Decode<'a> for Vec<T> {
    fn decode(input: &mut Input<'a>) -> Option<Self> {
        let (length, mut tail) = input.tail()?;
        // No value is shorter in the input than in memory, so a false length reserves no more than that.
        let mut items = Vec::with_capacity(length.min(tail.rest.len() / size_of::<T>()));
        for _ in 0..length {
            items.push(T::decode(&mut tail)?);
        }
        Some(items)
    }
}
