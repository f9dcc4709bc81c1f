//! The values that can still become the extreme.
//!
//! From Sha and Tan, with expiry by position: expiry by value lets an old copy evict a live one.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::summaries::summary::{Place, Stored};

/// Each step is newer than the one before it, and lower if `MAX`, else higher. `X` rides along.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Staircase<V, X, const MAX: bool> {
    pub(super) steps: VecDeque<(i64, V, X)>,
    /// The time and order of the newest step. Equal values can differ, as 0.0 and -0.0 do, and the
    /// newer has to win even where a pane's records come in any order.
    newest: (i64, u64),
}

impl<V, X, const MAX: bool> Default for Staircase<V, X, MAX> {
    fn default() -> Self {
        Self { steps: VecDeque::new(), newest: (i64::MIN, 0) }
    }
}

/// Whether `value` is at least as extreme as `other`.
#[inline(always)]
pub(super) fn reaches<V: PartialOrd, const MAX: bool>(value: &V, other: &V) -> bool {
    if MAX { value >= other } else { value <= other }
}

impl<V: PartialOrd + Clone, X, const MAX: bool> Staircase<V, X, MAX> {
    #[inline]
    pub fn insert(&mut self, at: Place, value: &V, extra: X) {
        if let Some((pane, last, _)) = self.steps.back()
            && *pane == at.pane
            && (!reaches::<V, MAX>(value, last) || (value == last && (at.time, at.order) < self.newest))
        {
            return;
        }
        self.cut(value);
        self.steps.push_back((at.pane, value.clone(), extra));
        self.newest = (at.time, at.order);
    }

    /// Removes the steps that `value` reaches.
    #[inline]
    pub(super) fn cut(&mut self, value: &V) {
        // Popping one at a time mispredicts a branch for most records. Where comparing is cheap,
        // count among the last few without branching: on random input that is nearly always enough.
        const GLANCE: usize = 4;
        while !std::mem::needs_drop::<V>() && !self.steps.is_empty() {
            let len = self.steps.len();
            let reached = |back: usize| reaches::<V, MAX>(value, &self.steps[len.saturating_sub(back)].1);
            let count: usize = (1..=GLANCE).map(|back| usize::from(reached(back))).sum();
            self.steps.truncate(len.saturating_sub(count));
            if count < GLANCE {
                return;
            }
        }
        while self.steps.pop_back_if(|(_, last, _)| reaches::<V, MAX>(value, last)).is_some() {}
    }

    #[inline]
    pub fn expire(&mut self, before: i64) {
        while self.steps.pop_front_if(|(pane, ..)| *pane < before).is_some() {}
    }

    #[inline]
    pub fn extreme(&self) -> Option<(&V, &X)> {
        self.steps.front().map(|(_, value, extra)| (value, extra))
    }

    pub fn oldest(&self) -> Option<i64> {
        self.steps.front().map(|(pane, ..)| *pane)
    }

    /// Adds a staircase of one pane, which has one step.
    pub fn merge(&mut self, other: Self) {
        let (time, order) = other.newest;
        for (pane, value, extra) in other.steps {
            self.insert(Place { position: pane, pane, time, order }, &value, extra);
        }
    }
}

impl<V, X, const MAX: bool> Stored for Staircase<V, X, MAX> {
    fn stored(&self) -> usize {
        self.steps.len()
    }
}

impl<A: Stored, B: Stored> Stored for (A, B) {
    fn stored(&self) -> usize {
        self.0.stored() + self.1.stored()
    }
}
