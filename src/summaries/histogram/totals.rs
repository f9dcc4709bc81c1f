//! Counts and sums on exponential histograms.

use super::{Histogram, Precision};
use crate::error::{Result, fraction, positive};
use crate::estimate::Estimate;
use crate::summaries::number::Number;
use crate::summaries::summary::{Place, Suffix, Summary};
use crate::window::Window;

/// The sum of whole numbers from 0 up, within a share `eps` of the truth. Other values are rejected.
///
/// # Accuracy
///
/// The interval is certain, and at most `2 * eps` of the truth wide. The value is its midpoint. The
/// same holds for [any shorter window](crate::Slider::answer_last). With a scale, the bounds are rounded outward.
///
/// # Cost
///
/// O(1) a record, amortised, however large the values, and O(1) an answer. With l = ⌈1 / 2eps⌉ and a
/// greatest sum S, it [stores](crate::Slider::stored) at most (l + 1)(log₂(S / l + 1) + 1) buckets, and a
/// buffer of about as many entries.
///
/// ```
/// use timely_windows::{ApproxSum, Slider, Window};
///
/// let mut slider = Slider::new(Window::rows(100_000)?, ApproxSum::within(0.01)?.scale(100)?)?;
/// for time in 0..300_000 {
///     slider.push(time, &0.25)?;
/// }
/// assert!(slider.answer().contains(25_000.0));
/// assert!(slider.answer_last(4_000)?.contains(1_000.0));
/// assert!(slider.push(300_000, &0.255).is_err());
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct ApproxSum {
    pub(super) eps: f64,
    pub(super) precision: Precision,
    pub(super) scale: u32,
}

impl ApproxSum {
    /// Fails unless `eps` is between 0 and 1.
    pub fn within(eps: f64) -> Result<Self> {
        Ok(Self { eps, precision: Precision::within(fraction("eps", eps)?), scale: 1 })
    }

    /// Admits multiples of `1 / scale`, such as cents for 100.
    pub fn scale(self, scale: u32) -> Result<Self> {
        positive("scale", scale).map(|_| Self { scale, ..self })
    }

    /// Fixes the length of the buffer. With 1 it stores the paper's buckets alone, in half the
    /// space, and a record costs as much as there are buckets.
    pub fn buffer(self, entries: usize) -> Result<Self> {
        positive("buffer", entries)?;
        Ok(Self { precision: self.precision.buffered(entries), ..self })
    }
}

impl ApproxSum {
    /// The float 0.1 is not a tenth, so the bounds allow for a sum of either.
    #[inline]
    pub(super) fn unscaled<N: Number>(&self, units: Estimate) -> Estimate {
        if self.scale == 1 {
            return units;
        }
        let plain = units.map(|units| units / f64::from(self.scale));
        if self.scale.is_power_of_two() { plain } else { plain.widened(N::ROUNDING) }
    }
}

impl<N: Number> Summary<N> for ApproxSum {
    type State = Histogram;
    type Answer = Estimate;

    fn start(&self, _: Window) -> Histogram {
        Histogram::default()
    }

    #[inline]
    fn insert(&self, state: &mut Histogram, at: Place, value: &N) {
        state.add(at.pane, value.units(self.scale).unwrap_or(0), self.precision);
    }

    #[inline]
    fn expire(&self, state: &mut Histogram, before: i64) {
        state.expire(before);
    }

    fn oldest(&self, state: &Histogram) -> Option<i64> {
        state.oldest()
    }

    #[inline]
    fn answer(&self, state: &Histogram) -> Estimate {
        Suffix::<N>::answer_since(self, state, i64::MIN)
    }

    #[inline]
    fn check_value(&self, value: &N) -> Result<(), &'static str> {
        let expected = match self.scale {
            1 => "a whole number from 0 up (a scale admits fractions)",
            _ => "a multiple of 1/scale from 0 up",
        };
        value.units(self.scale).map(|_| ()).ok_or(expected)
    }

    fn settings(&self) -> String {
        let buffer = self.precision.buffer.unwrap_or(0);
        format!("approx_sum(eps={}, scale={}, buffer={buffer})", self.eps, self.scale)
    }
}

impl<N: Number> Suffix<N> for ApproxSum {
    #[inline]
    fn answer_since(&self, state: &Histogram, since: i64) -> Estimate {
        self.unscaled::<N>(state.bounds_since(since).estimate())
    }
}

/// The number of records, within a share `eps` of the truth.
///
/// It is an [`ApproxSum`] of ones, with the same accuracy and cost. To count the records that pass a
/// test, wrap it in [`filter`](crate::algebra::filter).
#[derive(Clone, Copy, Debug)]
pub struct ApproxCount(ApproxSum);

impl ApproxCount {
    /// Fails unless `eps` is between 0 and 1.
    pub fn within(eps: f64) -> Result<Self> {
        ApproxSum::within(eps).map(Self)
    }
}

impl<V> Summary<V> for ApproxCount {
    type State = Histogram;
    type Answer = Estimate;

    fn start(&self, _: Window) -> Histogram {
        Histogram::default()
    }

    #[inline]
    fn insert(&self, state: &mut Histogram, at: Place, _: &V) {
        state.add(at.pane, 1, self.0.precision);
    }

    #[inline]
    fn expire(&self, state: &mut Histogram, before: i64) {
        state.expire(before);
    }

    fn oldest(&self, state: &Histogram) -> Option<i64> {
        state.oldest()
    }

    #[inline]
    fn answer(&self, state: &Histogram) -> Estimate {
        state.bounds().estimate()
    }

    fn settings(&self) -> String {
        format!("approx_count(eps={})", self.0.eps)
    }
}

impl<V> Suffix<V> for ApproxCount {
    fn answer_since(&self, state: &Histogram, since: i64) -> Estimate {
        state.bounds_since(since).estimate()
    }
}
