//! The float nearest to a quotient of integers.
//!
//! Most are settled by a few operations on floats. Otherwise the quotient is cut to 62 or 63 bits, and its
//! last bit is set if anything was cut off. Rounding that to 53 bits gives what rounding the true quotient would.

use num_bigint::{BigInt, BigUint, Sign};

/// `mantissa * 2^exponent / divisor`, where the divisor is at least 1.
#[inline(always)]
pub(super) fn quotient(mantissa: i128, exponent: i32, divisor: u64) -> f64 {
    match by_floats(mantissa, divisor) {
        Some(quotient) if (-900..=900).contains(&exponent) => quotient * power_of_two(exponent),
        _ => by_integers(mantissa, exponent, divisor),
    }
}

/// The quotient, unless the integers are too long, or it lies too near to halfway between two floats.
#[inline(always)]
fn by_floats(mantissa: i128, divisor: u64) -> Option<f64> {
    /// More than the error of `correction`, which is rounded three times.
    const DOUBT: f64 = 4.0 * f64::EPSILON;
    let (upper, lower) = (mantissa >> 53, mantissa as i64 & ((1 << 53) - 1));
    if !(-1 << 53..1 << 53).contains(&upper) || divisor >= 1 << 26 {
        return None;
    }
    let (upper, lower) = (upper as i64 as f64 * power_of_two(53), lower as f64);
    let rounded = upper + lower;
    if divisor == 1 {
        return Some(rounded);
    }
    let (lost, divisor) = (lower - (rounded - upper), divisor as i64 as f64);
    // With only 26 bits, the first guess times the divisor is exact, and so is what that leaves.
    let inverse = divisor.recip();
    let guess = f64::from_bits((rounded * inverse).to_bits() & !0 << 27);
    let correction = (rounded - guess * divisor + lost) * inverse;
    let [below, above] = [1.0 - DOUBT, 1.0 + DOUBT].map(|factor| guess + correction * factor);
    (below == above).then_some(below)
}

#[inline(never)]
fn by_integers(mantissa: i128, exponent: i32, divisor: u64) -> f64 {
    if mantissa == 0 {
        return 0.0;
    }
    let magnitude = mantissa.unsigned_abs();
    let (zeros, cut) = (magnitude.leading_zeros(), divisor.leading_zeros() + 2);
    let (aligned, exponent) = (magnitude << zeros, exponent - zeros as i32 + cut as i32);
    let numerator = aligned >> cut;
    let bits = if divisor == 1 { numerator } else { numerator / u128::from(divisor) } as u64;
    let is_cut = (numerator << cut != aligned) | (bits.wrapping_mul(divisor) != numerator as u64);
    with_sign(round(bits | u64::from(is_cut), exponent), mantissa < 0)
}

/// As [`quotient`], for integers of any size.
pub(super) fn big_quotient(mantissa: &BigInt, exponent: i32, divisor: &BigUint) -> f64 {
    if mantissa.sign() == Sign::NoSign {
        return 0.0;
    }
    let shift = 62 + divisor.bits() as i32 - mantissa.bits() as i32;
    let (numerator, divisor) = (mantissa.magnitude() << shift.max(0), divisor << (-shift).max(0));
    let whole = &numerator / &divisor;
    let bits = whole.iter_u64_digits().next().unwrap_or(0) | u64::from(whole * divisor != numerator);
    with_sign(round(bits, exponent - shift), mantissa.sign() == Sign::Minus)
}

#[inline]
fn with_sign(magnitude: f64, is_negative: bool) -> f64 {
    f64::from_bits(magnitude.to_bits() | u64::from(is_negative) << 63)
}

/// 2^exponent, which must be a normal float.
#[inline]
pub(super) fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

#[inline]
fn round(bits: u64, exponent: i32) -> f64 {
    if (-1000..=900).contains(&exponent) {
        bits as i64 as f64 * power_of_two(exponent)
    } else {
        round_near_the_limits(bits, exponent)
    }
}

/// A subnormal float has fewer than 53 bits, so going through a normal one would round twice.
#[cold]
fn round_near_the_limits(bits: u64, exponent: i32) -> f64 {
    if exponent + bits.ilog2() as i32 >= -1022 {
        return libm::scalbn(bits as f64, exponent);
    }
    let (bits, cut) = (u128::from(bits), (-1074 - exponent).min(100));
    let (kept, rest, half) = (bits >> cut, bits & ((1 << cut) - 1), 1 << (cut - 1));
    f64::from_bits((kept + u128::from(rest > half || (rest == half && kept % 2 == 1))) as u64)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn floats_give_the_bits_that_integers_do_even_next_to_a_tie() {
        let (rng, mut settled) = (&mut rand_pcg::Pcg64::seed_from_u64(0), 0);
        for round in 0..400_000 {
            let divisor = (rng.random::<u64>() >> rng.random_range(37..64)).max(1);
            let halfway = i128::from(rng.random::<i64>() >> 9 | 1) << rng.random_range(0..40);
            let mantissa = match round % 2 {
                0 => rng.random::<i128>() >> rng.random_range(18..128),
                _ => halfway * i128::from(divisor) + rng.random_range(-1..=1),
            };
            if let Some(quotient) = by_floats(mantissa, divisor) {
                assert_eq!(
                    quotient.to_bits(),
                    by_integers(mantissa, 0, divisor).to_bits(),
                    "{mantissa} / {divisor}"
                );
                settled += 1;
            }
        }
        assert!(settled > 250_000, "{settled}");
    }
}
