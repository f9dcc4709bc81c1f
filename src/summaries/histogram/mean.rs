//! Averages on exponential histograms.

use serde::{Deserialize, Serialize};

use super::form::Form;
use super::{ApproxSum, Histogram, Precision};
use crate::error::Result;
use crate::estimate::Estimate;
use crate::migration::since_format_2;
use crate::summaries::moments::exact_sum::ExactSum;
use crate::summaries::number::Number;
use crate::summaries::panes::Panes;
use crate::summaries::summary::{Place, Suffix, Summary};
use crate::window::Window;

/// The mean of whole numbers from 0 up, within a share `eps` of the truth, or `None` for an empty
/// window.
///
/// It is exact until a key holds about 2 / `eps` positions or basic windows. Then it is an [`ApproxSum`] over an
/// [`ApproxCount`](crate::ApproxCount), each tight enough that their errors together stay within `eps`. The
/// interval is certain. It stays within the range of the recent values, so the mean of equal ones is that value.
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

/// The units and the records of each pane. One whose units outgrow 64 bits has several entries.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Exact {
    panes: Panes<(u64, u64)>,
    units: u128,
    records: u64,
}

impl Exact {
    /// Says whether it has taken a new entry.
    #[inline(always)]
    fn add(&mut self, pane: i64, units: u64) -> bool {
        (self.units, self.records) = (self.units + u128::from(units), self.records + 1);
        if let Some((sum, records)) = self.panes.open(pane)
            && let Some(more) = sum.checked_add(units)
        {
            (*sum, *records) = (more, *records + 1);
            return false;
        }
        self.panes.push(pane, (units, 1));
        true
    }

    #[inline]
    fn expire(&mut self, before: i64) {
        self.panes.expire(before, |(units, records)| {
            (self.units, self.records) = (self.units - u128::from(units), self.records - records);
        });
    }

    #[inline]
    fn mean_since(&self, since: i64) -> Option<Estimate> {
        let (mut units, mut records) = (self.units, self.records);
        for (_, (older_units, older_records)) in self.panes.iter().take_while(|(pane, _)| *pane < since) {
            (units, records) = (units - u128::from(*older_units), records - older_records);
        }
        (records > 0).then(|| Estimate::exact(ExactSum::whole(units as i128).divide(records)))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sketch {
    sum: Histogram,
    count: Histogram,
    #[serde(deserialize_with = "since_format_2")]
    range: Option<Range>,
}

impl Sketch {
    /// The mean of whole panes lies between the means of each, so those serve as the range.
    #[cold]
    fn of(exact: &Exact, precision: Precision) -> Box<Self> {
        let (mut sum, mut count, mut range) = (Histogram::default(), Histogram::default(), Range::EMPTY);
        for &(pane, (units, records)) in exact.panes.iter() {
            sum.add(pane, units, precision);
            count.add(pane, records, precision);
            range.add(pane, units / records);
            range.add(pane, units.div_ceil(records));
        }
        Box::new(Self { sum, count, range: Some(range) })
    }

    fn add(&mut self, pane: i64, units: u64, precision: Precision) {
        self.sum.add(pane, units, precision);
        self.count.add(pane, 1, precision);
        self.range.iter_mut().for_each(|range| range.add(pane, units));
    }

    #[inline]
    fn expire(&mut self, before: i64) {
        self.sum.expire(before);
        self.count.expire(before);
        self.range.iter_mut().for_each(|range| range.start = before);
    }

    fn oldest(&self) -> Option<i64> {
        let Self { sum, count, range } = self;
        let last_other =
            range.as_ref().filter(|range| range.equal_from > range.start).map(|range| range.equal_from - 1);
        count.oldest().map(|oldest| sum.oldest().into_iter().chain(last_other).fold(oldest, i64::min))
    }

    #[inline]
    fn mean_since(&self, since: i64) -> Option<Estimate> {
        let (sum, count) =
            (self.sum.bounds_since(since).estimate(), self.count.bounds_since(since).estimate());
        if count.upper == 0.0 {
            return None;
        }
        // A quotient that is rounded once never passes another, so bounds stay bounds.
        Some(if sum.lower == sum.upper && count.lower == count.upper {
            Estimate::exact(sum.value / count.value)
        } else {
            let [least, greatest] = self.range.as_ref().map_or([0, u64::MAX], |range| range.since(since));
            Estimate::new(sum.value / count.value, sum.lower / count.upper, sum.upper / count.lower, 1.0)
                .map(|mean| mean.clamp(least as f64, greatest as f64))
        })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Averaged(#[serde(deserialize_with = "Form::of_any_format")] Form<Exact, Box<Sketch>>);

impl<N: Number> Summary<N> for ApproxMean {
    type State = Averaged;
    type Answer = Option<Estimate>;

    fn start(&self, _: Window) -> Averaged {
        Averaged(Form::Exact(Exact::default()))
    }

    #[inline(always)]
    fn insert(&self, Averaged(form): &mut Averaged, at: Place, value: &N) {
        let (units, precision) = (value.units(self.0.scale).unwrap_or(0), self.0.precision);
        match form {
            Form::Sketched(sketch) => sketch.add(at.pane, units, precision),
            Form::Exact(exact) => {
                if exact.add(at.pane, units) && exact.panes.len() > precision.exact_panes() {
                    *form = Form::Sketched(Sketch::of(exact, precision));
                }
            }
        }
    }

    #[inline]
    fn expire(&self, Averaged(form): &mut Averaged, before: i64) {
        match form {
            Form::Exact(exact) => exact.expire(before),
            Form::Sketched(sketch) => sketch.expire(before),
        }
    }

    fn oldest(&self, Averaged(form): &Averaged) -> Option<i64> {
        match form {
            Form::Exact(exact) => exact.panes.oldest().map(|(pane, _)| *pane),
            Form::Sketched(sketch) => sketch.oldest(),
        }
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
    fn answer_since(&self, Averaged(form): &Averaged, since: i64) -> Option<Estimate> {
        let mean = match form {
            Form::Exact(exact) => exact.mean_since(since)?,
            Form::Sketched(sketch) => sketch.mean_since(since)?,
        };
        Some(self.0.unscaled::<N>(mean))
    }
}
