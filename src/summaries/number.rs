//! The numbers that can be summed.

use super::moments::exact_sum::ExactSum;
use super::moments::floats::{self, FloatTotals};
use super::moments::totals::{IntegerTotals, Totals};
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
    fn sum(totals: &Self::Totals) -> Option<Self::Sum>;
}

pub trait Arithmetic: Sized {
    /// A window's sum with no rounding, so that the order of its terms cannot show.
    type Totals: Totals;

    /// A number may be off the one that was meant by this share of it.
    const ROUNDING: f64;

    fn add_to(self, totals: &mut Self::Totals, pane: i64);
    fn add_all_to(values: &[Self], totals: &mut Self::Totals, pane: i64);
    /// As a whole number of units of 2^exponent, for an exponent that some number has found fitting.
    fn in_units(self, exponent: i32) -> Option<i128>;
    fn fitting_exponent(self) -> i32;
    /// The difference, rounded once.
    fn minus(self, other: Self) -> f64;
    fn to_f64(self) -> f64;
    fn exactly(self) -> ExactSum;
    /// Whether it is at least `edge`, in its own precision. As an `f64`, `0.7f32` is less than 0.7.
    fn reaches(self, edge: f64) -> bool;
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
            #[inline] fn sum(totals: &IntegerTotals) -> Option<i128> { totals.units() }
        }

        impl Arithmetic for $int {
            type Totals = IntegerTotals;
            const ROUNDING: f64 = 0.0;
            #[inline(always)] fn add_to(self, totals: &mut IntegerTotals, pane: i64) { totals.add(pane, self as i128, 1) }
            #[inline] fn add_all_to(values: &[Self], totals: &mut IntegerTotals, pane: i64) {
                totals.add(pane, values.iter().map(|&value| value as i128).sum(), values.len() as u64);
            }
            #[inline(always)] fn in_units(self, _: i32) -> Option<i128> { Some(self as i128) }
            fn fitting_exponent(self) -> i32 { 0 }
            #[inline] fn minus(self, other: Self) -> f64 { (self as i128 - other as i128) as f64 }
            #[inline] fn to_f64(self) -> f64 { self as f64 }
            #[inline] fn exactly(self) -> ExactSum { ExactSum::whole(self as i128) }
            #[inline] fn reaches(self, edge: f64) -> bool {
                // A long integer just below the edge rounds up to it.
                self as f64 >= edge && (edge.abs() < 9e15 || self as i128 >= edge as i128)
            }
            #[inline] fn units(self, scale: u32) -> Option<u64> {
                u64::try_from(self).ok()?.checked_mul(scale.into())
            }
        }
    )*};
}
integers!(u8 u16 u32 u64 usize i8 i16 i32 i64 isize);

macro_rules! floats {
    ($($float:ty: $add_all:expr;)*) => {$(
        impl Number for $float {
            type Sum = f64;
            #[inline] fn sum(totals: &FloatTotals) -> Option<f64> {
                totals.total().map(|(total, _)| total.divide(1))
            }
        }

        impl Arithmetic for $float {
            type Totals = FloatTotals;
            const ROUNDING: f64 = <$float>::EPSILON as f64 / 2.0;
            #[inline(always)] fn add_to(self, totals: &mut FloatTotals, pane: i64) { totals.add(pane, self.into()) }
            #[inline] fn add_all_to(values: &[Self], totals: &mut FloatTotals, pane: i64) {
                $add_all(totals, pane, values);
            }
            #[inline(always)] fn in_units(self, exponent: i32) -> Option<i128> { floats::in_units(self.into(), exponent) }
            fn fitting_exponent(self) -> i32 { floats::fitting_exponent(self.into()) }
            #[inline] fn minus(self, other: Self) -> f64 { f64::from(self) - f64::from(other) }
            #[inline] fn to_f64(self) -> f64 { self.into() }
            #[inline] fn exactly(self) -> ExactSum { ExactSum::of(self.into()) }
            #[inline] fn reaches(self, edge: f64) -> bool { self >= edge as $float }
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
floats! {
    f32: |totals: &mut FloatTotals, pane, values: &[f32]| values.iter().for_each(|value| value.add_to(totals, pane));
    f64: FloatTotals::add_all;
}
