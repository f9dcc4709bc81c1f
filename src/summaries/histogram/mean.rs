//! Averages on exponential histograms.

use serde::{Deserialize, Serialize};

use super::{ApproxSum, Histogram, Precision};
use crate::error::Result;
use crate::estimate::Estimate;
use crate::migration::since_format_2;
use crate::summaries::number::Number;
use crate::summaries::summary::{Place, Suffix, Summary};
use crate::window::Window;

/// The mean of whole numbers from 0 up, within a share `eps` of the truth, or `None` for an empty
/// window.
///
/// It is an [`ApproxSum`] over an [`ApproxCount`](crate::ApproxCount), each tight enough that their errors
/// together stay within `eps`. The interval is certain. It stays within the range of the recent values, so the
/// mean of equal ones is that value.
#[derive(Clone, Copy, Debug)]
pub struct ApproxMean(ApproxSum);

impl ApproxMean {
    /// Fails unless `eps` is between 0 and 1.
    pub fn within(eps: f64) -> Result<Self> {
        Ok(Self(ApproxSum { precision: Precision::within(eps / (2.0 + eps)), ..ApproxSum::within(eps)? }))
    }

    /// Admits multiples of `1 / scale`, such as cents for 100.
    pub fn scale(self, scale: u32) -> Result<Self> {
        self.0.scale(scale).map(Self)
    }
}

/// What is known of the least and the greatest units in a window, in constant space.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Range {
    /// Those of the records since `recent_from`, and of the ones before. When the window's start reaches
    /// that, the earlier ones are forgotten, and the recent take their place.
    recent: [u64; 2],
    earlier: [u64; 2],
    recent_from: i64,
    /// The newest record's pane and units, and the least position from which all have had those.
    newest: (i64, u64),
    equal_from: i64,
    start: i64,
}

impl Range {
    const NONE: [u64; 2] = [u64::MAX, 0];
    const EMPTY: Self = Self {
        recent: Self::NONE,
        earlier: Self::NONE,
        recent_from: i64::MIN,
        newest: (i64::MIN, 0),
        equal_from: i64::MIN,
        start: i64::MIN,
    };

    #[inline]
    fn add(&mut self, pane: i64, units: u64) {
        if self.start >= self.recent_from && pane > self.newest.0 {
            (self.earlier, self.recent, self.recent_from) = (self.recent, Self::NONE, pane);
        }
        self.recent = [self.recent[0].min(units), self.recent[1].max(units)];
        self.equal_from =
            if units == self.newest.1 { self.equal_from } else { self.newest.0.saturating_add(1) };
        self.newest = (pane, units);
    }

    fn since(&self, since: i64) -> [u64; 2] {
        match since.max(self.start) {
            start if start >= self.equal_from => [self.newest.1; 2],
            _ => [self.recent[0].min(self.earlier[0]), self.recent[1].max(self.earlier[1])],
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Averaged {
    sum: Histogram,
    count: Histogram,
    #[serde(deserialize_with = "since_format_2")]
    range: Option<Range>,
}

impl<N: Number> Summary<N> for ApproxMean {
    type State = Averaged;
    type Answer = Option<Estimate>;

    fn start(&self, _: Window) -> Averaged {
        Averaged { sum: Histogram::default(), count: Histogram::default(), range: Some(Range::EMPTY) }
    }

    #[inline]
    fn insert(&self, state: &mut Averaged, at: Place, value: &N) {
        let units = value.units(self.0.scale).unwrap_or(0);
        state.sum.add(at.pane, units, self.0.precision);
        state.count.add(at.pane, 1, self.0.precision);
        state.range.iter_mut().for_each(|range| range.add(at.pane, units));
    }

    #[inline]
    fn expire(&self, state: &mut Averaged, before: i64) {
        state.sum.expire(before);
        state.count.expire(before);
        state.range.iter_mut().for_each(|range| range.start = before);
    }

    fn oldest(&self, Averaged { sum, count, range }: &Averaged) -> Option<i64> {
        let last_other =
            range.as_ref().filter(|range| range.equal_from > range.start).map(|range| range.equal_from - 1);
        count.oldest().map(|oldest| sum.oldest().into_iter().chain(last_other).fold(oldest, i64::min))
    }

    #[inline]
    fn answer(&self, state: &Averaged) -> Option<Estimate> {
        Suffix::<N>::answer_since(self, state, i64::MIN)
    }

    #[inline]
    fn check_value(&self, value: &N) -> Result<(), &'static str> {
        self.0.check_value(value)
    }

    fn settings(&self) -> String {
        format!("approx_mean(eps={}, scale={})", self.0.eps, self.0.scale)
    }
}

impl<N: Number> Suffix<N> for ApproxMean {
    #[inline]
    fn answer_since(&self, state: &Averaged, since: i64) -> Option<Estimate> {
        let (sum, count) =
            (state.sum.bounds_since(since).estimate(), state.count.bounds_since(since).estimate());
        if count.upper == 0.0 {
            return None;
        }
        // A quotient that is rounded once never passes another, so bounds stay bounds.
        let mean = if sum.lower == sum.upper && count.lower == count.upper {
            Estimate::exact(sum.value / count.value)
        } else {
            let [least, greatest] = state.range.as_ref().map_or([0, u64::MAX], |range| range.since(since));
            Estimate::new(sum.value / count.value, sum.lower / count.upper, sum.upper / count.lower, 1.0)
                .map(|mean| mean.clamp(least as f64, greatest as f64))
        };
        Some(self.0.unscaled::<N>(mean))
    }
}
