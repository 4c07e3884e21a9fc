//! An argument that traps when it is out of its type's range.
//!
//! alloy would instead build an error that names the function's argument types, which the router then
//! drops. Each such name takes 260 bytes of static data, and a program pays for its static data on every
//! call: some 3,000 gas for these. A trap reverts with no data, exactly as the router would.

use alloc::vec::Vec;

use alloy_sol_types::private::SolTypeValue;
use alloy_sol_types::{SolType, Word};
use stylus_sdk::abi::{AbiType, ConstString};

/// A `T`, encoded and checked as a `T` is.
pub struct Arg<T>(pub T);

impl<T: AbiType + SolTypeValue<T::SolType> + 'static> AbiType for Arg<T> {
    type SolType = Self;
    const ABI: ConstString = T::SELECTOR_ABI;
}

impl<T: AbiType + SolTypeValue<T::SolType> + 'static> SolType for Arg<T> {
    type RustType = Self;
    type Token<'a> = <T::SolType as SolType>::Token<'a>;

    const SOL_NAME: &'static str = T::SolType::SOL_NAME;
    const ENCODED_SIZE: Option<usize> = T::SolType::ENCODED_SIZE;
    const PACKED_ENCODED_SIZE: Option<usize> = T::SolType::PACKED_ENCODED_SIZE;

    #[inline(always)]
    fn valid_token(_: &Self::Token<'_>) -> bool {
        true
    }

    fn detokenize(token: Self::Token<'_>) -> Self {
        assert!(T::SolType::valid_token(&token), "out of range");
        Self(T::SolType::detokenize(token))
    }
}

impl<T: AbiType + SolTypeValue<T::SolType> + 'static> SolTypeValue<Self> for Arg<T> {
    fn stv_to_tokens(&self) -> <Self as SolType>::Token<'_> {
        self.0.stv_to_tokens()
    }

    fn stv_abi_encode_packed_to(&self, out: &mut Vec<u8>) {
        self.0.stv_abi_encode_packed_to(out);
    }

    fn stv_eip712_data_word(&self) -> Word {
        self.0.stv_eip712_data_word()
    }
}
