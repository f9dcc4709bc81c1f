//! A sum of floats that is rounded once, when it is read.

use num_bigint::{BigInt, Sign};
use serde::{Deserialize, Serialize};

/// `mantissa * 2^exponent`, exactly.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum ExactSum {
    /// Enough for terms within about 2^60 of each other, which is nearly all real data.
    Narrow {
        mantissa: i128,
        exponent: i32,
    },
    Wide {
        mantissa: Box<BigInt>,
        exponent: i32,
    },
    NotFinite(f64),
}

impl ExactSum {
    #[inline]
    pub fn of(term: f64) -> Self {
        if !term.is_finite() {
            return Self::NotFinite(term);
        }
        let bits = term.to_bits();
        let (biased, fraction) = ((bits >> 52) as i32 & 0x7ff, (bits & ((1 << 52) - 1)) as i64);
        let magnitude = if biased == 0 { fraction } else { fraction | 1 << 52 };
        let exponent = if magnitude == 0 { 0 } else { biased.max(1) - 1075 };
        Self::Narrow { mantissa: (if term < 0.0 { -magnitude } else { magnitude }).into(), exponent }
    }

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

    #[cold]
    fn add_wide(&self, other: &Self) -> Self {
        let widen = |sum: &Self| match sum {
            Self::Narrow { mantissa, exponent } => Ok((BigInt::from(*mantissa), *exponent)),
            Self::Wide { mantissa, exponent } => Ok(((**mantissa).clone(), *exponent)),
            Self::NotFinite(value) => Err(*value),
        };
        let ((a, a_exp), (b, b_exp)) = match (widen(self), widen(other)) {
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

    /// The sum, rounded to 53 bits, as a float and a power of two. It cannot overflow.
    #[inline]
    fn rounded(&self) -> (f64, i32) {
        match self {
            Self::Narrow { mantissa, exponent } => (*mantissa as f64, *exponent),
            Self::Wide { mantissa, exponent } => {
                let excess = mantissa.bits() - 64;
                // A wide mantissa is odd, so the bits cut off are never all zero. The 1 says so.
                let top = (mantissa.magnitude() >> excess).iter_u64_digits().next().unwrap_or(0) | 1;
                let sign = if mantissa.sign() == Sign::Minus { -1.0 } else { 1.0 };
                (sign * top as f64, exponent + excess as i32)
            }
            Self::NotFinite(value) => (*value, 0),
        }
    }

    #[inline]
    pub fn divide(&self, count: f64) -> f64 {
        let (sum, exponent) = self.rounded();
        one_nan(libm::scalbn(sum / count, exponent))
    }

    /// The ratio of two sums, unless the second is zero.
    pub fn ratio(&self, divisor: &Self) -> Option<f64> {
        let ((a, a_exp), (b, b_exp)) = (self.rounded(), divisor.rounded());
        // Adding 0.0 turns -0.0 into 0.0.
        (b != 0.0).then(|| one_nan(libm::scalbn(a / b, a_exp - b_exp) + 0.0))
    }
}

/// Gives every NaN the same bits, which processors do not.
#[inline]
pub fn one_nan(value: f64) -> f64 {
    if value.is_nan() { f64::NAN } else { value }
}
