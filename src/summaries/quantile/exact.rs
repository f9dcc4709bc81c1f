//! Exact quantiles: a queue of arrivals beside a sorted bag of them.

use std::collections::VecDeque;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::ranks::Ranks;
use super::{Quantile, Quantiles, key_of, value_of};
use crate::prefetch::prefetch;
use crate::summaries::number::{Number, comparable};
use crate::summaries::summary::{Place, Stored, Summary};
use crate::window::Window;

/// The [`Quantile`] at one half.
#[derive(Clone, Copy, Debug, Default)]
pub struct Median;

/// To change more than one in so many of the sorted keys, it is faster to lay all out afresh.
const BULK: usize = 8;
const FEW: usize = 16;

/// Snapshots hold only the arrivals.
#[derive(Clone, Debug, Default)]
pub struct Sorted {
    /// Panes and keys. Within a pane their order does not matter.
    arrivals: VecDeque<(i64, i64)>,
    /// Those of the oldest `ranked` arrivals. The others wait for the next expiry, which precedes a refresh.
    ranks: Ranks,
    ranked: usize,
}

impl Sorted {
    pub(super) fn len(&self) -> usize {
        self.arrivals.len()
    }

    pub(super) fn arrivals(&self) -> impl Iterator<Item = (i64, i64)> {
        self.arrivals.iter().copied()
    }

    #[inline]
    pub(super) fn insert(&mut self, at: Place, key: i64) {
        self.push(at.pane, key);
        // A sliding window is answered next.
        if at.pane == at.position && self.ranked + 1 == self.arrivals.len() {
            self.ranks.insert(key);
            self.ranked += 1;
        }
    }

    #[inline]
    pub(super) fn push(&mut self, pane: i64, key: i64) {
        self.arrivals.push_back((pane, key));
    }

    #[inline]
    pub(super) fn expire(&mut self, before: i64) {
        let has_expired = |index: usize| self.arrivals.get(index).is_some_and(|(pane, _)| *pane < before);
        if self.ranked < self.arrivals.len() || has_expired(1) {
            return self.update(self.arrivals.partition_point(|(pane, _)| *pane < before));
        }
        if let Some((_, key)) = self.arrivals.pop_front_if(|(pane, _)| *pane < before) {
            self.ranks.remove(key);
            self.ranked -= 1;
        }
    }

    /// Drops the oldest `expired` arrivals, and ranks all that wait.
    #[inline(never)]
    fn update(&mut self, expired: usize) {
        let (leaving, entering) =
            (0..expired.min(self.ranked), expired.max(self.ranked)..self.arrivals.len());
        if expired == self.arrivals.len() {
            self.ranks = Ranks::default();
        } else if leaving.len() + entering.len() <= FEW.max(self.ranked / BULK) {
            self.arrivals.range(leaving).for_each(|(_, key)| self.ranks.remove(*key));
            self.arrivals.range(entering).for_each(|(_, key)| self.ranks.insert(*key));
        } else {
            let mut kept = Vec::with_capacity(self.ranked);
            if expired < self.ranked {
                self.ranks.append_to(&mut kept);
                subtract(&mut kept, &self.sort(leaving));
            }
            self.ranks = Ranks::of_sorted(merged(kept, self.sort(entering)));
        }
        self.arrivals.drain(..expired);
        self.ranked = self.arrivals.len();
    }

    /// The keys of some arrivals, in order. If they are of one pane they stay so, for when they leave.
    fn sort(&mut self, range: std::ops::Range<usize>) -> Vec<i64> {
        let mut keys = Vec::from_iter(self.arrivals.range(range.clone()).map(|(_, key)| *key));
        keys.sort_unstable();
        if !range.is_empty() && self.arrivals[range.start].0 == self.arrivals[range.end - 1].0 {
            self.arrivals.range_mut(range).zip(&keys).for_each(|((_, key), sorted)| *key = *sorted);
        }
        keys
    }

    pub(super) fn oldest(&self) -> Option<i64> {
        self.arrivals.front().map(|(pane, _)| *pane)
    }

