//! Several integers in one storage slot. A layout gives each one's width in bytes, lowest first.

use alloy_primitives::U256;

pub fn pack<const N: usize>(layout: &[u8; N], fields: [u128; N]) -> U256 {
    let mut bytes = [0; 32];
    let mut at = 0;
    for (field, &width) in fields.iter().zip(layout) {
        let width = usize::from(width);
        bytes[at..][..width].copy_from_slice(&field.to_le_bytes()[..width]);
        at += width;
    }
    U256::from_le_bytes(bytes)
}

pub fn unpack<const N: usize>(layout: &[u8; N], word: U256) -> [u128; N] {
    let bytes: [u8; 32] = word.to_le_bytes();
    let mut at = 0;
    layout.map(|width| {
        let (mut field, width) = ([0; 16], usize::from(width));
        field[..width].copy_from_slice(&bytes[at..][..width]);
        at += width;
        u128::from_le_bytes(field)
    })
}
