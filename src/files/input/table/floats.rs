//! Narrow floats, widened to what their shortest text would be read as: 0.1, not 0.10000000149.

use std::sync::LazyLock;

use arrow_array::ArrowPrimitiveType;
use arrow_array::types::Float16Type;

use crate::files::input::plain::FLOAT_POWERS;

type Half = <Float16Type as ArrowPrimitiveType>::Native;

#[inline]
pub fn widen_single(single: f32) -> f64 {
    /// Below this, no decimal that is shorter than the nearest integer reads back the same.
    const INTEGERS: f64 = (1 << 24) as f64;
    let size = f64::from(single.abs());
    if size < INTEGERS {
        // Up to twelve decimals the product is exact, and the quotient is never rounded twice.
        for power in &FLOAT_POWERS[..=12] {
            let decimal = (size * power + 0.5) as i64 as f64 / power;
            if decimal as f32 == single.abs() {
                return decimal.copysign(single.into());
            }
        }
    }
    fast_float2::parse(zmij::Buffer::new().format(single)).unwrap_or(single.into())
}

pub fn widen_half(bits: u16) -> f64 {
    const SIGN: u16 = 1 << 15;
    static SIZES: LazyLock<Vec<f64>> =
        LazyLock::new(|| (0..SIGN).map(Half::from_bits).map(shortest).collect());
    let size = SIZES[usize::from(bits & !SIGN)];
    if bits & SIGN == 0 { size } else { -size }
}

fn shortest(half: Half) -> f64 {
    let size = half.to_f64();
    // In millionths of a millionth, which are finer than any half float needs.
    let exact = size * 1e12;
    let mut decimals = FLOAT_POWERS[..=16].iter().rev().flat_map(|step| {
        let nearest = (exact / step).round_ties_even();
        let other = nearest + (exact / step - nearest).signum();
        [nearest, other].map(|steps| steps * step / 1e12)
    });
    decimals.find(|decimal| Half::from_f64(*decimal) == half).unwrap_or(size)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_single_is_read_as_its_shortest_text() {
        let powers_of_two = (0..=255).map(|exponent| exponent << 23);
        let prices = (0..20_000).map(|cents| (cents as f32 / 100.0).to_bits());
        for bits in (0..=u32::MAX).step_by(20_011).chain(powers_of_two).chain(prices).chain([1 << 31]) {
            let single = f32::from_bits(bits);
            let expected: f64 = format!("{single:?}").parse().unwrap();
            assert_eq!(format!("{:?}", widen_single(single)), format!("{expected:?}"));
        }
    }

    #[test]
    fn so_is_a_half() {
        for decimal in [0.0, 0.1, -2.5, 0.3333, 0.01563, 1001.0, 65500.0, 6e-8, f64::NEG_INFINITY] {
            assert_eq!(widen_half(Half::from_f64(decimal).to_bits()), decimal);
        }
        assert!(widen_half(Half::NAN.to_bits()).is_nan());
        assert!((0..0x7c00).all(|bits| Half::from_f64(widen_half(bits)).to_bits() == bits));
    }
}
