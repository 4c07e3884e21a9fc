//! Division of 256 bits by 128. ruint's general division would be a seventh of the Stylus program.

use ruint::aliases::U256;

/// The quotient and the remainder. `divisor` must not be zero.
pub(crate) fn div_rem(value: U256, divisor: u128) -> (U256, u128) {
    let [a, b, c, d] = value.into_limbs();
    let (high, low) = (join(d, c), join(b, a));
    if high == 0 {
        return (U256::from(low / divisor), low % divisor);
    }
    // Long division of the low half, a bit at a time.
    let (mut quotient, mut remainder) = (0u128, high % divisor);
    for bit in (0..u128::BITS).rev() {
        let (doubled, carried) = remainder.overflowing_add(remainder);
        remainder = doubled + ((low >> bit) & 1);
        if carried || remainder >= divisor {
            remainder = remainder.wrapping_sub(divisor);
            quotient += 1 << bit;
        }
    }
    let ([a, b], [c, d]) = (split(quotient), split(high / divisor));
    (U256::from_limbs([a, b, c, d]), remainder)
}

fn join(high: u64, low: u64) -> u128 {
    (u128::from(high) << 64) + u128::from(low)
}

fn split(value: u128) -> [u64; 2] {
    [value as u64, (value >> 64) as u64]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_ruint_at_the_edges() {
        let edges = [1, 2, 3, 1 << 64, (1 << 127) - 1, 1 << 127, u128::MAX / 7, u128::MAX];
        for high in edges.into_iter().chain([0]) {
            for (low, divisor) in edges.into_iter().flat_map(|low| edges.map(|by| (low, by))) {
                let value: U256 = (U256::from(high) << 128) + U256::from(low);
                let (quotient, remainder) = value.div_rem(U256::from(divisor));
                assert_eq!(div_rem(value, divisor), (quotient, remainder.to()));
            }
        }
    }
}