    /// Lets `read` see a state in which all arrivals are ranked.
    #[inline]
    pub(super) fn settled<A>(&self, read: impl FnOnce(&Self) -> A) -> A {
        #[cold]
        fn copy(sorted: &Sorted) -> Sorted {
            let mut copy = sorted.clone();
            copy.update(0);
            copy
        }
        if self.ranked == self.arrivals.len() { read(self) } else { read(&copy(self)) }
    }

    #[inline]
    pub(super) fn quantile(&self, quantile: &Quantile) -> Option<f64> {
        let between = quantile.between((self.ranked > 0).then_some(self.ranked as u64)?);
        let [below, above] = between.ranks;
        let keys = self.ranks.starting_at(below);
        let next = keys.get((above - below) as usize).unwrap_or_else(|| &self.ranks.starting_at(above)[0]);
        Some(between.of([keys[0], *next].map(value_of)))
    }

    #[inline]
    pub(super) fn prefetch(&self) {
        self.ranks.prefetch();
        if let Some((front, back)) = self.arrivals.front().zip(self.arrivals.back()) {
            prefetch(front);
            prefetch(std::ptr::from_ref(back).wrapping_add(1));
        }
    }
}

/// Takes some keys out of others. Both are sorted, and no branch depends on them.
fn subtract(keys: &mut Vec<i64>, leaving: &[i64]) {
    let mut gone = 0;
    for index in 0..keys.len() {
        let key = keys[index];
        keys[index - gone] = key;
        gone += usize::from(leaving.get(gone) == Some(&key));
    }
    keys.truncate(keys.len() - gone);
}

fn merged(a: Vec<i64>, b: Vec<i64>) -> Vec<i64> {
    if a.is_empty() {
        return b;
    }
    let (mut all, mut in_a, mut in_b) = (Vec::with_capacity(a.len() + b.len()), 0, 0);
    while let (Some(&from_a), Some(&from_b)) = (a.get(in_a), b.get(in_b)) {
        all.push(from_a.min(from_b));
        (in_a, in_b) = (in_a + usize::from(from_a <= from_b), in_b + usize::from(from_a > from_b));
    }
    all.extend(a[in_a..].iter().chain(&b[in_b..]));
    all
}

impl Serialize for Sorted {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.arrivals.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Sorted {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut sorted = Self { arrivals: VecDeque::deserialize(deserializer)?, ..Self::default() };
        sorted.update(0);
        Ok(sorted)
    }
}

impl Stored for Sorted {
    fn stored(&self) -> usize {
        self.len()
    }
}

macro_rules! on_sorted {
    ($($summary:ty: |$this:ident, $sorted:ident| -> $answer:ty { $read:expr }, $settings:expr;)*) => {$(
        impl<N: Number> Summary<N> for $summary {
            type State = Sorted;
            type Answer = $answer;

            fn start(&self, _: Window) -> Sorted {
                Sorted::default()
            }

            #[inline]
            fn insert(&self, state: &mut Sorted, at: Place, value: &N) {
                state.insert(at, key_of(value.to_f64()));
            }

            #[inline]
            fn expire(&self, state: &mut Sorted, before: i64) {
                state.expire(before);
            }

            fn oldest(&self, state: &Sorted) -> Option<i64> {
                state.oldest()
            }

            #[inline]
            fn answer(&$this, state: &Sorted) -> $answer {
                state.settled(|$sorted| $read)
            }

            #[inline]
            fn check_value(&self, value: &N) -> Result<(), &'static str> {
                comparable(value)
            }

            fn settings(&$this) -> String {
                $settings
            }

            #[inline]
            fn prefetch(&self, state: &Sorted) {
                state.prefetch();
            }
        }
    )*};
}

on_sorted! {
    Median: |self, sorted| -> Option<f64> { sorted.quantile(&Quantile::MEDIAN) }, "median".into();
    Quantile: |self, sorted| -> Option<f64> { sorted.quantile(self) }, format!("quantile({})", self);
    Quantiles: |self, sorted| -> Vec<f64> { self.0.iter().map_while(|one| sorted.quantile(one)).collect() },
        format!("quantiles({})", self);
}
