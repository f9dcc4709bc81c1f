//! A total for each item of a window, and the items in order of it.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};

use serde::{Deserialize, Serialize};

use super::Counted;
use crate::event::{Data, Key};
use crate::summaries::moments::exact_sum::ExactSum;
use crate::summaries::number::Number;
use crate::summaries::summary::Stored;
use crate::table::{Slot, Table};

/// What is added up for an item. It can be taken off again without a trace.
pub trait Amount: Data + Default {
    type Size: Copy + PartialOrd + Default;

    fn add(&mut self, other: &Self);
    fn subtract(&mut self, other: &Self);
    /// Whether it is of no record.
    fn is_empty(&self) -> bool;
    fn size(&self) -> Self::Size;
}

impl Amount for u64 {
    type Size = u64;

    #[inline]
    fn add(&mut self, other: &u64) {
        *self += other;
    }

    #[inline]
    fn subtract(&mut self, other: &u64) {
        *self -= other;
    }

    #[inline]
    fn is_empty(&self) -> bool {
        *self == 0
    }

    #[inline]
    fn size(&self) -> u64 {
        *self
    }
}

/// An exact sum of finite weights.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Weight {
    sum: ExactSum,
    rounded: f64,
    records: u64,
}

impl Weight {
    pub fn of(weight: impl Number) -> Self {
        Self { sum: weight.exactly(), rounded: weight.to_f64(), records: 1 }
    }

    fn change(&mut self, by: &ExactSum) {
        self.sum = self.sum.add(by);
        self.rounded = self.sum.divide(1);
    }
}

impl Default for Weight {
    fn default() -> Self {
        Self { sum: ExactSum::whole(0), rounded: 0.0, records: 0 }
    }
}

impl Amount for Weight {
    type Size = f64;

    fn add(&mut self, other: &Self) {
        self.change(&other.sum);
        self.records += other.records;
    }

    fn subtract(&mut self, other: &Self) {
        self.change(&other.sum.negated());
        self.records -= other.records;
    }

    fn is_empty(&self) -> bool {
        self.records == 0
    }

