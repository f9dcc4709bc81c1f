//! The number of records.

use serde::{Deserialize, Serialize};

use crate::summaries::panes::Panes;
use crate::summaries::summary::{PaneBlock, Place, Summary};
use crate::window::Window;

/// The number of records.
///
/// Exact. O(1) a record, and one entry for each position or basic window.
/// [`ApproxCount`](crate::ApproxCount) needs only logarithmic space.
#[derive(Clone, Copy, Debug, Default)]
pub struct Count;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tally {
    panes: Panes<u64>,
    total: u64,
}

impl Tally {
    #[inline]
    pub fn add(&mut self, pane: i64, count: u64) {
        self.total += count;
        match self.panes.open(pane) {
            Some(open) => *open += count,
            None => self.panes.push(pane, count),
        }
    }

    /// Lets the newest records stay as long as those of `pane`, if they are fewer than `least`.
    #[inline]
    pub fn prolong(&mut self, pane: i64, least: u64) {
        if let Some((newest, _)) = self.panes.newest_mut().filter(|(_, count)| *count < least) {
            *newest = pane;
        }
    }

    #[inline]
    pub fn expire(&mut self, before: i64) {
        self.panes.expire(before, |count| self.total -= count);
    }

    pub fn oldest(&self) -> Option<i64> {
        self.panes.oldest().map(|(pane, _)| *pane)
    }

    pub fn total(&self) -> u64 {
        self.total
    }
}

impl<V> Summary<V> for Count {
    type State = Tally;
    type Answer = u64;

    fn start(&self, _: Window) -> Tally {
        Tally::default()
    }

    #[inline]
    fn insert(&self, state: &mut Tally, at: Place, _: &V) {
        state.add(at.pane, 1);
    }

    #[inline]
    fn expire(&self, state: &mut Tally, before: i64) {
        state.expire(before);
    }

    fn oldest(&self, state: &Tally) -> Option<i64> {
        state.oldest()
    }

    #[inline]
    fn answer(&self, state: &Tally) -> u64 {
        state.total
    }

    fn settings(&self) -> String {
        "count".into()
    }

    fn merges(&self) -> bool {
        true
    }

    fn merge(&self, state: &mut Tally, other: Tally) {
        other.panes.into_entries().for_each(|(pane, count)| state.add(pane, count));
    }

    #[inline]
    fn prefetch(&self, state: &Tally) {
        state.panes.prefetch();
    }

    fn insert_block(&self, state: &mut Tally, block: PaneBlock<'_, V>) {
        state.add(block.pane, block.values.len() as u64);
    }
}
