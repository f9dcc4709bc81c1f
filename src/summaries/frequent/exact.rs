//! The most frequent items, exactly.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::{Counted, by_rank};
use crate::error::{Result, positive};
use crate::estimate::Estimate;
use crate::event::Key;
use crate::summaries::number::comparable;
use crate::summaries::summary::{Lookup, Place, Stored, Summary};
use crate::table::{Slot, Table};
use crate::window::Window;

/// The `k` most frequent items with their counts, most frequent first, and ties by item.
///
/// Exact. It [stores](crate::Slider::stored) a counter for each of the d different items, and an entry
/// for each item of each position or basic window. O(log d) a record, and O(k log k) an answer.
///
/// ```
/// use timely_windows::{Frequent, Slider, Window};
///
/// let mut slider = Slider::new(Window::rows(4)?, Frequent::top(1)?)?;
/// for (time, letter) in (0..).zip("aaabcb".chars()) {
///     slider.push(time, &letter)?;
/// }
/// assert_eq!((slider.answer()[0].item, slider.answer()[0].count), ('b', 2));
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Frequent {
    k: usize,
}

impl Frequent {
    /// Fails if `k` is 0.
    pub fn top(k: usize) -> Result<Self> {
        positive("k", k).map(|_| Self { k })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Counter {
    count: u64,
    heap_index: usize,
    /// The number of the item's newest arrival.
    arrival: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "V: Key")]
pub struct Ranking<V> {
    counters: Table<V, Counter>,
    /// A binary heap by rank. Each counter knows its place in it.
    heap: Vec<Slot>,
    /// How often each item came in each pane, oldest first.
    arrivals: VecDeque<(i64, Slot, u64)>,
    expired_arrivals: u64,
}

impl<V: Key + PartialOrd> Ranking<V> {
    fn rank(&self, heap_index: usize) -> (u64, &V) {
        let slot = self.heap[heap_index];
        (self.counters[slot].count, self.counters.key(slot))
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

    fn add(&mut self, pane: i64, item: &V, count: u64) {
        let slot = self.counters.slot(item, || Counter { count: 0, heap_index: self.heap.len(), arrival: 0 });
        let counter = &mut self.counters[slot];
        let newest = (counter.count > 0).then(|| (counter.arrival - self.expired_arrivals) as usize);
        match newest {
            Some(index) if self.arrivals[index].0 == pane => self.arrivals[index].2 += count,
            _ => {
                counter.arrival = self.expired_arrivals + self.arrivals.len() as u64;
                self.arrivals.push_back((pane, slot, count));
            }
        }
        if newest.is_none() {
            self.heap.push(slot);
        }
        counter.count += count;
        let index = counter.heap_index;
        self.sift_up(index);
    }

    fn subtract(&mut self, slot: Slot, count: u64) {
        self.counters[slot].count -= count;
        let index = self.counters[slot].heap_index;
        if self.counters[slot].count == 0 {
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

impl<V> Stored for Ranking<V> {
    fn stored(&self) -> usize {
        self.counters.len()
    }
}

impl<V: Key + PartialOrd> Summary<V> for Frequent {
    type State = Ranking<V>;
    type Answer = Vec<Counted<V>>;

    fn start(&self, _: Window) -> Ranking<V> {
        Ranking {
            counters: Table::default(),
            heap: Vec::new(),
            arrivals: VecDeque::new(),
            expired_arrivals: 0,
        }
    }

    fn insert(&self, state: &mut Ranking<V>, at: Place, item: &V) {
        state.add(at.pane, item, 1);
    }

    fn expire(&self, state: &mut Ranking<V>, before: i64) {
        while let Some((_, slot, count)) = state.arrivals.pop_front_if(|(pane, ..)| *pane < before) {
            state.expired_arrivals += 1;
            state.subtract(slot, count);
        }
    }

    fn oldest(&self, state: &Ranking<V>) -> Option<i64> {
        state.arrivals.front().map(|(pane, ..)| *pane)
    }

    fn answer(&self, state: &Ranking<V>) -> Self::Answer {
        // The next best is always a child of one that was taken. They wait here, best last.
        let mut waiting: Vec<usize> = (0..state.heap.len().min(1)).collect();
        let take_best = || {
            let best = waiting.pop()?;
            for child in state.children(best) {
                waiting.insert(waiting.partition_point(|&other| state.outranks(child, other)), child);
            }
            let (count, item) = state.rank(best);
            Some(Counted { item: item.clone(), count })
        };
        std::iter::from_fn(take_best).take(self.k).collect()
    }

    fn check_value(&self, item: &V) -> Result<(), &'static str> {
        comparable(item)
    }

    fn settings(&self) -> String {
        format!("frequent(k={})", self.k)
    }

    fn merges(&self) -> bool {
        true
    }

    fn merge(&self, state: &mut Ranking<V>, other: Ranking<V>) {
        for &(pane, slot, count) in &other.arrivals {
            state.add(pane, other.counters.key(slot), count);
        }
    }
}

impl<V: Key + PartialOrd> Lookup<V> for Frequent {
    fn count_of(&self, state: &Ranking<V>, item: &V) -> Estimate<u64> {
        Estimate::exact(state.counters.get(item).map_or(0, |counter| counter.count))
    }
}
