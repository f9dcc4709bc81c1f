//! The exponential histogram.
//!
//! A count is a sum of ones, so one structure serves both. Additions wait in an exact buffer. When
//! that is as long as the buckets would be, the total is laid out afresh in its l-canonical form,
//! which gives the buckets that unit-by-unit merging would, at a cost that ignores the values' size.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::estimate::Estimate;
use crate::migration::skip_in_format_1;
use crate::summaries::panes::Panes;
use crate::summaries::summary::Stored;

#[derive(Clone, Copy, Debug)]
pub struct Precision {
    /// The paper's l: each size but the largest has l or l + 1 buckets.
    per_size: u64,
    /// A fixed length for the buffer.
    pub buffer: Option<usize>,
}

impl Precision {
    /// Keeps the midpoint within `eps` of the truth, and the bounds within `2 * eps` of each other.
    pub const fn within(eps: f64) -> Self {
        // Beyond 2^40 the buffer is never flushed anyway.
        Self { per_size: (0.5 / eps).ceil().min((1u64 << 40) as f64) as u64, buffer: None }
    }

    pub fn buffered(self, entries: usize) -> Self {
        Self { buffer: Some(entries), ..self }
    }

    /// The most panes for which an exact total and count take no more room than their histograms.
    pub fn exact_panes(&self) -> usize {
        self.per_size.saturating_mul(4).try_into().unwrap_or(usize::MAX)
    }

    /// About how many entries a count takes, if each unit has a position of its own.
    pub fn entries_for(&self, count: u64) -> usize {
        (self.buffer_for(count.into()).saturating_mul(3) / 2).min(count as usize)
    }

    /// About as many entries as `total` has buckets, so that a flush costs O(1) for each.
    #[inline]
    fn buffer_for(&self, total: u128) -> usize {
        let sizes = (total | 1).ilog2().saturating_sub(self.per_size.ilog2()) + 1;
        self.buffer.unwrap_or((self.per_size * u64::from(sizes)).try_into().unwrap_or(usize::MAX))
    }
}

/// What is certain of a total.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bounds {
    pub lower: u128,
    pub upper: u128,
}

impl Bounds {
    #[inline]
    pub fn exact(total: u128) -> Self {
        Self { lower: total, upper: total }
    }

    /// The midpoint and the bounds, rounded outward where `f64` cannot hold them.
    #[inline]
    pub fn estimate(self) -> Estimate {
        if self.upper <= 1 << 53 {
            let (lower, upper) = (self.lower as i64 as f64, self.upper as i64 as f64);
            return Estimate::new((lower + upper) / 2.0, lower, upper, 1.0);
        }
        self.rounded_outward()
    }

    #[cold]
    fn rounded_outward(self) -> Estimate {
        let (lower, upper) = (self.lower as f64, self.upper as f64);
        Estimate::new(lower.midpoint(upper), lower.next_down(), upper.next_up(), 1.0)
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "StoredHistogram")]
pub struct Histogram {
    /// The position of each bucket's newest unit, and the logarithm of its size. Oldest first.
    buckets: VecDeque<(i64, u8)>,
    /// Positions and amounts that are newer than every bucket.
    buffer: Panes<u64>,
    /// The total of all but the buffer's newest entry, so that a record which joins that is added once.
    #[serde(skip)]
    closed: u128,
    /// The position of the oldest bucket's oldest unit, until that expires. While it is known, so
    /// is the total.
    start: Option<i64>,
}

#[derive(Deserialize)]
struct StoredHistogram {
    buckets: VecDeque<(i64, u8)>,
    buffer: Panes<u64>,
    #[serde(deserialize_with = "skip_in_format_1::<_, u128>")]
    _total: (),
    start: Option<i64>,
}

impl From<StoredHistogram> for Histogram {
    fn from(StoredHistogram { buckets, buffer, start, .. }: StoredHistogram) -> Self {
        let mut histogram = Self { buckets, buffer, closed: 0, start };
        let newest = histogram.total();
        histogram.closed = histogram.entries().map(|(_, size)| size).sum::<u128>() - newest;
        histogram
    }
}

impl Histogram {
    #[inline(always)]
    pub fn add(&mut self, position: i64, amount: u64, precision: Precision) {
        if !self.add_to_newest(position, amount) && amount > 0 {
            self.add_entry(position, amount, precision);
        }
    }

    #[inline]
    fn add_entry(&mut self, position: i64, amount: u64, precision: Precision) {
        self.closed = self.total();
        self.buffer.push(position, amount);
        let length = self.buffer.len();
        if length >= precision.buffer_for(0) && length >= precision.buffer_for(self.total()) {
            self.flush(precision.per_size.into());
        }
    }

    /// Adds to the buffer's newest entry, and says so, if that has this position and room.
    #[inline(always)]
    pub fn add_to_newest(&mut self, position: i64, amount: u64) -> bool {
        let Some(sum) = self.buffer.open(position) else { return false };
        sum.checked_add(amount).map(|more| *sum = more).is_some()
    }

    #[inline(always)]
    fn total(&self) -> u128 {
        self.closed + self.buffer.newest().map_or(0, |(_, amount)| u128::from(*amount))
    }

