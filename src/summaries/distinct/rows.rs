//! How many records a window holds at most, which no count of different values can exceed.

use serde::{Deserialize, Serialize};

use crate::summaries::moments::Tally;
use crate::window::Window;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Rows {
    tally: Tally,
    /// A sliding window has too many panes to count each, so an entry takes 2^-fineness of the records.
    fineness: u8,
    most: u64,
}

impl Rows {
    pub fn of(window: Window, eps: f64) -> Self {
        let fineness = if window.slides() { ((32.0 / eps) as u64).ilog2().max(8) as u8 } else { 63 };
        let most = if window.is_over_rows() { window.size() as u64 } else { u64::MAX };
        Self { tally: Tally::default(), fineness, most }
    }

    #[inline]
    pub fn add(&mut self, pane: i64, rows: u64) {
        self.tally.prolong(pane, self.tally.total() >> self.fineness);
        self.tally.add(pane, rows);
    }

    #[inline]
    pub fn expire(&mut self, before: i64) {
        self.tally.expire(before);
    }

    pub fn oldest(&self) -> Option<i64> {
        self.tally.oldest()
    }

    /// The same, less the records of the oldest entry that may have left.
    pub fn about(&self) -> u64 {
        let total = self.tally.total();
        (total - (total >> self.fineness).saturating_sub(1)).min(self.most)
    }

    pub fn at_most(&self) -> u64 {
        self.tally.total().min(self.most)
    }
}
