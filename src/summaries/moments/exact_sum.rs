//! A sum of floats that is rounded once, when it is read.

use num_bigint::{BigInt, BigUint, Sign};
use serde::{Deserialize, Serialize};

use super::rounding::{big_quotient, quotient};

/// `mantissa * 2^exponent`, exactly. Snapshots hold this form.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the fields are those of the formula")]
pub enum ExactSum {
    /// Enough for terms within about 2^60 of each other, which is nearly all real data.
    Narrow { mantissa: i128, exponent: i32 },
    /// Any other finite sum.
    Wide { mantissa: Box<BigInt>, exponent: i32 },
    /// An infinity, or NaN where both have been added.
    NotFinite(f64),
}

/// A finite float as a signed mantissa and a power of two.
#[inline]
pub(super) fn decompose(term: f64) -> (i64, i32) {
    let bits = term.to_bits();
    let (biased, fraction) = ((bits >> 52) as i32 & 0x7ff, (bits & ((1 << 52) - 1)) as i64);
    let magnitude = fraction | i64::from(biased != 0) << 52;
    let sign = bits as i64 >> 63;
    ((magnitude ^ sign) - sign, biased.max(1) - 1075)
}

impl ExactSum {
    /// The sum of one float.
    #[inline]
    pub fn of(term: f64) -> Self {
        if !term.is_finite() {
            return Self::NotFinite(term);
        }
        let (mantissa, exponent) = decompose(term);
        Self::Narrow { mantissa: mantissa.into(), exponent: if mantissa == 0 { 0 } else { exponent } }
    }

    /// The sum of one integer.
    #[inline]
    pub fn whole(mantissa: i128) -> Self {
        Self::Narrow { mantissa, exponent: 0 }
    }

    /// The sum of two sums.
    #[inline]
    pub fn add(&self, other: &Self) -> Self {
        if let (
            &Self::Narrow { mantissa: a, exponent: a_exp },
            &Self::Narrow { mantissa: b, exponent: b_exp },
        ) = (self, other)
        {
            let (coarse, fine) = if a_exp > b_exp { (a, b) } else { (b, a) };
            let shift = a_exp.abs_diff(b_exp);
            if shift < coarse.unsigned_abs().leading_zeros()
                && let Some(mantissa) = (coarse << shift).checked_add(fine)
            {
                return Self::Narrow { mantissa, exponent: a_exp.min(b_exp) };
            }
        }
        self.add_wide(other)
    }

    /// The sum with the other sign.
    #[inline]
    pub(crate) fn negated(&self) -> Self {
        match self {
            Self::Narrow { mantissa, exponent } if *mantissa > i128::MIN => {
                Self::Narrow { mantissa: -mantissa, exponent: *exponent }
            }
            _ => self.widen().map_or_else(
                |value| Self::NotFinite(-value),
                |(mantissa, exponent)| Self::Wide { mantissa: Box::new(-mantissa), exponent },
            ),
        }
    }

    /// The sum times 2^`power`.
    #[inline]
    pub(crate) fn scaled(mut self, power: i32) -> Self {
        if let Self::Narrow { exponent, .. } | Self::Wide { exponent, .. } = &mut self {
            *exponent += power;
        }
        self
    }

    /// A power of two that a finite sum is under, by less than half, unless the sum is 0.
    #[inline]
    pub(crate) fn magnitude(&self) -> Option<i32> {
        match self {
            Self::Narrow { mantissa, exponent } => {
                Some(mantissa.unsigned_abs().checked_ilog2()? as i32 + 1 + exponent)
            }
            Self::Wide { mantissa, exponent } => Some(mantissa.bits() as i32 + exponent),
            Self::NotFinite(_) => None,
        }
    }

    /// The mantissa and the exponent, or else the sum that is not finite.
    fn widen(&self) -> Result<(BigInt, i32), f64> {
        match self {
            Self::Narrow { mantissa, exponent } => Ok((BigInt::from(*mantissa), *exponent)),
            Self::Wide { mantissa, exponent } => Ok(((**mantissa).clone(), *exponent)),
            Self::NotFinite(value) => Err(*value),
        }
    }