    #[inline(never)]
    fn flush(&mut self, per_size: u128) {
        if self.buckets.is_empty() {
            self.start = self.buffer.oldest().map(|(position, _)| *position);
        }
        let total = self.total();
        let largest = (total / per_size + 1).ilog2();
        let surplus = total - ((1 << largest) - 1) * per_size;
        let mut buckets = Vec::with_capacity(self.buckets.len() + per_size.min(total) as usize);
        let mut entries = self.entries();
        let (mut position, mut available) = (0, 0);
        for level in (0..=largest).rev() {
            let count = if level == largest { surplus >> level } else { per_size + (surplus >> level & 1) };
            for _ in 0..count as u64 {
                while available < 1 << level {
                    let (next, size) = entries.next().expect("the entries sum to the total");
                    (position, available) = (next, available + size);
                }
                available -= 1 << level;
                buckets.push((position, level as u8));
            }
        }
        drop(entries);
        self.buckets = buckets.into();
        self.buffer.clear();
        self.closed = total;
    }

    /// The positions and sizes of the buckets and then of the buffer.
    #[inline]
    fn entries(&self) -> impl Iterator<Item = (i64, u128)> {
        let buckets = self.buckets.iter().map(|&(position, level)| (position, 1 << level));
        buckets.chain(self.buffer.iter().map(|&(position, amount)| (position, amount.into())))
    }

    #[inline]
    pub fn expire(&mut self, before: i64) {
        self.start.take_if(|start| *start < before);
        while let Some((_, level)) = self.buckets.pop_front_if(|(position, _)| *position < before) {
            self.closed -= 1 << level;
        }
        // The newest entry is not in this total, and goes last.
        self.buffer.expire(before, |amount| self.closed = self.closed.saturating_sub(amount.into()));
    }

    /// The total of what has not expired, in O(1).
    #[inline]
    pub fn bounds(&self) -> Bounds {
        let straddling = self.buckets.front().filter(|_| self.start.is_none());
        let upper = self.total();
        Bounds { lower: upper - straddling.map_or(0, |(_, level)| (1 << level) - 1), upper }
    }

    /// The total from `since` on. Of the oldest bucket there, only the newest unit is sure to count.
    #[inline]
    pub fn bounds_since(&self, since: i64) -> Bounds {
        if since == i64::MIN {
            return self.bounds();
        }
        if self.buckets.is_empty() {
            let older = self.buffer.iter().take_while(|(position, _)| *position < since);
            let total = older.fold(self.total(), |rest, (_, amount)| rest - u128::from(*amount));
            return Bounds::exact(total);
        }
        let older = self.entries().take_while(|(position, _)| *position < since);
        let (skipped, upper) =
            older.fold((0, self.total()), |(count, rest), (_, size)| (count + 1, rest - size));
        let doubtful = match self.buckets.get(skipped) {
            Some((_, level)) if self.start.is_none_or(|start| start < since) => (1 << level) - 1,
            _ => 0,
        };
        Bounds { lower: upper - doubtful, upper }
    }

    /// The least position from `since` on whose expiry changes the bounds.
    pub fn oldest_since(&self, since: i64) -> Option<i64> {
        self.start.into_iter().chain(self.entries().map(|(position, _)| position)).find(|&p| p >= since)
    }

    pub fn oldest(&self) -> Option<i64> {
        self.oldest_since(i64::MIN)
    }

    pub fn is_empty(&self) -> bool {
        self.total() == 0
    }
}

impl Stored for Histogram {
    fn stored(&self) -> usize {
        self.buckets.len() + self.buffer.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn unbuffered(per_size: u64) -> Precision {
        Precision { per_size, buffer: Some(1) }
    }

    fn sizes(histogram: &Histogram) -> Vec<u128> {
        histogram.entries().map(|(_, size)| size).collect()
    }

    #[test]
    fn the_papers_example_has_one_bucket_of_each_size_at_least() {
        let after = |ones: i64, per_size| {
            let mut histogram = Histogram::default();
            (0..ones).for_each(|position| histogram.add(position, 1, unbuffered(per_size)));
            sizes(&histogram)
        };
        assert_eq!(after(76, 1), [32, 16, 8, 8, 4, 4, 2, 1, 1]);
        assert_eq!(after(77, 1), [32, 16, 8, 8, 4, 4, 2, 2, 1]);
        assert_eq!(after(79, 1), [32, 16, 16, 8, 4, 2, 1]);
        assert_eq!(after(79, 2), [16, 16, 16, 8, 8, 4, 4, 2, 2, 1, 1, 1]);
    }

    #[test]
    fn the_canonical_form_is_what_merging_unit_by_unit_gives() {
        for per_size in 1..=8 {
            let (mut histogram, mut merged) = (Histogram::default(), Vec::<(i64, u128)>::new());
            for position in 0..400 {
                let amount = position as u64 * 7 % 23;
                histogram.add(position, amount, unbuffered(per_size));
                for _ in 0..amount {
                    merged.push((position, 1));
                    let mut size = 1;
                    while merged.iter().filter(|bucket| bucket.1 == size).count() as u64 == per_size + 2 {
                        let oldest = merged.iter().position(|bucket| bucket.1 == size).unwrap();
                        merged.remove(oldest);
                        size *= 2;
                        merged[oldest].1 = size;
                    }
                }
                histogram.expire(position - 150);
                merged.retain(|bucket| bucket.0 >= position - 150);
                assert_eq!(histogram.entries().collect::<Vec<_>>(), merged);
            }
        }
    }
}
