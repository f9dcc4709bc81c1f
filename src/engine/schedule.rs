//! Which keys are due, and when.

use crate::event::NEVER;
use crate::table::Slot;

const DIGIT_BITS: u32 = 6;
const FEW: usize = 256;
const DIGITS: usize = 64usize.div_ceil(DIGIT_BITS as usize);

/// A radix heap: a priority queue for times that are never before the last one taken.
///
/// An entry is filed under the highest digit in which its time differs from that one, and moves to a
/// lower digit when its bucket's turn comes. That is a few sequential copies, where a binary heap of
/// a million keys would miss the cache twenty times.
pub(super) struct Schedule {
    last: i64,
    /// The entries whose time is `last`.
    current: Vec<Slot>,
    /// By the place of the digit, and then by its value, which is the order of their times.
    buckets: Vec<Bucket>,
    /// For each place, a bit for each bucket that is in use.
    in_use: [u64; DIGITS],
    /// The least time of any entry, or `NEVER`.
    pub next: i64,
}

#[derive(Clone)]
struct Bucket {
    least: i64,
    greatest: i64,
    entries: Vec<(i64, Slot)>,
}

impl Schedule {
    pub fn new() -> Self {
        let buckets =
            vec![Bucket { least: NEVER, greatest: i64::MIN, entries: Vec::new() }; DIGITS << DIGIT_BITS];
        Self { last: i64::MIN, current: Vec::new(), buckets, in_use: [0; DIGITS], next: NEVER }
    }

    #[inline]
    pub fn push(&mut self, time: i64, slot: Slot) {
        assert!(time >= self.last, "nothing falls due in the past");
        self.next = self.next.min(time);
        let Some(highest_bit) = ((time ^ self.last) as u64).checked_ilog2() else {
            return self.current.push(slot);
        };
        let place = highest_bit / DIGIT_BITS;
        let digit = time.abs_diff(i64::MIN) >> (place * DIGIT_BITS) & ((1 << DIGIT_BITS) - 1);
        self.in_use[place as usize] |= 1 << digit;
        let bucket = &mut self.buckets[(place as usize) << DIGIT_BITS | digit as usize];
        bucket.least = bucket.least.min(time);
        bucket.greatest = bucket.greatest.max(time);
        bucket.entries.push((time, slot));
    }

    fn first_bucket(&self) -> Option<usize> {
        let place = self.in_use.iter().position(|&digits| digits != 0)?;
        Some(place << DIGIT_BITS | self.in_use[place].trailing_zeros() as usize)
    }

    /// Takes the earliest entry, if it is before `limit`.
    #[inline]
    pub fn pop_before(&mut self, limit: i64) -> Option<(i64, Slot)> {
        if self.next >= limit {
            return None;
        }
        if self.current.is_empty() {
            self.spread(self.first_bucket()?);
        }
        let slot = self.current.pop()?;
        if self.current.is_empty() {
            self.next = self.first_bucket().map_or(NEVER, |index| self.buckets[index].least);
        }
        Some((self.last, slot))
    }

    /// Takes all entries before `limit`, in no order. Most are then never moved to a lower digit.
    pub fn drain_before(&mut self, limit: i64, slots: &mut Vec<Slot>) {
        while self.next < limit {
            slots.append(&mut self.current);
            match self.first_bucket() {
                Some(index) if self.buckets[index].greatest < limit => {
                    self.empty(index, |_, _, slot| slots.push(slot));
                }
                Some(index) if self.buckets[index].least < limit => self.spread(index),
                first => self.next = first.map_or(NEVER, |index| self.buckets[index].least),
            }
        }
    }

    fn spread(&mut self, index: usize) {
        self.last = self.buckets[index].least;
        self.empty(index, Self::push);
    }

    fn empty(&mut self, index: usize, mut take: impl FnMut(&mut Self, i64, Slot)) {
        self.in_use[index >> DIGIT_BITS] &= !(1 << (index & ((1 << DIGIT_BITS) - 1)));
        let bucket = &mut self.buckets[index];
        (bucket.least, bucket.greatest) = (NEVER, i64::MIN);
        let mut entries = std::mem::take(&mut bucket.entries);
        entries.drain(..).for_each(|(time, slot)| take(self, time, slot));
        // Every bucket has its turn, so they must not all keep the room of the largest.
        if entries.capacity() <= FEW {
            self.buckets[index].entries = entries;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn entries_come_in_the_order_of_a_sorted_set() {
        for (seed, start) in (0..30).zip([i64::MIN, -1000, 1 << 62].into_iter().cycle()) {
            let rng = &mut rand_pcg::Pcg64::seed_from_u64(seed);
            let (mut schedule, mut sorted, mut now) = (Schedule::new(), BTreeSet::new(), start);
            for slot in 0..3000 {
                let time = now
                    .saturating_add(rng.random_range(0..i64::MAX) >> rng.random_range(6..64))
                    .min(NEVER - 1);
                schedule.push(time, slot);
                sorted.insert((time, slot));
                while rng.random_ratio(2, 5)
                    && let Some(due) = schedule.pop_before(NEVER)
                {
                    assert!(sorted.first().unwrap().0 == due.0 && sorted.remove(&due));
                    now = due.0;
                }
                if rng.random_ratio(1, 20) {
                    now = now.saturating_add(time.saturating_sub(now).max(0) / 2);
                    let (mut drained, later) = (Vec::new(), sorted.split_off(&(now, 0)));
                    schedule.drain_before(now, &mut drained);
                    let due: BTreeSet<_> =
                        std::mem::replace(&mut sorted, later).iter().map(|due| due.1).collect();
                    assert!(drained.len() == due.len() && drained.iter().all(|slot| due.contains(slot)));
                }
                assert_eq!(schedule.next, sorted.first().map_or(NEVER, |first| first.0));
            }
        }
    }
}
