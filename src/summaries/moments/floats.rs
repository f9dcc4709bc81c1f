//! The exact total of a window of floats.
//!
//! The floats of one window are nearly always within 2^43 of each other in size. They are then whole
//! multiples of one unit, and are summed as integers. A window that has wilder values, or an infinity,
//! *spills* into Two-Stacks over sums of any width, until those values have left.

use super::exact_sum::{ExactSum, decompose};
use super::rounding::power_of_two;
use super::totals::{IntegerTotals, Subtotal, Totals};
use crate::summaries::aggregate::TwoStacks;
use crate::vector;

/// The records are under 2^96 units on average, and fewer than 2^31, so no total leaves 128 bits.
const UNIT_BITS: i32 = 96;
const MOST_RECORDS: u64 = (1 << 31) - 1;
/// How far a float's 53 bits may be above the unit.
const MOST_SHIFT: i32 = UNIT_BITS - 53;
/// Under this unit, an infinity's exponent is never within reach.
const GREATEST_EXPONENT: i32 = 971 - MOST_SHIFT;
/// The first unit suits values from a millionth to ten million.
const FIRST_EXPONENT: i32 = -72;

type Counted = (ExactSum, u64);

#[derive(Clone, Debug)]
pub struct FloatTotals {
    /// In units of 2^exponent. It is empty while the window is spilled.
    narrow: IntegerTotals,
    exponent: i32,
    spilled: Option<Box<Spilled>>,
}

#[derive(Clone, Debug)]
struct Spilled {
    stacks: TwoStacks<Counted>,
    /// How many more records come before the next try at integers, which visits every pane.
    patience: usize,
}

impl Default for FloatTotals {
    fn default() -> Self {
        Self { narrow: IntegerTotals::default(), exponent: FIRST_EXPONENT, spilled: None }
    }
}

fn add_counted(a: &Counted, b: &Counted) -> Counted {
    (a.0.add(&b.0), a.1 + b.1)
}

/// The exponents of the units in which `count` records of this total can be held.
fn fitting_units(mantissa: i128, exponent: i32, count: u64) -> (i32, i32) {
    let Some(top_bit) = mantissa.unsigned_abs().checked_ilog2() else { return (-2000, GREATEST_EXPONENT) };
    let size = exponent + top_bit as i32 + 1 - count.ilog2() as i32;
    (size - UNIT_BITS, (exponent + mantissa.trailing_zeros() as i32).min(GREATEST_EXPONENT))
}

/// A total in another unit, which fits it.
fn rescaled(mantissa: i128, from: i32, to: i32) -> i128 {
    let shift = from.abs_diff(to);
    if from > to { mantissa.unbounded_shl(shift) } else { mantissa.unbounded_shr(shift) }
}

/// A value as a whole number of units of 2^exponent, if it is within their reach.
#[inline(always)]
pub fn in_units(value: f64, exponent: i32) -> Option<i128> {
    let (mantissa, own_exponent) = decompose(value);
    let shift = if mantissa == 0 { 0 } else { own_exponent - exponent };
    (0..=MOST_SHIFT).contains(&shift).then(|| i128::from(mantissa) * i128::from(1i64 << shift))
}

/// That of the first unit if it reaches the value, and else of one that reaches as far on either side.
pub fn fitting_exponent(value: f64) -> i32 {
    let around = || (decompose(value).1 - MOST_SHIFT / 2).min(GREATEST_EXPONENT);
    in_units(value, FIRST_EXPONENT).map_or_else(around, |_| FIRST_EXPONENT)
}

impl FloatTotals {
    #[inline(always)]
    pub fn add(&mut self, pane: i64, value: f64) {
        match in_units(value, self.exponent) {
            Some(units) if self.has_room_for(1) => self.narrow.add(pane, units, 1),
            _ => self.add_any(pane, (ExactSum::of(value), 1)),
        }
    }

    #[inline]
    fn has_room_for(&self, count: u64) -> bool {
        self.spilled.is_none() && self.narrow.window().count.saturating_add(count) <= MOST_RECORDS
    }

    /// As [`add`](Self::add) for each of `values`, with vector instructions.
    pub fn add_all(&mut self, pane: i64, values: &[f64]) {
        for values in values.chunks(256) {
            let (count, exponent) = (values.len() as u64, self.exponent);
            let is_possible = self.has_room_for(count) && (-1000..=800).contains(&exponent);
            let units = || {
                vector::widest(
                    #[inline(always)]
                    || sum_in_units(values, exponent),
                )
            };
            match is_possible.then(units).flatten() {
                Some(units) => self.narrow.add(pane, units, count),
                None => values.iter().for_each(|&value| self.add(pane, value)),
            }
        }
    }

    #[inline(never)]
    fn add_any(&mut self, pane: i64, added: Counted) {
        if self.add_narrow(pane, &added) {
            return;
        }
        let mut spilled = self.spilled.take().unwrap_or_else(|| self.spill(self.to_stacks()));
        spilled.stacks.push(pane, added, add_counted);
        spilled.patience -= 1;
        if spilled.patience == 0 {
            *self = Self::from_stacks(spilled.stacks);
        } else {
            self.spilled = Some(spilled);
        }
    }

    fn spill(&mut self, stacks: TwoStacks<Counted>) -> Box<Spilled> {
        self.narrow = IntegerTotals::default();
        Box::new(Spilled { patience: stacks.len() + 64, stacks })
    }