    #[cold]
    fn add_wide(&self, other: &Self) -> Self {
        let ((a, a_exp), (b, b_exp)) = match (self.widen(), other.widen()) {
            (Ok(a), Ok(b)) => (a, b),
            (a, b) => return Self::NotFinite(a.err().unwrap_or(0.0) + b.err().unwrap_or(0.0)),
        };
        let exponent = a_exp.min(b_exp);
        let sum = (a << (a_exp - exponent)) + (b << (b_exp - exponent));
        let Some(zeros) = sum.trailing_zeros() else { return Self::of(0.0) };
        let (sum, exponent) = (sum >> zeros, exponent + zeros as i32);
        match i128::try_from(&sum) {
            Ok(mantissa) => Self::Narrow { mantissa, exponent },
            Err(_) => Self::Wide { mantissa: Box::new(sum), exponent },
        }
    }

    /// The float nearest to the sum over `divisor`, which is at least 1.
    #[inline(always)]
    pub fn divide(&self, divisor: u64) -> f64 {
        #[cold]
        fn divide_any(sum: &ExactSum, divisor: u64) -> f64 {
            sum.divide_wide(&divisor.into(), 0)
        }
        match self {
            Self::Narrow { mantissa, exponent } => quotient(*mantissa, *exponent, divisor),
            _ => divide_any(self, divisor),
        }
    }

    /// The float nearest to the sum over `count * 10^decimals`.
    #[inline]
    pub fn divide_decimal(&self, count: u64, decimals: u8) -> f64 {
        match 10u64.checked_pow(decimals.into()).and_then(|unit| unit.checked_mul(count)) {
            Some(divisor) => self.divide(divisor),
            None => self.divide_wide(&(BigUint::from(10u8).pow(decimals.into()) * count), 0),
        }
    }

    #[cold]
    fn divide_wide(&self, divisor: &BigUint, divisor_exponent: i32) -> f64 {
        let divide = |(sum, exponent)| big_quotient(&sum, exponent - divisor_exponent, divisor);
        self.widen().map_or_else(one_nan, divide)
    }

    /// The float nearest to the ratio of two sums, unless the second is zero.
    pub(super) fn ratio(&self, divisor: &Self) -> Option<f64> {
        let ratio = match (self, divisor) {
            (_, Self::Narrow { mantissa: 0, .. }) => return None,
            (Self::Narrow { mantissa, exponent }, &Self::Narrow { mantissa: by, exponent: by_exponent })
                if let Ok(odd) = u64::try_from(by >> by.trailing_zeros()) =>
            {
                quotient(*mantissa, exponent - by_exponent - by.trailing_zeros() as i32, odd)
            }
            _ => match divisor.widen() {
                Ok((by, exponent)) if by.sign() == Sign::Minus => -self.divide_wide(by.magnitude(), exponent),
                Ok((by, exponent)) => self.divide_wide(by.magnitude(), exponent),
                Err(not_finite) => self.widen().err().unwrap_or(0.0) / not_finite,
            },
        };
        // Adding 0.0 turns -0.0 into 0.0.
        Some(one_nan(ratio + 0.0))
    }

    /// The sum, if it is a whole number that fits.
    #[inline]
    pub fn to_i128(&self) -> Option<i128> {
        let &Self::Narrow { mantissa, exponent } = self else { return None };
        let shift = exponent.unsigned_abs();
        match exponent {
            _ if mantissa == 0 => Some(0),
            ..=0 => (shift <= mantissa.trailing_zeros()).then(|| mantissa >> shift),
            _ => (shift < mantissa.unsigned_abs().leading_zeros()).then(|| mantissa << shift),
        }
    }

    /// The sum, if it is a whole number.
    pub fn to_bigint(&self) -> Option<BigInt> {
        let (mantissa, exponent) = self.widen().ok()?;
        let shift = exponent.unsigned_abs();
        if exponent >= 0 {
            return Some(mantissa << shift);
        }
        mantissa.trailing_zeros().is_none_or(|zeros| zeros >= shift.into()).then(|| mantissa >> shift)
    }
}

/// Gives every NaN the same bits, which processors do not.
#[inline]
pub fn one_nan(value: f64) -> f64 {
    if value.is_nan() { f64::NAN } else { value }
}
