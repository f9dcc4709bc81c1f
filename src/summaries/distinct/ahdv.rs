//! The number of different values, kept up to date.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::countable;
use crate::event::Key;
use crate::summaries::summary::{Place, Stored, Summary};
use crate::table::{Slot, Table};
use crate::window::Window;

/// The number of different values.
///
/// Exact, by the AHDV algorithm of Zhong, Zhu, Ren and Yang. O(1) a record, amortised: a refresh
/// costs only what entered and left. It [stores](crate::Slider::stored) each different value once.
#[derive(Clone, Copy, Debug, Default)]
pub struct Distinct;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "V: Key")]
pub struct LastSeen<V> {
    /// The newest pane of each value.
    panes: Table<V, i64>,
    /// The values of each pane, oldest first. An entry is stale once its value is seen again.
    sightings: VecDeque<(i64, Slot)>,
}

impl<V> Default for LastSeen<V> {
    fn default() -> Self {
        Self { panes: Table::default(), sightings: VecDeque::new() }
    }
}

impl<V: Key> LastSeen<V> {
    #[inline]
    pub fn see(&mut self, pane: i64, value: &V) {
        let slot = match self.panes.find(value) {
            Some(slot) if std::mem::replace(&mut self.panes[slot], pane) == pane => return,
            Some(slot) => slot,
            None => self.panes.add(value.clone(), pane),
        };
        self.sightings.push_back((pane, slot));
        if self.sightings.len() > 3 * self.panes.len() + 16 {
            self.sightings.retain(|&(pane, slot)| self.panes[slot] == pane);
        }
    }

    #[inline]
    pub fn expire(&mut self, before: i64) {
        while let Some((pane, slot)) = self.sightings.pop_front_if(|(pane, _)| *pane < before) {
            if self.panes[slot] == pane {
                self.panes.remove(slot);
            }
        }
    }

    pub fn oldest(&self) -> Option<i64> {
        self.sightings.front().map(|(pane, _)| *pane)
    }

    pub fn count(&self) -> u64 {
        self.panes.len() as u64
    }

    /// Each value with its newest pane, oldest first.
    pub fn iter(&self) -> impl Iterator<Item = (i64, &V)> {
        let newest = self.sightings.iter().filter(|&&(pane, slot)| self.panes[slot] == pane);
        newest.map(|&(pane, slot)| (pane, self.panes.key(slot)))
    }

    /// Adds the values of one pane.
    pub fn merge(&mut self, other: Self) {
        other.panes.iter().for_each(|(value, &pane)| self.see(pane, value));
    }
}

impl<V> Stored for LastSeen<V> {
    fn stored(&self) -> usize {
        self.panes.len()
    }
}

impl<V: Key> Summary<V> for Distinct {
    type State = LastSeen<V>;
    type Answer = u64;

    fn start(&self, _: Window) -> LastSeen<V> {
        LastSeen::default()
    }

    #[inline]
    fn insert(&self, state: &mut LastSeen<V>, at: Place, value: &V) {
        state.see(at.pane, value);
    }

    #[inline]
    fn expire(&self, state: &mut LastSeen<V>, before: i64) {
        state.expire(before);
    }

    fn oldest(&self, state: &LastSeen<V>) -> Option<i64> {
        state.oldest()
    }

    fn answer(&self, state: &LastSeen<V>) -> u64 {
        state.count()
    }

    #[inline]
    fn check_value(&self, value: &V) -> Result<(), &'static str> {
        countable(value)
    }

    fn settings(&self) -> String {
        "distinct".into()
    }

    fn merges(&self) -> bool {
        true
    }

    fn merge(&self, state: &mut LastSeen<V>, other: LastSeen<V>) {
        state.merge(other);
    }
}
