//! The values that can still become the extreme.
//!
//! From Sha and Tan, with expiry by position: expiry by value lets an old copy evict a live one.
//!
//! To cut the staircase for each record costs a mispredicted branch and a read of cold memory. So a
//! record that does not beat the top step only joins a short side buffer, as in Dani and Getta, and
//! the buffer is settled in one scan when it is full or the top step expires.

use prefetch_index::prefetch_index;
use serde::{Deserialize, Serialize};

use crate::event::Data;
use crate::hash::fingerprint;
use crate::summaries::summary::{Place, Stored};
use crate::vector::Marks;

/// The most records that wait to be settled.
const SIDE_BUFFER: usize = 24;

/// A pane, a value, and what rides along with it.
pub(super) type Step<V, X> = (i64, V, X);

/// Each step is newer than the one before it, and lower if `MAX`, else higher.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Staircase<V, X, const MAX: bool> {
    top: Option<Step<V, X>>,
    /// Steps that have been the top, then the steps below it, and then the side buffer.
    rest: Vec<Step<V, X>>,
    used: usize,
    unsettled: u8,
    /// The position and order of the newest step. Equal values can differ, as 0.0 and -0.0 do, and the
    /// newer has to win even where a pane's records come in any order.
    newest: (i64, u64),
}

impl<V, X, const MAX: bool> Default for Staircase<V, X, MAX> {
    fn default() -> Self {
        Self { top: None, rest: Vec::new(), used: 0, unsettled: 0, newest: (i64::MIN, 0) }
    }
}

/// Whether `value` is at least as extreme as `other`.
#[inline(always)]
pub(super) fn reaches<V: PartialOrd, const MAX: bool>(value: &V, other: &V) -> bool {
    if MAX { value >= other } else { value <= other }
}

impl<V: PartialOrd + Data, X: Clone, const MAX: bool> Staircase<V, X, MAX> {
    #[inline(always)]
    pub fn insert(&mut self, at: Place, value: &V, extra: X) {
        if at.pane <= self.newest.0 && self.loses_in_its_pane(at, value) {
            return;
        }
        self.newest = (at.position, at.order);
        let step = (at.pane, value.clone(), extra);
        if self.top.as_ref().is_none_or(|(_, top, _)| reaches::<V, MAX>(value, top)) {
            self.rest.clear();
            (self.top, self.used, self.unsettled) = (Some(step), 0, 0);
            return;
        }
        if self.rest.len() == self.rest.capacity() {
            self.make_room();
        }
        self.rest.push(step);
        self.unsettled += 1;
        if usize::from(self.unsettled) == SIDE_BUFFER {
            self.settle();
        }
    }

    /// Settles before it grows, so that a key's memory follows its steps and not its records.
    #[inline(never)]
    fn make_room(&mut self) {
        self.settle();
        self.rest.drain(..std::mem::take(&mut self.used));
        self.rest.reserve(self.rest.len().max(1));
    }

    #[inline(always)]
    pub fn prefetch(&self) {
        prefetch_index(&self.rest, self.rest.len());
    }

    #[inline(always)]
    fn loses_in_its_pane(&self, at: Place, value: &V) -> bool {
        self.rest.last().or(self.top.as_ref()).is_some_and(|(pane, last, _)| {
            let is_beaten =
                !reaches::<V, MAX>(value, last) || (value == last && self.is_older(at, value, last));
            is_beaten && *pane == at.pane
        })
    }

    /// Whether a record comes before the newest step, by the rule that orders a key's records.
    #[inline(never)]
    fn is_older(&self, at: Place, value: &V, newest: &V) -> bool {
        let by_content = || fingerprint(value).cmp(&fingerprint(newest));
        (at.position, at.order).cmp(&self.newest).then_with(by_content).is_lt()
    }

    #[inline(never)]
    fn settle(&mut self) {
        let Some(mut first_kept) = self.rest.len().checked_sub(1).filter(|_| self.unsettled > 0) else {
            return;
        };
        let (steps, buffer) =
            (&mut self.rest[..], first_kept + 1 - usize::from(std::mem::take(&mut self.unsettled)));
        let (newest, mut best) = (first_kept, steps[first_kept].1.clone());
        let beats_all_newer = |(_, value, _): &Step<V, X>| {
            let beats = if MAX { *value > best } else { *value < best };
            if beats {
                best = value.clone();
            }
            beats
        };
        for back in Marks::of(steps[buffer..newest].iter().rev().map(beats_all_newer)) {
            first_kept -= 1;
            steps.swap(newest - 1 - back, first_kept);
        }
        let is_reached = |step: &&Step<V, X>| reaches::<V, MAX>(&best, &step.1);
        let cut = buffer - steps[self.used..buffer].iter().rev().take_while(is_reached).count();
        self.rest.drain(cut..first_kept);
    }

    #[inline(always)]
    pub fn expire(&mut self, before: i64) {
        if self.top.as_ref().is_some_and(|(pane, ..)| *pane < before) {
            self.step_down(before);
        }
    }

    #[inline(never)]
    fn step_down(&mut self, before: i64) {
        self.settle();
        self.used += self.rest[self.used..].iter().take_while(|(pane, ..)| *pane < before).count();
        self.top = self.rest.get(self.used).cloned();
        self.used += usize::from(self.top.is_some());
        if 2 * self.used >= self.rest.len() {
            self.rest.drain(..std::mem::take(&mut self.used));
        }
    }

    #[inline(always)]
    pub fn top(&self) -> Option<&Step<V, X>> {
        self.top.as_ref()
    }

    /// The top step and those below it.
    #[inline(always)]
    pub fn steps(&mut self) -> (Option<&Step<V, X>>, &[Step<V, X>]) {
        self.settle();
        (self.top.as_ref(), &self.rest[self.used..])
    }

    /// Adds a staircase of one pane, of which only the top matters.
    pub fn merge(&mut self, other: Self) {
        let (position, order) = other.newest;
        if let Some((pane, value, extra)) = other.top {
            self.insert(Place { position, pane, time: position, order }, &value, extra);
        }
    }
}

impl<V: PartialOrd + Data, const MAX: bool> Staircase<V, (), MAX> {
    /// Inserts a record in a pane of its own, which [`extend_run`](Self::extend_run) may follow.
    #[inline(always)]
    pub fn start_run(&mut self, position: i64, value: &V) {
        self.insert(Place::sliding(position, position, 0), value, ());
        self.settle();
    }

    /// Inserts records, each in a pane of its own, of which none reaches the one before it.
    #[inline(always)]
    pub fn extend_run(&mut self, positions: &[i64], values: &[V]) {
        self.rest
            .extend(positions.iter().zip(values).map(|(position, value)| (*position, value.clone(), ())));
        self.newest.0 = positions.last().copied().unwrap_or(self.newest.0);
    }
}

/// The steps of the staircase proper, without the records that settling would drop.
impl<V: PartialOrd + Data, X: Clone, const MAX: bool> Stored for Staircase<V, X, MAX> {
    fn stored(&self) -> usize {
        let mut settled = self.clone();
        settled.settle();
        usize::from(self.top.is_some()) + settled.rest.len() - self.used
    }
}

impl<A: Stored, B: Stored> Stored for (A, B) {
    fn stored(&self) -> usize {
        self.0.stored() + self.1.stored()
    }
}