    /// Adds to the integers, in another unit if need be. Says whether that was possible.
    fn add_narrow(&mut self, pane: i64, (sum, count): &Counted) -> bool {
        let &ExactSum::Narrow { mantissa, exponent } = sum else { return false };
        let (finest, coarsest) = fitting_units(mantissa, exponent, *count);
        let is_possible = self.has_room_for(*count)
            && ((finest..=coarsest).contains(&self.exponent) || self.change_unit(finest, coarsest));
        if is_possible {
            self.narrow.add(pane, rescaled(mantissa, exponent, self.exponent), *count);
        }
        is_possible
    }

    /// Takes the middle one of the units that fit. Each change halves their range until the value that
    /// caused it has left, so there are only a few for each length of the window.
    fn change_unit(&mut self, mut finest: i32, mut coarsest: i32) -> bool {
        for &(_, Subtotal { units, count }) in self.narrow.panes.iter() {
            let (least, greatest) = fitting_units(units, self.exponent, count);
            (finest, coarsest) = (finest.max(least), coarsest.min(greatest));
        }
        if finest > coarsest {
            return false;
        }
        // The next value may use all of its 53 bits, even if those so far are round.
        let exponent = finest.midpoint(coarsest.min(finest + MOST_SHIFT));
        for subtotal in self.narrow.panes.entries_mut().chain([&mut self.narrow.closed]) {
            subtotal.units = rescaled(subtotal.units, self.exponent, exponent);
        }
        self.exponent = exponent;
        true
    }

    #[inline]
    fn exact(&self, Subtotal { units, count }: Subtotal) -> Counted {
        (ExactSum::Narrow { mantissa: units, exponent: self.exponent }, count)
    }

    /// The integers for spilled panes, if they fit.
    fn narrowed(stacks: &TwoStacks<Counted>) -> Option<Self> {
        let mut totals = Self::default();
        for (pane, (sum, count), later) in stacks.entries() {
            let own = match later {
                None => (sum.clone(), (*count).max(1)),
                Some((ExactSum::Narrow { mantissa, exponent }, later_count)) => {
                    let later = ExactSum::Narrow { mantissa: mantissa.checked_neg()?, exponent: *exponent };
                    (sum.add(&later), count.saturating_sub(*later_count).max(1))
                }
                Some(_) => return None,
            };
            totals.add_narrow(pane, &own).then_some(())?;
        }
        Some(totals)
    }
}

/// The sum in units of 2^exponent, if every value is a whole number of them, and not too many.
///
/// Adding a large constant rounds a value to that constant's last place, and leaves the count of those
/// places in the low bits. Two such cuts give the two halves of the units, with no shifts or branches.
#[inline(always)]
fn sum_in_units(values: &[f64], exponent: i32) -> Option<i128> {
    const HALF: i32 = UNIT_BITS / 2;
    let [coarse, fine] = [HALF, 0].map(|place| 1.5 * power_of_two(52 + place + exponent));
    let limit = power_of_two(UNIT_BITS + exponent);
    let (mut highs, mut lows, mut all_fit) = (0i64, 0i64, true);
    for &value in values {
        let high = value + coarse;
        let rest = value - (high - coarse);
        let low = rest + fine;
        all_fit &= (value.abs() < limit) & (low - fine == rest);
        highs = highs.wrapping_add(high.to_bits().wrapping_sub(coarse.to_bits()) as i64);
        lows = lows.wrapping_add(low.to_bits().wrapping_sub(fine.to_bits()) as i64);
    }
    all_fit.then(|| (i128::from(highs) << HALF) + i128::from(lows))
}

impl Totals for FloatTotals {
    type Stored = ExactSum;

    #[inline]
    fn expire(&mut self, before: i64) {
        #[inline(never)]
        fn expire_spilled(spilled: &mut Spilled, before: i64) {
            spilled.stacks.expire(before, add_counted);
        }
        match &mut self.spilled {
            None => self.narrow.expire(before),
            Some(spilled) => expire_spilled(spilled, before),
        }
    }

    fn oldest(&self) -> Option<i64> {
        self.spilled.as_ref().map_or(self.narrow.oldest(), |spilled| spilled.stacks.oldest())
    }

    #[inline]
    fn total(&self) -> Option<Counted> {
        // Unless it is boxed, every total goes through the stack, and waits there for earlier stores.
        #[inline(never)]
        fn total_spilled(spilled: &Spilled) -> Box<Option<Counted>> {
            Box::new(spilled.stacks.total(add_counted))
        }
        match &self.spilled {
            None => self.narrow.units().map(|_| self.exact(self.narrow.window())),
            Some(spilled) => *total_spilled(spilled),
        }
    }

    fn add_units(&mut self, pane: i64, Subtotal { units, count }: Subtotal, exponent: i32) {
        if exponent == self.exponent && self.has_room_for(count) {
            self.narrow.add(pane, units, count);
        } else {
            self.add_any(pane, (ExactSum::Narrow { mantissa: units, exponent }, count));
        }
    }

    fn merge(&mut self, other: Self) {
        if let Some((pane, added)) = other.oldest().zip(other.total()) {
            self.add_any(pane, added);
        }
    }

    #[inline]
    fn prefetch(&self) {
        self.narrow.prefetch();
    }

    fn to_stacks(&self) -> TwoStacks<Counted> {
        let mut stacks = self.spilled.as_ref().map(|spilled| spilled.stacks.clone()).unwrap_or_default();
        self.narrow.panes.iter().for_each(|&(pane, own)| stacks.push(pane, self.exact(own), add_counted));
        stacks
    }

    fn from_stacks(stacks: TwoStacks<Counted>) -> Self {
        Self::narrowed(&stacks).unwrap_or_else(|| {
            let mut totals = Self::default();
            totals.spilled = Some(totals.spill(stacks));
            totals
        })
    }
}
