//! The numbers that can be summed.

use super::moments::exact_sum::ExactSum;
use crate::event::Data;

/// A primitive integer of up to 64 bits, `f32` or `f64`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a primitive number",
    note = "`algebra::transform` applies a statistic to one field of a value, and `algebra::filter_map` skips a missing one"
)]
pub trait Number: Data + Copy + PartialOrd + Arithmetic {
    /// The type of a sum: `i128` for integers, which never wraps, and `f64` for floats.
    type Sum: Data + Copy + PartialEq;

    #[doc(hidden)]
    fn sum(total: &Self::Total) -> Self::Sum;
}

pub trait Arithmetic {
    /// A sum with no rounding, so that the order of its terms cannot show.
    type Total: Data;

    fn total(self) -> Self::Total;
    fn add(a: &Self::Total, b: &Self::Total) -> Self::Total;
    fn divide(total: &Self::Total, count: u64) -> f64;
    /// The difference, rounded once.
    fn minus(self, other: Self) -> f64;
    fn to_f64(self) -> f64;
    /// `self * scale`, if that is a whole number from 0 up.
    fn units(self, scale: u32) -> Option<u64>;
}

/// Refuses a value that has no place in an order, which for numbers is NaN.
#[inline]
pub(super) fn comparable<V: PartialOrd>(value: &V) -> Result<(), &'static str> {
    value.partial_cmp(value).map(|_| ()).ok_or("a value that is not NaN")
}

macro_rules! integers {
    ($($int:ty)*) => {$(
        impl Number for $int {
            type Sum = i128;
            #[inline] fn sum(total: &i128) -> i128 { *total }
        }

        impl Arithmetic for $int {
            type Total = i128;
            #[inline] fn total(self) -> i128 { self as i128 }
            // It would take 2^63 records to overflow.
            #[inline] fn add(a: &i128, b: &i128) -> i128 { a + b }
            #[inline] fn divide(total: &i128, count: u64) -> f64 { *total as f64 / count as f64 }
            #[inline] fn minus(self, other: Self) -> f64 { (self as i128 - other as i128) as f64 }
            #[inline] fn to_f64(self) -> f64 { self as f64 }
            #[inline] fn units(self, scale: u32) -> Option<u64> {
                u64::try_from(self).ok()?.checked_mul(scale.into())
            }
        }
    )*};
}
integers!(u8 u16 u32 u64 usize i8 i16 i32 i64 isize);

macro_rules! floats {
    ($($float:ty)*) => {$(
        impl Number for $float {
            type Sum = f64;
            #[inline] fn sum(total: &ExactSum) -> f64 { total.divide(1.0) }
        }

        impl Arithmetic for $float {
            type Total = ExactSum;
            #[inline] fn total(self) -> ExactSum { ExactSum::of(self.into()) }
            #[inline] fn add(a: &ExactSum, b: &ExactSum) -> ExactSum { a.add(b) }
            #[inline] fn divide(total: &ExactSum, count: u64) -> f64 { total.divide(count as f64) }
            #[inline] fn minus(self, other: Self) -> f64 { f64::from(self) - f64::from(other) }
            #[inline] fn to_f64(self) -> f64 { self.into() }
            #[inline] fn units(self, scale: u32) -> Option<u64> {
                // 0.07 * 100 is not 7, but 7 / 100 is 0.07.
                let scaled = f64::from(self) * f64::from(scale);
                let nearest = scaled as u64;
                [nearest, nearest.saturating_add(1)].into_iter().find(|&units| {
                    units <= 1 << 53 && (units as f64 / f64::from(scale)) as $float == self
                })
            }
        }
    )*};
}
floats!(f32 f64);