    fn size(&self) -> f64 {
        self.rounded
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Counter<A> {
    count: A,
    heap_index: usize,
    /// The number of the item's newest arrival.
    arrival: u64,
}

/// Unless it is `ORDERED`, it keeps only the totals.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "V: Key, A: Amount")]
pub struct Ranking<V, A = u64, const ORDERED: bool = true> {
    counters: Table<V, Counter<A>>,
    /// A binary heap by rank. Each counter knows its place in it.
    heap: Vec<Slot>,
    /// How much each item got in each pane, oldest first.
    arrivals: VecDeque<(i64, Slot, A)>,
    expired_arrivals: u64,
}

impl<V, A, const ORDERED: bool> Default for Ranking<V, A, ORDERED> {
    fn default() -> Self {
        Self { counters: Table::default(), heap: Vec::new(), arrivals: VecDeque::new(), expired_arrivals: 0 }
    }
}

/// An item's total before and after a change.
pub type Change<A> = [<A as Amount>::Size; 2];

impl<V: Key, A: Amount, const ORDERED: bool> Ranking<V, A, ORDERED> {
    #[inline]
    fn count(&mut self, pane: i64, item: &V, amount: &A) -> (Slot, Change<A>) {
        let slot = self.counters.slot(item, || Counter {
            count: A::default(),
            heap_index: self.heap.len(),
            arrival: 0,
        });
        let counter = &mut self.counters[slot];
        let newest = (!counter.count.is_empty()).then(|| (counter.arrival - self.expired_arrivals) as usize);
        match newest {
            Some(index) if self.arrivals[index].0 == pane => self.arrivals[index].2.add(amount),
            _ => {
                counter.arrival = self.expired_arrivals + self.arrivals.len() as u64;
                self.arrivals.push_back((pane, slot, amount.clone()));
            }
        }
        if ORDERED && newest.is_none() {
            self.heap.push(slot);
        }
        let before = counter.count.size();
        counter.count.add(amount);
        (slot, [before, counter.count.size()])
    }

    /// Takes the oldest arrival off its counter, which stays even if it is empty.
    #[inline]
    fn pop_before(&mut self, before: i64) -> Option<(Slot, Change<A>)> {
        let (_, slot, amount) = self.arrivals.pop_front_if(|(pane, ..)| *pane < before)?;
        self.expired_arrivals += 1;
        let count = &mut self.counters[slot].count;
        let before = count.size();
        count.subtract(&amount);
        Some((slot, [before, count.size()]))
    }

    pub fn oldest(&self) -> Option<i64> {
        self.arrivals.front().map(|(pane, ..)| *pane)
    }

    pub fn arrivals(&self) -> impl DoubleEndedIterator<Item = (i64, &V, &A)> + ExactSizeIterator {
        self.arrivals.iter().map(|(pane, slot, amount)| (*pane, self.counters.key(*slot), amount))
    }

    pub fn totals(&self) -> impl Iterator<Item = (&V, A::Size)> {
        self.counters.iter().map(|(item, counter)| (item, counter.count.size()))
    }

    /// About what it takes, with items of eight bytes.
    pub fn weight(&self) -> usize {
        20 * self.arrivals.len() + 33 * self.counters.len()
    }

    /// Whether it has a quarter more arrivals than when this last said so, and is worth weighing again.
    #[inline]
    pub fn has_outgrown(&self, weighed_at: &mut usize) -> bool {
        let has_grown = self.arrivals.len() > *weighed_at + *weighed_at / 4 + 64;
        *weighed_at = if has_grown { self.arrivals.len() } else { self.arrivals.len().min(*weighed_at) };
        has_grown
    }

    /// How many panes it has, or `most` if that is fewer.
    pub fn panes(&self, most: usize) -> usize {
        let after = |&start: &usize| {
            Some(self.arrivals.partition_point(|(pane, ..)| *pane <= self.arrivals[start].0))
        };
        let starts =
            std::iter::successors(Some(0), |start| after(start).filter(|next| *next < self.arrivals.len()));
        if self.arrivals.is_empty() { 0 } else { starts.take(most).count() }
    }

    pub fn total_of(&self, item: &V) -> A::Size {
        self.counters.get(item).map_or_else(A::Size::default, |counter| counter.count.size())
    }
}

impl<V: Key, A: Amount> Ranking<V, A, false> {
    #[inline]
    pub fn add(&mut self, pane: i64, item: &V, amount: &A) -> Change<A> {
        self.count(pane, item, amount).1
    }

    #[inline]
    pub fn expire(&mut self, before: i64, mut changed: impl FnMut(Change<A>)) {
        while let Some((slot, change)) = self.pop_before(before) {
            if self.counters[slot].count.is_empty() {
                self.counters.remove(slot);
            }
            changed(change);
        }
    }
}

impl<V: Key + PartialOrd, A: Amount> Ranking<V, A, true> {
    pub fn add(&mut self, pane: i64, item: &V, amount: &A) {
        let (slot, [before, after]) = self.count(pane, item, amount);
        let index = self.counters[slot].heap_index;
        self.sift_up(index);
        if after < before {
            self.sift_down(index);
        }
    }

    pub fn expire(&mut self, before: i64) {
        while let Some((slot, _)) = self.pop_before(before) {
            let index = self.counters[slot].heap_index;
            if self.counters[slot].count.is_empty() {
                self.swap(index, self.heap.len() - 1);
                self.heap.pop();
                self.counters.remove(slot);
            }
            if index < self.heap.len() {
                self.sift_up(index);
                self.sift_down(index);
            }
        }
    }

    pub fn top(&self, k: usize) -> Vec<Counted<V, A::Size>> {
        // The next best is always a child of one that was taken.
        let candidate = |heap_index| Candidate { rank: self.rank(heap_index), heap_index };
        let mut waiting = BinaryHeap::from_iter((0..self.heap.len().min(1)).map(candidate));
        let take_best = || {
            let Candidate { rank: (count, item), heap_index } = waiting.pop()?;
            self.children(heap_index).for_each(|child| waiting.push(candidate(child)));
            Some(Counted { item: item.clone(), count })
        };
        std::iter::from_fn(take_best).take(k).collect()
    }

    fn rank(&self, heap_index: usize) -> (A::Size, &V) {
        let slot = self.heap[heap_index];
        (self.counters[slot].count.size(), self.counters.key(slot))
    }

    fn outranks(&self, a: usize, b: usize) -> bool {
        by_rank(self.rank(a), self.rank(b)).is_lt()
    }

    fn swap(&mut self, a: usize, b: usize) {
        self.heap.swap(a, b);
        self.counters[self.heap[a]].heap_index = a;
        self.counters[self.heap[b]].heap_index = b;
    }

    fn children(&self, index: usize) -> std::ops::Range<usize> {
        2 * index + 1..self.heap.len().min(2 * index + 3)
    }

    fn sift_up(&mut self, mut index: usize) {
        while index > 0 && self.outranks(index, (index - 1) / 2) {
            self.swap(index, (index - 1) / 2);
            index = (index - 1) / 2;
        }
    }

    fn sift_down(&mut self, mut index: usize) {
        loop {
            let best = self.children(index).fold(index, |a, b| if self.outranks(b, a) { b } else { a });
            if best == index {
                return;
            }
            self.swap(index, best);
            index = best;
        }
    }
}

/// The best is the greatest.
struct Candidate<'a, S, V> {
    rank: (S, &'a V),
    heap_index: usize,
}

impl<S: Copy + PartialOrd, V: PartialOrd> Ord for Candidate<'_, S, V> {
    fn cmp(&self, other: &Self) -> Ordering {
        by_rank(other.rank, self.rank)
    }
}

impl<S: Copy + PartialOrd, V: PartialOrd> PartialOrd for Candidate<'_, S, V> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<S: Copy + PartialOrd, V: PartialOrd> PartialEq for Candidate<'_, S, V> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<S: Copy + PartialOrd, V: PartialOrd> Eq for Candidate<'_, S, V> {}

/// The greatest first, and ties by item.
pub(super) fn by_rank<S: PartialOrd, V: PartialOrd>(a: (S, &V), b: (S, &V)) -> Ordering {
    let by_size = b.0.partial_cmp(&a.0).unwrap_or(Ordering::Equal);
    by_size.then_with(|| a.1.partial_cmp(b.1).unwrap_or(Ordering::Equal))
}

impl<V, A, const ORDERED: bool> Stored for Ranking<V, A, ORDERED> {
    fn stored(&self) -> usize {
        self.counters.len()
    }
}
