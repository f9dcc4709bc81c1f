//! Which keys are due, and when.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use crate::event::NEVER;
use crate::table::Slot;

/// A priority queue that costs O(1) for times that come in order, as refreshes do.
pub(super) struct Schedule {
    in_order: VecDeque<(i64, Slot)>,
    others: BinaryHeap<Reverse<(i64, Slot)>>,
    /// The least time in either, or `NEVER`.
    pub next: i64,
}

impl Schedule {
    pub fn new() -> Self {
        Self { in_order: VecDeque::new(), others: BinaryHeap::new(), next: NEVER }
    }

    pub fn push(&mut self, time: i64, slot: Slot) {
        self.next = self.next.min(time);
        if self.in_order.back().is_none_or(|&(last, _)| last <= time) {
            self.in_order.push_back((time, slot));
        } else {
            self.others.push(Reverse((time, slot)));
        }
    }

    pub fn pop_before(&mut self, limit: i64) -> Option<(i64, Slot)> {
        if self.next >= limit {
            return None;
        }
        let due =
            self.in_order.pop_front_if(|(time, _)| *time == self.next).or_else(|| Some(self.others.pop()?.0));
        let time_of = |entry: Option<&(i64, Slot)>| entry.map_or(NEVER, |(time, _)| *time);
        self.next = time_of(self.in_order.front()).min(time_of(self.others.peek().map(|entry| &entry.0)));
        due
    }
}
